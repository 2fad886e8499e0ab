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

	// A source that has yielded nothing for this long carries no signal.
	silence = time.Second

	sendingEvery = 50 * time.Millisecond // between calls of Station.Sending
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
	Config modem.ReceiverConfig
}

// Run drives a station on the wall clock until it is done or the radio fails. The
// end of ctx interrupts the station, and a value on nudge, which may be nil, makes
// it step. Run closes the source.
func Run(ctx context.Context, radio Radio, s Station, nudge <-chan struct{}) error {
	w := radio.Config.Waveform
	receiver, err := modem.NewReceiver(radio.Config)
	if err != nil {
		radio.Source.Close()
		return err
	}
	d := &driver{Station: s, radio: radio, ctx: ctx, interrupt: ctx.Done(), start: time.Now()}
	ear := &ear{Source: radio.Source, meter: newMeter(w), start: d.start}
	heard := make(chan Heard, queuedBursts)
	var deaf error // set before heard is closed
	listening, stop := context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		defer close(heard)
		deaf = receiver.Receive(listening, ear, func(b modem.Burst) error {
			heard <- heardOf(b, w)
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
			s.Hear(d.now(), h)
		case <-nudge:
		case <-timer.C:
		}
		// What has been heard comes before any timeout.
		for range len(heard) {
			s.Hear(d.now(), <-heard)
		}
		d.heed()
		turn, wake := s.Step(d.now(), ear.awake() && (ear.loud.Load() || receiver.Busy()))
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

// heed passes the end of the context on to the station, once.
func (d *driver) heed() {
	if d.interrupt != nil && d.ctx.Err() != nil {
		d.interrupt = nil
		d.Interrupt(d.now(), d.ctx.Err())
	}
}

// send transmits a turn, and keeps the station informed while it lasts.
func (d *driver) send(turn []Burst) error {
	var symbols int64
	var cut atomic.Bool
	left := make(chan error)
	go func() {
		var err error
		if symbols, err = transmit(d.radio.Sink, d.radio.Config.Waveform, turn, func(Burst) bool { return !cut.Load() }); err == nil {
			err = d.radio.Sink.Flush()
		}
		left <- err
	}()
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
		if !d.Sending(d.now()) {
			cut.Store(true)
		}
	}
}

// An ear is a source that meters what passes through it.
type ear struct {
	modem.Source
	meter *meter
	start time.Time
	loud  atomic.Bool
	last  atomic.Int64 // when samples came, since start
}

func (e *ear) Read(dst [][]complex64) (int, error) {
	n, err := e.Source.Read(dst)
	e.loud.Store(e.meter.add(dst[0][:n]))
	e.last.Store(int64(time.Since(e.start)))
	return n, err
}

func (e *ear) awake() bool { return time.Since(e.start)-time.Duration(e.last.Load()) < silence }
