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

// Run drives a station on the wall clock until it is done, the radio fails or
// ctx ends. It closes the source.
func Run(ctx context.Context, radio Radio, s Station) error {
	w := radio.Config.Waveform
	receiver, err := modem.NewReceiver(radio.Config)
	if err != nil {
		radio.Source.Close()
		return err
	}
	start := time.Now()
	ear := &ear{Source: radio.Source, meter: newMeter(w), start: start}
	heard := make(chan Heard, queuedBursts)
	var deaf error // set before heard is closed
	listening, stop := context.WithCancel(ctx)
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
		case <-ctx.Done():
			return ctx.Err()
		case h, more := <-heard:
			if !more {
				return cmp.Or(ctx.Err(), deaf, errors.New("the radio's samples have ended"))
			}
			s.Hear(time.Since(start), h)
		case <-timer.C:
		}
		// What has been heard comes before any timeout.
		for range len(heard) {
			s.Hear(time.Since(start), <-heard)
		}
		turn, wake := s.Step(time.Since(start), ear.awake() && (ear.loud.Load() || receiver.Busy()))
		if len(turn) > 0 {
			symbols, err := transmit(radio.Sink, w, turn)
			if err == nil {
				err = radio.Sink.Flush()
			}
			if err != nil {
				return cmp.Or(ctx.Err(), err)
			}
			s.Sent(time.Since(start), symbols)
			wake = 0
		}
		timer.Reset(wake - time.Since(start))
	}
	return nil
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
