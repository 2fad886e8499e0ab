package arq

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	// A report counts for half if it has measured this many symbols.
	settlingSymbols = 8192

	jitterDB = 1.0 // a smaller step of the SNR is as likely the error of a report
	jumpDB   = 3.0 // a larger step of the SNR, beyond its scatter, is a new channel

	// Each turn without a repair lowers the bias, so that a mode which needs less
	// than predicted is found. The steps are long until one has gone too far.
	firstProbeDB, probeDB = 0.9, 0.3
	leastBias, mostBias   = -3.0, 3.0

	// Near where anchors fail, a rung that is too fast is dear to repair. So the bias
	// goes below 0 only by as much as the SNR is above this.
	probeFromDB = -2.0

	// A mode that disappoints is tried again after twice as long each time.
	shortMemory, longMemory = 3, 64

	// A rung that loses more than this share says the same of its neighbours.
	deadLoss    = 0.7
	condemnedDB = 3.0
)

// A tally is how the packets of one mode fared in a turn.
type tally struct {
	packets, lost  int     // that were sent or repaired, and must go again whole
	fresh, damaged int     // that were sent whole, and of those need repairs
	bytes, symbols int     // of those
	asked          float64 // repairs that the report asks for, in lengths of their packets
}

// A share estimates how often something happens. A slow link's turn holds only a few
// packets, so it remembers earlier turns until one contradicts them.
type share struct {
	value float64
	tries int // that it rests on
}

func (s *share) add(observed float64, tries int) {
	const prior, remembered, sigmas = 2, 12, 3
	p := min(max(s.value, 0.1), 0.9)
	if math.Abs(observed-s.value) > sigmas*math.Sqrt(p*(1-p)/float64(tries)) {
		s.tries = 0
	}
	s.value += float64(tries) / float64(tries+prior+s.tries) * (min(observed, 0.99) - s.value)
	s.tries = min(s.tries+tries, remembered)
}

// learn takes the report on a turn of so many symbols, and the SNR at which it was heard.
func (c *chooser) learn(seen conditions, back float64, symbols int, tallies map[*modem.Mode]tally) {
	step := seen.snr - c.channel.snr
	calm := math.Abs(step) < jumpDB+c.deviation()
	measured, lost := c.voices[0].symbols(), 0 // repairs are not measured
	for _, t := range tallies {
		measured, lost = measured+t.symbols, lost+t.lost
	}
	trust := float64(measured) / float64(measured+settlingSymbols)
	if c.reports++; c.reports == 1 {
		c.channel, c.channel.snr, step = seen, c.channel.snr+trust*step, 0
	}
	if calm || c.reports == 1 {
		c.wander += trust * (step*step - c.wander) / 4
		if math.Abs(step) < jitterDB {
			step /= 2
		}
		c.channel.snr += trust * step
		c.back += (back - c.back) / 4
	} else {
		// A short turn may only have met a fade or a peak, unless its losses agree.
		if step < 0 && lost > 0 {
			trust = 1
		}
		c.channel.snr += step * max(trust, 1-2*jumpDB/math.Abs(step))
		c.back, c.bias = back, max(c.bias, 0)
	}
	c.channel.spread += trust * (seen.spread - c.channel.spread)
	if seen.fades() == c.channel.fades() {
		c.channel.doppler += trust * (seen.doppler - c.channel.doppler)
	} else if trust > 0.5 && (seen.fades() || !c.faded) { // a mean of the two would be slow fading, which is worse than either
		c.channel.doppler = seen.doppler
	}
	c.faded = seen.fades()
	c.channel.delay += trust * (seen.delay - c.channel.delay)

	steady := calm
	for _, o := range c.options {
		if t := tallies[o.mode]; t.packets == 0 {
			o.offset, o.loss.value = o.offset*(1-1/o.memory), o.loss.value*(1-1/o.memory)
		} else if calm && !c.correct(o, t, seen) {
			steady = false
		}
	}
	switch {
	case symbols == 0:
	case steady:
		c.stride = min(c.stride*c.growth, 1)
	default:
		c.stride, c.growth = shortStride, slowGrowth
	}
	c.choose()
}

// correct moves a mode's prediction towards what its packets met, and reports
// whether they did about as well as predicted.
func (c *chooser) correct(o *option, t tally, seen conditions) (expected bool) {
	const clearlyMore = 0.05 // where all packets fail, a few more always do than were predicted to
	weight := func(packets int) float64 { return float64(packets) / float64(packets+2) }
	// Repairs are not tries of their own, but a packet may be lost after them.
	tries := max(min(max(t.fresh, 2*t.lost), t.packets), 1)
	loss, excess := float64(t.lost)/float64(tries), 0.0
	o.loss.add(loss, tries)
	o.tried = true
	if heard := t.fresh - t.lost; heard > 0 && 3*t.fresh >= t.packets {
		a, snr := c.attemptOf(o.mode, t.bytes/t.fresh, c.channel), seen.snr-c.bias-o.offset
		failure, predicted := a.risk(snr, seen.spread)
		excess = t.asked/float64(t.fresh) - predicted
		shift := a.surprise(snr, seen.spread, predicted+weight(heard)*excess)
		if more := float64(t.damaged)/float64(heard) - failure; more > clearlyMore {
			// First requests are hopeful, so too many failures count whatever they ask
			// for. The factor is the inverse slope of the normal distribution.
			shift = max(shift, weight(heard)*more*math.Sqrt(2*math.Pi)*math.Hypot(waterfallDB, seen.spread))
		}
		shared := shift / 2 // the rest may be this mode's own
		if t.asked == 0 {
			shift, shared = -weight(heard)*c.probe, -weight(heard)*c.probe
		} else if shift > 0 {
			c.probe = probeDB
		}
		bias := min(max(c.bias+shared, leastBias, min(probeFromDB-seen.snr, 0)), mostBias)
		c.bias, o.offset = bias, max(o.offset+shift-(bias-c.bias), 0)
	}
	if expected = loss+excess < 0.5; expected {
		o.memory = max(o.memory/2, shortMemory)
	} else {
		o.memory = min(2*o.memory, longMemory)
	}
	if o.loss.value > deadLoss && o.mode.Incremental() {
		c.condemn(o)
	}
	return expected
}

// condemn extends what a rung has lost to those above it and just below, so that
// they need not all be tried.
func (c *chooser) condemn(failed *option) {
	from := c.needs(failed.mode, 0, c.channel) - condemnedDB
	for _, o := range c.options {
		if o.mode.Incremental() && c.needs(o.mode, 0, c.channel) > from {
			o.loss.value, o.memory = max(o.loss.value, failed.loss.value), max(o.memory, failed.memory)
		}
	}
}
