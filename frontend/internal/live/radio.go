package live

import (
	"context"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// Directions says what a radio is opened for.
type Directions struct{ Receive, Transmit bool }

// An Opener opens a radio. Only the halves asked for may be used.
type Opener func(ctx context.Context, address string, o iq.Options, d Directions) (iq.Duplex, error)

// Source opens the radio for receiving.
func (open Opener) Source(ctx context.Context, address string, o iq.Options) (iq.Source, error) {
	d, err := open(ctx, address, o, Directions{Receive: true})
	return d.Source, err
}

// Sink opens the radio for transmitting.
func (open Opener) Sink(ctx context.Context, address string, o iq.Options) (iq.Sink, error) {
	d, err := open(ctx, address, o, Directions{Transmit: true})
	return d.Sink, err
}

// Duplex opens the radio for both, in turns.
func (open Opener) Duplex(ctx context.Context, address string, o iq.Options) (iq.Duplex, error) {
	return open(ctx, address, o, Directions{Receive: true, Transmit: true})
}

// A Driver works one device, which is tuned and idle at first. Its methods are
// called one at a time. After any error only Close is.
type Driver interface {
	// Listen starts putting samples into the queue, and Mute stops that.
	Listen() error
	Mute() error

	// Poll checks on a device that is listening.
	Poll() error

	// Transmit sends what the outbox yields and returns when that has left,
	// or at once when stop is closed.
	Transmit(o *Outbox, stop <-chan struct{}) error

	// Close silences the device, whatever it is doing, and releases it.
	Close()
}

// A radio listens whenever it is not transmitting. One goroutine drives the
// device, and so stops it however the radio's life ends.
type radio struct {
	info    iq.Info
	listens bool
	driver  Driver
	life    *Life
	queue   *Queue
	outbox  *Outbox

	written bool          // since the last Flush
	flushed chan struct{} // answers Flush
}

// Start takes over a driver, even if it fails. The driver delivers samples to
// queue and counts its losses there.
func Start(ctx context.Context, driver Driver, queue *Queue, format pcm.Format, info iq.Info, d Directions) (iq.Duplex, error) {
	r := &radio{info: info, listens: d.Receive, driver: driver, queue: queue, outbox: newOutbox(format, info), flushed: make(chan struct{}, 1)}
	if err := r.ifListening(driver.Listen); err != nil {
		driver.Close()
		return iq.Duplex{}, err
	}
	closed := make(chan struct{})
	r.life = Begin(ctx, func() { <-closed })
	go func() {
		defer close(closed)
		if err := r.takeTurns(); err != nil {
			r.life.Fail(err)
		}
		driver.Close()
		queue.End(r.life.ReadErr())
	}()
	return iq.Duplex{Source: source{r}, Sink: sink{r}}, nil
}

func (r *radio) ifListening(do func() error) error {
	if !r.listens {
		return nil
	}
	return do()
}

func (r *radio) takeTurns() error {
	poll := time.NewTicker(PollEvery)
	defer poll.Stop()
	midTurn := false // the last transmission ended before a flush
	for {
		select {
		case <-r.life.Done():
			return nil
		case <-poll.C:
			if err := r.ifListening(r.driver.Poll); err != nil {
				return err
			}
		case <-r.outbox.wake:
		}
		if r.outbox.due() && len(r.outbox.blocks) > 0 {
			if midTurn {
				r.queue.Count(iq.Losses{Underruns: 1})
			}
			if err := r.transmit(); err != nil {
				return err
			}
			midTurn = true
		}
		if r.outbox.flushing.Load() && len(r.outbox.blocks) == 0 {
			midTurn = false
			r.outbox.flushing.Store(false)
			r.flushed <- struct{}{}
		}
	}
}

func (r *radio) transmit() error {
	if err := r.ifListening(r.driver.Mute); err != nil {
		return err
	}
	if err := r.life.Err(); err != nil {
		return err
	}
	r.outbox.rest = r.outbox.lead
	if err := r.driver.Transmit(r.outbox, r.life.Done()); err != nil {
		return err
	}
	if err := r.life.Err(); err != nil {
		return err
	}
	return r.ifListening(r.driver.Listen)
}

func (r *radio) Info() iq.Info     { return r.info }
func (r *radio) Losses() iq.Losses { return r.queue.Losses() }

type source struct{ *radio }

func (s source) Read(dst [][]complex64) (int, error) { return s.queue.Read(dst) }

func (s source) Close() error {
	s.life.Close()
	return nil
}

type sink struct{ *radio }

func (s sink) Write(src [][]complex64) error {
	if err := CheckChannels(src, s.info.Channels); err != nil {
		return err
	}
	s.written = s.written || len(src[0]) > 0
	s.outbox.write(s.life, src)
	return s.life.Err()
}

func (s sink) Flush() error {
	if !s.written {
		return nil
	}
	s.written = false
	s.outbox.flush(s.life)
	select {
	case <-s.flushed:
		return nil
	case <-s.life.Done():
		return s.life.Err()
	}
}

func (s sink) Close() error {
	defer s.life.Close()
	return s.Flush()
}

func (s sink) Abort() { s.life.Close() }
