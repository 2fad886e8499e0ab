// Package soundcard drives a transceiver through a sound card, by PortAudio,
// and keys it.
package soundcard

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/audio"
	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/internal/ptt"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	sampleBytes = 2
	blockTime   = 20 * time.Millisecond // of one read or write
)

func frames(d time.Duration, rate float64) int { return int(d.Seconds() * rate) }
func blockFrames(rate float64) int             { return frames(blockTime, rate) }

// Open opens the card that address names. Nothing is keyed until a Flush.
func Open(ctx context.Context, address string, o iq.Options, d live.Directions) (iq.Duplex, error) {
	s, err := newSettings(o)
	if err != nil {
		return iq.Duplex{}, err
	}
	l, err := acquire()
	if err != nil {
		return iq.Duplex{}, err
	}
	defer l.release()
	devices, err := s.choose(l.devices(), address, d)
	if err != nil {
		return iq.Duplex{}, err
	}
	rate := cmp.Or(o.Rate, iq.DefaultAudioRate)
	if i := slices.IndexFunc(devices, func(d device) bool { return !l.runsAt(d, s.tracks, rate) }); i >= 0 && o.Rate == 0 {
		rate = devices[i].rate
	}
	c := &card{settings: s, nominalRate: rate}
	if c.info, err = s.info(rate); err != nil {
		return iq.Duplex{}, err
	}
	if err := c.connect(devices); err != nil {
		c.disconnect()
		return iq.Duplex{}, err
	}
	return c.start(ctx), nil
}

// choose returns a device for each direction wanted.
func (s settings) choose(all []device, address string, d live.Directions) (chosen []device, err error) {
	for way, wanted := range [...]bool{input: d.Receive, output: d.Transmit} {
		if !wanted {
			continue
		}
		device, err := choose(all, address, direction(way))
		if err != nil {
			return nil, err
		}
		if s.tracks > device.tracks {
			return nil, iq.Usagef("--track needs %d tracks, and the %v of %q has %d", s.tracks, device.direction, device.name, device.tracks)
		}
		chosen = append(chosen, device)
	}
	return chosen, nil
}

// A card is a transceiver's audio in either direction or both, and its PTT.
type card struct {
	settings
	info        iq.Info
	nominalRate float64 // samples/s asked of the card
	life        *live.Life

	in      *worker // nil if it does not receive
	queue   *live.Queue
	clock   clockMeter
	muted   atomic.Bool // it is transmitting
	reading sync.WaitGroup

	out     *worker // nil if it does not transmit
	line    ptt.Line
	pending []byte        // samples written since the last Flush
	sending chan struct{} // is full while the radio may be keyed, and once the life has ended

	mu      sync.Mutex // guards leadIn, tail and watcher
	watcher func(on bool)
}

func (c *card) connect(devices []device) (err error) {
	var origins []string
	for _, d := range devices {
		s, err := openStream(d, c.tracks, c.nominalRate)
		if err != nil {
			return err
		}
		origins = append(origins, fmt.Sprintf("%v %s", d.direction, d.name))
		if d.direction == input {
			c.in = newWorker(s)
		} else {
			c.out, c.ptt.Card = newWorker(s), d.name
		}
	}
	if c.out != nil {
		origins = append(origins, "PTT "+cmp.Or(c.options.Keying.PTT, "none"))
		c.line, err = ptt.Open(c.ptt, c.options.Keying.Guard)
	}
	c.info.Origin = strings.Join(origins, "; ")
	return err
}

func (c *card) disconnect() {
	if c.line != nil {
		if err := c.line.Close(); err != nil {
			c.options.Warnf("%v", err)
		}
	}
	c.out.retire()
	c.in.retire()
}

// start takes over a card that is connected.
func (c *card) start(ctx context.Context) iq.Duplex {
	c.queue = live.NewQueue(pcm.S16, c.info, iq.Options{Clock: c.options.Clock})
	c.sending = make(chan struct{}, 1)
	c.reading.Add(1)
	c.life = live.Begin(ctx, func() {
		c.reading.Wait()
		c.sending <- struct{}{}
		c.disconnect()
	})
	go func() {
		defer c.reading.Done()
		if c.in != nil {
			c.listen()
			c.queue.End(c.life.ReadErr())
		}
	}()
	return iq.Duplex{
		Source: source{audio.NewSource(realSource{c}, c.options), c.queue, &c.clock},
		Sink:   sink{audio.NewSink(realSink{c}), c.queue, keyer{c}},
	}
}

func (c *card) Info() iq.Info { return c.info }

type source struct {
	iq.Source
	iq.LossCounter
	iq.RateMeter
}

type sink struct {
	iq.Sink
	iq.LossCounter
	iq.Keyer
}
