package skim

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/internal/bands"
	"github.com/pilotless-sdr/pilotless/modem/internal/channelise"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

const (
	// A found signal's receiver searches carrierSearch symbol rates to either side, which
	// keeps most neighbours out. It follows a sender whose carrier has moved by over
	// maxDrift, or whose clock is over maxClock ppm off.
	carrierSearch, maxDrift, maxClock = 0.16, 0.09, 200

	// A channel closes when it has been silent for both of these.
	idleSeconds, idleSymbols = 10, 100_000

	pieceSymbols = 512 // that a receiver takes at a time
	maxHeard     = 256 // stretches that a channel remembers
)

// A channel is a band of the stream with a receiver. Its times are samples of the stream.
type channel struct {
	config    modem.ReceiverConfig // as if the receiver read the whole stream
	serial    int
	permanent bool
	trial     *trial // nil once the waveform is settled

	filter   *channelise.Channel
	receiver *modem.Receiver
	samples  [][]complex64
	cost     time.Duration // of a batch, as a running mean
	origin   int64         // where the receiver started
	next     int64         // and how far it has come

	heard    []bands.Band // where and when its bursts were
	quiet    int64        // when the receiver last was not busy
	active   int64        // when a burst was last under way, or expected
	latest   *modem.Burst // the last one, until moved has seen it
	replaced bool         // by a channel that follows the sender
}

// A heardBurst is a burst in the units of the stream.
type heardBurst struct {
	modem.Burst
	channel int     // the serial of that which heard it
	member  *member // once it is sorted
}

// newChannel returns one that starts at the first sample of a block.
func newChannel(grid channelise.Grid, config modem.ReceiverConfig, start int64) (*channel, error) {
	config.SymbolRate = cmp.Or(config.SymbolRate, modem.SymbolRateFor(config.Bandwidth))
	var passband, fastest float64
	for _, w := range append([]modem.Waveform{config.Waveform}, config.Others...) {
		rate := cmp.Or(w.SymbolRate, modem.SymbolRateFor(w.Bandwidth))
		passband = max(passband, math.Abs(w.Offset-config.Offset)+w.Width()/2+cmp.Or(config.MaxCFO, rate/4))
		fastest = max(fastest, rate)
	}
	const leastOversampling = 2.02 // with room for a rate that is corrected later
	c := &channel{
		config: config, filter: channelise.NewChannel(grid, config.Offset, passband, leastOversampling*fastest),
		samples: make([][]complex64, config.Antennas), origin: start, next: start, quiet: start, active: start,
	}
	var err error
	c.receiver, err = c.newReceiver(config)
	return c, err
}

// newReceiver returns one for the channel's own samples.
func (c *channel) newReceiver(config modem.ReceiverConfig) (*modem.Receiver, error) {
	config.SampleRate = c.filter.Rate
	config.Offset -= c.filter.Centre
	config.Others = slices.Clone(config.Others)
	for i := range config.Others {
		config.Others[i].Offset -= c.filter.Centre
	}
	return modem.NewReceiver(config)
}

// advance takes the blocks from c.next on, and returns the bursts that they complete.
func (c *channel) advance(blocks []channelise.Block, ended bool) (heard []heardBurst) {
	for _, block := range blocks {
		for a := range c.samples {
			c.samples[a] = c.samples[a][:0]
		}
		c.samples = c.filter.Append(c.samples, block)
		piece := max(c.length(pieceSymbols), 1)
		for at := 0; at < len(c.samples[0]); at += piece {
			c.next = min(block.First+c.inputSamples(at+piece), block.End())
			heard = c.note(heard, c.take(nil, cut(c.samples, at, at+piece)))
		}
	}
	if ended {
		heard = c.note(heard, c.flush(nil))
	}
	return heard
}

// note appends a receiver's latest bursts, and keeps track of when it is busy.
func (c *channel) note(heard []heardBurst, bursts []modem.Burst) []heardBurst {
	for _, b := range bursts {
		b = c.inStream(b, c.origin).Narrowed()
		c.rememberBurst(b)
		c.latest = &b
		heard = append(heard, heardBurst{Burst: b, channel: c.serial})
	}
	if !c.receiver.Busy() {
		c.quiet = c.next
		return heard
	}
	c.active = c.next
	if n := len(c.heard); n > 0 && c.quiet-c.heard[n-1].To < c.span(preambleSymbols) {
		c.quiet = c.heard[n-1].To // the pause was the preamble of this burst
	}
	return heard
}

func (c *channel) take(dst []modem.Burst, samples [][]complex64) []modem.Burst {
	if c.trial != nil {
		return c.try(dst, samples)
	}
	return c.receiver.Append(dst, samples)
}

func (c *channel) flush(dst []modem.Burst) []modem.Burst {
	if c.trial != nil {
		dst = c.endTrial(dst)
	}
	if c.trial != nil {
		return dst
	}
	return c.receiver.Flush(dst)
}

// inStream converts a burst of a receiver that started at some sample of the stream.
func (c *channel) inStream(b modem.Burst, origin int64) modem.Burst {
	b.Sample = origin + c.inputSamples(int(b.Sample))
	b.Samples = c.inputSamples(int(b.Samples))
	b.Waveform.SampleRate = c.config.SampleRate
	b.Waveform.Offset += c.filter.Centre
	return b
}

// span returns how many samples of the stream some symbols last.
func (c *channel) span(symbols int) int64 {
	return int64(float64(symbols) * c.config.SampleRate / c.config.SymbolRate)
}

// length returns how many of the channel's own samples some symbols last.
func (c *channel) length(symbols int) int {
	return int(float64(symbols) * c.filter.Rate / c.config.SymbolRate)
}

// inputSamples converts a number of the channel's own samples to those of the stream.
func (c *channel) inputSamples(n int) int64 {
	return int64(float64(n) * c.config.SampleRate / c.filter.Rate)
}

// stretches yields where and when bursts were heard, and one that is under way.
func (c *channel) stretches(yield func(bands.Band) bool) {
	for _, stretch := range c.heard {
		if !yield(stretch) {
			return
		}
	}
	if c.quiet < c.next && len(c.config.Others) == 0 && !c.config.BriefOnly {
		yield(bands.Band{Centre: c.config.Offset, Width: c.config.Width(), From: c.quiet, To: c.next})
	}
}

func (c *channel) rememberBurst(b modem.Burst) {
	stretch := bands.Band{Centre: b.Waveform.Offset + b.CFO, Width: b.Waveform.Width(), From: b.Sample, To: b.Sample + b.Samples}
	c.active = max(c.active, stretch.To)
	if n := len(c.heard); n > 0 && c.heard[n-1].Same(stretch) && stretch.From >= c.heard[n-1].From && stretch.From-c.heard[n-1].To < c.span(sameStart) {
		c.heard[n-1].To = max(c.heard[n-1].To, stretch.To)
		return
	}
	c.heard = append(c.heard[max(len(c.heard)-maxHeard, 0):], stretch)
}

// explains reports whether a band lay in or around one of the channel's bursts. One that
// is far narrower and stands well above it is another signal.
func (c *channel) explains(b bands.Band) bool {
	const narrower, contrast = 12, 16 // the lines of bursts that recur stay below that
	for stretch := range c.stretches {
		another := b.Width < stretch.Width/narrower && b.Contrast > contrast
		if stretch.During(b) && stretch.Shared(b) > min(b.Width, stretch.Width)/2 && !another {
			return true
		}
	}
	return false
}

// covers reports whether the channel's receiver hears the preamble of a lead.
func (c *channel) covers(l lead) bool {
	tolerance := 3*l.rateError + maxClock*1e-6
	if c.trial != nil {
		tolerance += 3 * c.trial.lead.rateError
	}
	sameRate := math.Abs(l.rate/c.config.SymbolRate-1) < tolerance
	return sameRate && !c.replaced && !c.config.BriefOnly && math.Abs(l.centre-c.config.Offset) < (maxDrift+carrierSearch)/2*l.rate
}

// wasBusy reports whether a burst of about a lead's width and place was under way in the
// middle of its preamble.
func (c *channel) wasBusy(l lead) bool {
	middle := l.start + int64(float64(l.preamble.Symbols()/2)*c.config.SampleRate/l.rate)
	return slices.ContainsFunc(slices.Collect(c.stretches), func(stretch bands.Band) bool {
		alike := math.Abs(stretch.Centre-l.centre) < l.rate/3 && stretch.Width < 3*l.rate && l.rate < 2*stretch.Width
		return alike && stretch.From <= middle && middle < stretch.To
	})
}

// expect keeps the channel open for the burst of a lead.
func (c *channel) expect(l lead) { c.active = max(c.active, l.start) }

// idle reports whether the channel could close without losing a burst that it has begun.
func (c *channel) idle() bool {
	// A header is read some time after the end of its preamble.
	wait := c.span(phy.LongestPreamble().Symbols() + preambleSymbols)
	return !c.permanent && !c.receiver.Busy() && c.next-c.active > wait
}

// done reports whether the channel should close.
func (c *channel) done() bool {
	switch {
	case c.permanent:
		return false
	case c.replaced:
		return true
	case c.trial != nil:
		return c.idle() && len(c.trial.verdicts) == 0
	}
	return c.idle() && c.next-c.active > max(int64(idleSeconds*c.config.SampleRate), c.span(idleSymbols))
}

// avoid cuts the signals of other channels out of this one, as far as its own stays whole.
// A receiver would spend far longer on cancelling them.
func (c *channel) avoid(others []*channel, transition float64) {
	own := c.config.Width()/2 + transition
	below, above := math.Inf(1), math.Inf(1)
	for _, other := range others {
		distance := other.config.Offset - c.config.Offset
		edge := math.Abs(distance) - other.config.Width()/2
		if other.trial != nil || other.permanent || edge < c.config.Width()/2 {
			continue
		}
		if distance < 0 {
			below = min(below, max(edge, own))
		} else {
			above = min(above, max(edge, own))
		}
	}
	c.filter.Confine(c.config.Offset-below, c.config.Offset+above)
}

// moved returns a better waveform if the latest burst lay far from the channel's own, and
// the sample from which to use it. The channel is then done.
func (c *channel) moved() (w modem.Waveform, from int64, moved bool) {
	b := c.latest
	c.latest = nil
	if b == nil || c.permanent || b.Err != nil {
		return w, 0, false
	}
	if math.Abs(b.CFO) < maxDrift*c.config.SymbolRate && math.Abs(b.ClockPPM) < maxClock {
		return w, 0, false
	}
	c.replaced = true
	w = withRate(c.config.Waveform, c.config.SymbolRate*(1+b.ClockPPM/1e6))
	w.Offset += b.CFO
	return w, b.Sample + b.Samples - c.span(preambleSymbols), true
}

// withRate returns a waveform of the same pulse.
func withRate(w modem.Waveform, symbolRate float64) modem.Waveform {
	w.SymbolRate = symbolRate
	if w.Bandwidth != 0 {
		w.Bandwidth = symbolRate / modem.SymbolRateFor(1)
		w.SymbolRate = modem.SymbolRateFor(w.Bandwidth)
	}
	return w
}
