// Package skim finds and decodes every signal in a wide stream, told nothing but the
// sample rate.
//
// Bands that stand out in the spectrum are searched for sync words at any symbol rate.
// Each signal so found gets a channel and a [modem.Receiver] of its own, which starts
// some way back in time. docs/finding-bursts.md gives the method and its limits.
package skim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/internal/bands"
	"github.com/pilotless-sdr/pilotless/modem/internal/channelise"
)

// MaxSignals is how many signals are followed at once. Beyond it, that which has been
// silent longest makes room, and is found again if it returns.
const MaxSignals = 64

const (
	historyBytes = 128 << 20 // 25 million samples of one antenna

	// Transforms are as short as gives bins of finestBin Hz, within these sizes.
	finestBin                           = 3
	shortestTransform, longestTransform = 1 << 12, 1 << 16
)

// Config is the settings of a Receiver. Only SampleRate is required.
type Config struct {
	SampleRate float64
	Antennas   int
	Audio      bool // nothing lies below 0 Hz

	// Custom, Decoder and Glimpse are as in [modem.ReceiverConfig].
	Custom  *modem.Mode
	Decoder string
	Glimpse func() bool

	// Known lists receivers that run from start to end, whatever is found. They hear down
	// to their own thresholds, and they alone hear the brief modes.
	Known []modem.ReceiverConfig
}

// A Signal is the bursts of one width and pulse, around one frequency.
type Signal struct {
	Number         int // from 1, in the order found
	modem.Waveform     // with which a modem.Receiver hears it
}

// A Band stood above the spectrum on both its sides, but gave no burst.
type Band struct {
	Centre, Width float64 // Hz
	From, To      int64   // the samples in which it stood out most
	Contrast      float64 // its density over that beside it, less 1

	// Sync is not nil if the band held sync words, but no header that could be read.
	Sync *modem.Waveform
}

// A Receiver skims one stream. Its memory does not grow with the stream's length, and its
// results depend neither on how the stream is cut up nor on the number of cores.
type Receiver struct {
	config   Config
	grid     channelise.Grid
	finder   *bands.Finder
	history  channelise.History
	now      int64 // the end of the history
	agenda   agenda
	searcher *searcher
	leads    []lead // of the last search, not yet followed
	channels []*channel
	opened   int // channels so far
	roster   roster
	others   others
	stats    modem.Stats
}

// New returns a receiver at the start of a stream.
func New(c Config) (*Receiver, error) {
	c.Antennas = cmp.Or(c.Antennas, 1)
	if !(c.SampleRate > 0) {
		return nil, fmt.Errorf("the sample rate (%.10g) must be above 0", c.SampleRate)
	}
	if _, err := modem.NewReceiver(c.receiverFor(modem.Waveform{SymbolRate: c.SampleRate / 4})); err != nil {
		return nil, err
	}
	grid := channelise.Grid{Rate: c.SampleRate, Size: shortestTransform}
	for grid.Size < longestTransform && c.SampleRate/float64(grid.Size) > finestBin {
		grid.Size *= 2
	}
	r := &Receiver{
		config: c, grid: grid, finder: bands.New(c.SampleRate, c.Antennas, grid.Size),
		history: channelise.History{Bytes: historyBytes},
		agenda:  newAgenda(c.SampleRate),
	}
	r.searcher = newSearcher(grid, &r.history, c.Antennas)
	for _, known := range c.Known {
		known.SampleRate, known.Antennas = c.SampleRate, c.Antennas
		ch, err := newChannel(grid, known, 0)
		if err != nil {
			return nil, err
		}
		ch.permanent = true
		r.add(ch)
	}
	return r, nil
}

// receiverFor returns the settings for a signal that has been found.
func (c Config) receiverFor(w modem.Waveform) modem.ReceiverConfig {
	w.SampleRate, w.Antennas = c.SampleRate, c.Antennas
	return modem.ReceiverConfig{Waveform: w, MaxCFO: carrierSearch * w.SymbolRate, Custom: c.Custom, Decoder: c.Decoder, Glimpse: c.Glimpse, Brief: []*modem.Mode{}}
}

// Receive reads src to its end, on all cores, and calls handle with each burst on the
// caller's goroutine. The bursts of one signal come in order, but a signal may be found
// after later bursts of others. It returns as [modem.Receiver.Receive] does. Call it once.
func (r *Receiver) Receive(ctx context.Context, src modem.Source, handle func(Signal, modem.Burst) error) error {
	ctx, cancel := context.WithCancel(ctx)
	batches := r.read(ctx, src)
	defer func() {
		cancel()
		for range batches {
		}
	}()
	for b := range batches {
		r.stats.Samples += b.samples
		r.stats.BadSamples += b.badSamples
		if err := r.step(b, handle); err != nil {
			return err
		}
		if b.err != nil && !errors.Is(b.err, io.EOF) {
			return b.err
		}
	}
	return nil
}

// step takes in one batch of the stream.
func (r *Receiver) step(b batch, handle func(Signal, modem.Burst) error) error {
	ended := b.err != nil
	for _, block := range b.blocks {
		r.history.Add(block)
		r.now = block.End()
	}
	for _, band := range b.bands {
		if !r.config.Audio || band.Centre > 0 {
			r.agenda.add(band)
		}
	}
	for {
		if err := r.listen(false, handle); err != nil {
			return err
		}
		if r.search(ended) {
			continue
		}
		if !ended {
			return nil
		}
		return r.listen(true, handle)
	}
}

// listen brings every channel up to now, hands on their bursts and closes those that are
// done.
func (r *Receiver) listen(ended bool, handle func(Signal, modem.Burst) error) error {
	heard := make([][]heardBurst, len(r.channels))
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for _, c := range r.channels {
		if !c.permanent {
			c.avoid(r.channels, r.grid.Transition())
		}
	}
	// Those that have cost most start first, so that the cores finish together.
	order := slices.SortedFunc(slices.Values(r.channels), func(a, b *channel) int { return cmp.Compare(b.cost, a.cost) })
	for _, c := range order {
		workers.Go(func() error {
			began := time.Now()
			heard[slices.Index(r.channels, c)] = c.advance(r.history.Span(c.next, r.now), ended)
			c.cost += (time.Since(began) - c.cost) / 8
			return nil
		})
	}
	workers.Wait()
	for _, h := range r.roster.sort(slices.Concat(heard...)) {
		r.stats.Headers++
		if h.Err == nil {
			r.stats.Packets++
		}
		if err := handle(h.member.Signal, h.Burst); err != nil {
			return err
		}
	}
	r.channels = slices.DeleteFunc(r.channels, func(c *channel) bool {
		done := ended || c.done()
		if done {
			r.retire(c)
		}
		return done
	})
	for _, c := range slices.Clone(r.channels) {
		if w, from, moved := c.moved(); moved {
			r.open(r.config.receiverFor(w), from)
		}
	}
	return nil
}

// search looks into the bands that are due, and reports whether it opened a channel. It
// stops there, since the channel may account for the other leads and bands.
func (r *Receiver) search(ended bool) (opened bool) {
	for {
		for len(r.leads) > 0 {
			l := r.leads[0]
			r.leads = r.leads[1:]
			if r.follow(l) {
				return true
			}
		}
		task, ok := r.agenda.next(r.now, r.due(ended), r.explained)
		if !ok {
			return false
		}
		if !r.searcher.filled(task.band) {
			continue
		}
		r.leads = r.searcher.search(task.band, task.from, task.to)
		if len(r.leads) == 0 || !r.leads[0].sure {
			r.agenda.charge(task)
		}
		if len(r.leads) == 0 {
			r.others.add(task.band, nil)
		}
	}
}

// due returns whether it is time to search a band. A whole preamble must have had time to
// follow it, also at the rate of a somewhat narrower channel that may yet explain it.
func (r *Receiver) due(ended bool) func(bands.Band) bool {
	const narrower = 8
	return func(b bands.Band) bool {
		slowest := b.Width
		for _, c := range r.channels {
			if rate := c.config.SymbolRate; rate > b.Width/narrower && math.Abs(c.config.Offset-b.Centre) < b.Width/2 {
				slowest = min(slowest, rate)
			}
		}
		return ended || float64(r.now-b.To) >= preambleSymbols*r.grid.Rate/slowest
	}
}

// explained reports whether a band is due to the bursts of a channel that is open.
func (r *Receiver) explained(b bands.Band) bool {
	return slices.ContainsFunc(r.channels, func(c *channel) bool { return c.explains(b) })
}

// follow opens a channel on trial for a lead, unless one is listening there already.
func (r *Receiver) follow(l lead) (opened bool) {
	// The bursts before the one that was seen may have been too faint to find.
	const lookBack = 1 << 18 // symbols
	for _, c := range r.channels {
		if c.covers(l) {
			c.expect(l)
			return false
		}
	}
	// Part of a strong preamble, or of its data, can pass for one at another rate.
	if slices.ContainsFunc(r.channels, func(c *channel) bool { return c.wasBusy(l) }) {
		return false
	}
	scout := r.config.receiverFor(modem.Waveform{SymbolRate: l.rate, Offset: l.centre})
	scout.Trace = true // for the clock of a short burst
	c := r.open(scout, l.start-int64(lookBack*r.grid.Rate/l.rate))
	if c != nil {
		c.beginTrial(l)
	}
	return c != nil
}

// open returns a new channel that starts at a sample, or as far back as the history goes.
// It returns nil if no receiver can take the waveform, or if every channel is at work.
func (r *Receiver) open(config modem.ReceiverConfig, from int64) *channel {
	blocks := r.history.Span(from, r.now)
	if len(blocks) == 0 || !r.makeRoom() {
		return nil
	}
	c, err := newChannel(r.grid, config, blocks[0].First)
	if err != nil {
		return nil
	}
	r.add(c)
	return c
}

func (r *Receiver) add(c *channel) {
	r.opened++
	c.serial = r.opened
	r.channels = append(r.channels, c)
}

func (r *Receiver) makeRoom() bool {
	if len(r.channels) < MaxSignals+len(r.config.Known) {
		return true
	}
	oldest := -1
	for i, c := range r.channels {
		if c.idle() && (oldest < 0 || c.active < r.channels[oldest].active) {
			oldest = i
		}
	}
	if oldest < 0 {
		return false
	}
	r.retire(r.channels[oldest])
	r.channels = slices.Delete(r.channels, oldest, oldest+1)
	return true
}

// retire takes note of what a channel met, before it is dropped.
func (r *Receiver) retire(c *channel) {
	unread := c.receiver.Stats().SyncOnly
	r.stats.SyncOnly += unread
	if c.trial == nil {
		return
	}
	var sync *modem.Waveform
	if unread > 0 {
		w := c.trial.lead.waveforms()[0]
		sync = &w
	}
	r.others.add(c.trial.lead.band, sync)
}

// Signals returns those heard so far, in the order found: the latest 1024 at most.
func (r *Receiver) Signals() []Signal { return r.roster.signals() }

// Others returns the 24 bands that stood out most and gave no burst when they were
// searched, the clearest first. Some may be parts of signals that were heard at other times.
func (r *Receiver) Others() []Band { return r.others.bands() }

// Widths returns the least and the greatest symbol rate that is sought.
func (r *Receiver) Widths() (narrowest, widest float64) {
	return r.finder.Narrowest(), r.config.SampleRate / 2
}

// Stats returns the totals over all signals.
func (r *Receiver) Stats() modem.Stats { return r.stats }
