package soapy

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// A driver is the live.Driver of a SoapySDR device.
type driver struct {
	*device
	info       iq.Info
	queue      *live.Queue
	in, out    *stream // nil if not asked for
	fullDuplex bool

	reader *reader // nil while no goroutine reads
	mute   mute
}

// A reader is the goroutine that fills the queue.
type reader struct {
	stop atomic.Bool
	done chan struct{}
	err  error
}

// Open opens the radio that address, a list such as "driver=lime,serial=1D",
// selects.
func Open(ctx context.Context, address string, o iq.Options, directions live.Directions) (iq.Duplex, error) {
	request, err := live.NewRequest(o)
	if err != nil {
		return iq.Duplex{}, err
	}
	if o.Radio.Amp {
		return iq.Duplex{}, iq.Usagef("SoapySDR has no --amp: use --rx-gain, --rx-stages or --tx-gain")
	}
	l, err := load()
	if err != nil {
		return iq.Duplex{}, err
	}
	h, err := create(l, "open the radio", func() handle { return l.make(address) })
	if err != nil {
		return iq.Duplex{}, fmt.Errorf("%w: check that 'pilotless devices' lists it, that its module and udev rules are installed, and that no other program uses it", err)
	}
	d := &driver{device: &device{lib: l, handle: h}, mute: mute{epoch: time.Now()}}
	if err := d.prepare(request, o, directions); err != nil {
		d.Close()
		return iq.Duplex{}, err
	}
	return live.Start(ctx, d, d.queue, pcm.CF32, d.info, directions)
}

func (d *driver) prepare(request live.Request, o iq.Options, directions live.Directions) (err error) {
	if d.key() == "hackrf" {
		return iq.UsageError(avoidHackRF)
	}
	var used []direction
	if directions.Receive {
		used = append(used, rx)
	}
	if directions.Transmit {
		used = append(used, tx)
	}
	d.info, err = d.configure(request, o, used)
	if err != nil {
		return err
	}
	d.queue = live.NewQueue(pcm.CF32, d.info, o)
	if directions.Receive {
		d.fullDuplex = d.lib.fullDuplex(d.handle, rx, 0)
		d.in, err = d.openStream(rx, d.info.Channels)
	}
	if directions.Transmit && err == nil {
		d.out, err = d.openStream(tx, d.info.Channels)
	}
	return err
}

func (d *driver) Listen() error {
	if d.reader != nil {
		return nil
	}
	if err := d.in.setActive(true); err != nil {
		return err
	}
	r := &reader{done: make(chan struct{})}
	d.reader = r
	go func() {
		defer close(r.done)
		r.err = lost(d.receive(&r.stop))
	}()
	return nil
}

func (d *driver) receive(stop *atomic.Bool) error {
	framer, clock := live.Framer{Format: pcm.CF32}, sampleClock{rate: d.info.Rate}
	clock.restart()
	var frames []byte
	var watchdog live.Watchdog
	for !stop.Load() {
		var t tag
		asked := time.Now()
		n, err := d.in.transfer(0, len(d.in.samples[0]), &t)
		switch now := time.Now(); {
		case n == overflow || n == corruption:
			clock.restart()
			if !d.mute.covers(now) {
				d.queue.Count(iq.Losses{Overruns: 1})
			}
		case n == timeout:
			if now.Sub(asked) > time.Millisecond { // some modules say so without waiting
				clock.restart()
			}
		case err != nil:
			return err
		case n > 0:
			if t.flags&hasTime == 0 {
				t.timeNs = 0
			}
			from, to := d.mute.cut(int(n), d.info.Rate, clock.arrived(int(n), d.mute.seconds(now)), t.timeNs)
			frames = framer.Append(framer.Append(frames[:0], d.in.samples, 0, from), d.in.samples, to, int(n))
			d.queue.Put(frames)
		}
		if watchdog.Stalled(n > 0) {
			return errors.New("the radio has stopped delivering samples")
		}
	}
	return nil
}

func (d *driver) Poll() error {
	select {
	case <-d.reader.done:
		return d.reader.err
	default:
		return nil
	}
}

// Mute leaves the stream of a full-duplex radio running, since restarting it can
// be slow, and discards what it hears of its own transmitter.
func (d *driver) Mute() error {
	if d.fullDuplex {
		d.mute.begin(time.Now())
		return nil
	}
	if err := d.stopReader(); err != nil {
		return err
	}
	return d.in.setActive(false)
}

func (d *driver) stopReader() error {
	r := d.reader
	if r == nil {
		return nil
	}
	d.reader = nil
	r.stop.Store(true)
	<-r.done
	return r.err
}

func (d *driver) Transmit(outbox *live.Outbox, stop <-chan struct{}) error {
	if err := d.out.setActive(true); err != nil {
		return err
	}
	t := transmission{stream: d.out, queue: d.queue, rate: d.info.Rate, stop: stop}
	t.timed = t.timed || d.in != nil && d.in.timed
	if err := t.send(outbox); err != nil {
		return lost(err)
	}
	// The mute ends with the signal. What follows may take longer than the other
	// end waits to answer: a LimeSDR needs 100 ms to stop its stream.
	if d.fullDuplex {
		until := t.played.Add(echoMargin)
		d.mute.end(until, d.timeIn(time.Until(until)))
	}
	if err := t.finish(); err != nil {
		return lost(err)
	}
	return d.out.setActive(false)
}

func (d *driver) Close() {
	d.out.close()
	d.stopReader() // its error has been reported, or no longer matters
	d.in.close()
	d.release()
}
