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
	c.info, err = s.info(rate)
	if err != nil {
		return iq.Duplex{}, err
	}
	c.reopen = func() (*streams, error) { return reopenStreams(devices, s.tracks, rate) }
	opened, err := openStreams(devices, s.tracks, rate)
	if err != nil {
		return iq.Duplex{}, err
	}
	if err := c.connect(devices); err != nil {
		opened.retire()
		return iq.Duplex{}, err
	}
	return c.start(ctx, opened), nil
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
	reopen      func() (*streams, error)

	queue *live.Queue
	clock clockMeter
	muted atomic.Bool // it is transmitting

	line    ptt.Line      // nil if it does not transmit
	preroll time.Duration // of the output
	pending []byte        // samples written since the last Flush
	failure string        // why the last transmission was not sent, if it was not

	sending chan struct{} // is full while the radio may be keyed; guards streams
	streams *streams      // nil while the card is lost

	mu      sync.Mutex // guards leadIn, tail, watcher and turn
	watcher func(on bool)
	turn    *turn // nil between a Flush and the next Write
}

// connect opens the PTT of a card that transmits, and describes the card.
func (c *card) connect(devices []device) (err error) {
	var origins []string
	for _, d := range devices {
		origins = append(origins, fmt.Sprintf("%v %s", d.direction, d.name))
		if d.direction == output {
			origins = append(origins, "PTT "+cmp.Or(c.options.Keying.PTT, "none"))
			c.ptt.Card = d.name
			c.line, err = ptt.Open(c.ptt, c.options.Keying.Guard, func(text string) { c.options.Warnf("%s", text) })
		}
	}
	c.info.Origin = strings.Join(origins, "; ")
	return err
}

// start takes over the streams of a card that is connected.
func (c *card) start(ctx context.Context, s *streams) iq.Duplex {
	c.queue = live.NewQueue(pcm.S16, c.info, iq.Options{Clock: c.options.Clock})
	c.sending = make(chan struct{}, 1)
	if s.out != nil {
		c.preroll = s.out.preroll()
	}
	retired := make(chan struct{})
	c.life = live.Begin(ctx, func() {
		<-retired
		if c.line == nil {
			return
		}
		if err := c.line.Close(); err != nil {
			c.options.Warnf("%v", err)
		}
	})
	context.AfterFunc(c.life.Context(), func() { c.queue.End(c.life.ReadErr()) })
	c.attach(s)
	go func() {
		defer close(retired)
		c.run(s)
	}()
	return iq.Duplex{
		Source: source{audio.NewSource(realSource{c}, c.options), c.queue, &c.clock},
		Sink:   sink{audio.NewSink(realSink{c}), c.queue, keyer{c}, keyer{c}},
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
	iq.Cutter
}
