package air

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	// queuedBursts may wait while a station transmits or decodes.
	queuedBursts = 16

	sendingEvery = 50 * time.Millisecond // between calls of Station.Sending

	// A burst that is no longer wanted has this long to end before it is cut off.
	cutGrace = 250 * time.Millisecond
)

// A Radio is a two-way front end. Its rates must be set.
type Radio struct {
	Source interface {
		modem.Source
		Close() error
	}
	Sink interface {
		modem.Sink
		Flush() error
	}
	Config     modem.ReceiverConfig
	IgnoreBusy bool              // only our own kind of burst makes the channel busy
	Observe    func(modem.Burst) // if set, is shown each burst heard
	Sensed     func(busy bool)   // if set, is told when carrier sense changes
}

// Run drives a station on the wall clock until it is done or the radio fails. The
// end of ctx interrupts the station, and a value on nudge, which may be nil, makes
// it step. Run closes the source.
func Run(ctx context.Context, radio Radio, s Station, nudge <-chan struct{}) error {
	ear, err := newEar(radio)
	if err != nil {
		radio.Source.Close()
		return err
	}
	radio.Config.Waveform, _ = radio.Config.Complete() // the receiver has checked it
	d := &driver{Station: s, radio: radio, ctx: ctx, interrupt: ctx.Done(), start: ear.start}
	heard := make(chan timedBurst, queuedBursts)
	var deaf error // set before heard is closed
	listening, stop := context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		defer close(heard)
		deaf = ear.receiver.Receive(listening, ear, func(b modem.Burst) error {
			if radio.Observe != nil {
				radio.Observe(b)
			}
			heard <- timedBurst{HeardOf(b), ear.timeOf(b.Sample + b.Samples)}
			return nil
		})
	}()
	defer func() {
		stop()
		radio.Source.Close()
		for range heard {
		}
	}()

	timer := time.NewTimer(0)
	defer timer.Stop()
	for !s.Done() {
		select {
		case <-d.interrupt:
		case h, more := <-heard:
			if !more {
				return cmp.Or(ctx.Err(), deaf, errors.New("the radio's samples have ended"))
			}
			d.hear(h)
		case <-nudge:
		case <-timer.C:
		}
		// What has been heard comes before any timeout.
		for range len(heard) {
			d.hear(<-heard)
		}
		d.heed()
		turn, wake := s.Step(d.now(), ear.busyFor(s))
		if len(turn) > 0 {
			if err := d.send(turn); err != nil {
				return cmp.Or(ctx.Err(), err)
			}
			wake = 0
		}
		timer.Reset(wake - d.now())
	}
	return ctx.Err()
}

// A driver is a station with its radio and its clock.
type driver struct {
	Station
	radio     Radio
	ctx       context.Context
	interrupt <-chan struct{} // nil once the station has been told
	start     time.Time
}

func (d *driver) now() time.Duration { return time.Since(d.start) }

// A timedBurst is a burst, and when its last sample came.
type timedBurst struct {
	Heard
	end time.Duration
}

func (d *driver) hear(b timedBurst) {
	now := d.now()
	b.Age = now - b.end
	d.Hear(now, b.Heard)
}

// heed passes the end of the context on to the station, once.
func (d *driver) heed() {
	if d.interrupt != nil && d.ctx.Err() != nil {
		d.interrupt = nil
		d.Interrupt(d.now(), d.ctx.Err())
	}
}

// send transmits a turn, and keeps the station informed while it lasts.
func (d *driver) send(turn []Burst) error {
	w := d.radio.Config.Waveform
	sink := &cuttableSink{Sink: d.radio.Sink, piece: max(int(w.SampleRate*sendingEvery.Seconds()), 1)}
	var symbols int64
	var unwanted atomic.Bool
	left := make(chan error)
	go func() {
		var err error
		symbols, err = transmit(sink, w, turn, func(Burst) bool { return !unwanted.Load() })
		if err == nil || errors.Is(err, errCut) {
			err = d.radio.Sink.Flush()
		}
		left <- err
	}()
	var cutAt time.Duration
	for tick := time.Tick(sendingEvery); ; {
		select {
		case err := <-left:
			if err == nil {
				d.Sent(d.now(), symbols)
			}
			return err
		case <-d.interrupt:
			d.heed()
		case <-tick:
		}
		if !d.Sending(d.now()) && !unwanted.Swap(true) {
			cutAt = d.now() + cutGrace
		}
		if unwanted.Load() && d.now() >= cutAt {
			sink.cutOff()
		}
	}
}

var errCut = errors.New("the transmission was cut off")

// A cuttableSink writes in pieces, so that a transmission can end within a burst.
type cuttableSink struct {
	modem.Sink
	piece int // samples
	cut   atomic.Bool
}

func (s *cuttableSink) Write(src [][]complex64) error {
	piece := make([][]complex64, len(src))
	for from := 0; from < len(src[0]); from += s.piece {
		if s.cut.Load() {
			return errCut
		}
		for a, x := range src {
			piece[a] = x[from:min(from+s.piece, len(x))]
		}
		if err := s.Sink.Write(piece); err != nil {
			return err
		}
	}
	return nil
}

// cutOff also tells a sink that holds a whole turn, as a sound card's does.
func (s *cuttableSink) cutOff() {
	s.cut.Store(true)
	if holder, ok := s.Sink.(interface{ Cut() }); ok {
		holder.Cut()
	}
}
