package policy

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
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
	probeBytes            = 2048 // a longer packet counts as several

	// Near where anchors fail, a rung that is too fast is dear to repair. So the bias
	// goes below 0 only by as much as the SNR is above this.
	probeFromDB = -2.0

	// A mode that disappoints is tried again after twice as long each time.
	shortMemory, longMemory = 3, 64

	// A rung that loses more than this share says the same of its neighbours.
	deadLoss    = 0.7
	neighbourDB = 3.0

	// So many packets lost in a row, in whatever modes, count as this loss.
	deadRun, deadRunLoss = 4, 0.9
)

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

func (c *chooser) Learn(f Feedback) {
	f = c.desaturated(f)
	sameChannel := math.Abs(f.Channel.SNR-c.channel.SNR) < jumpDB+c.deviation()
	c.reports++
	separation := c.channel.Separation
	c.follow(f, sameChannel)
	c.followSeparation(f.Channel, separation)

	steady := sameChannel
	for _, o := range c.options {
		t := f.Tallies[o.mode]
		if t.Packets == 0 || o.mode.Streams() > c.best.mode.Streams() { // a sounding was not sent on its merits
			o.offset *= 1 - 1/o.memory
			o.loss.value *= 1 - 1/o.memory
		} else if sameChannel && !c.correct(o, t, f.Channel) {
			steady = false
		}
	}
	switch {
	case f.Symbols == 0:
	case steady:
		c.turnShare = min(c.turnShare*c.growth, 1)
	default:
		c.turnShare, c.growth = shortTurnShare, slowGrowth
	}
	c.choose()
}

// desaturated replaces the SNRs that are only lower bounds with the one known from packets.
func (c *chooser) desaturated(f Feedback) Feedback {
	if !fades(c.channel) {
		return f
	}
	packets := 0
	for _, t := range f.Tallies {
		packets += t.Fresh
	}
	if packets == 0 && saturated(f.Control, f.Channel.SNR) {
		f.Channel.SNR = max(f.Channel.SNR, c.channel.SNR)
	}
	if saturated(f.Control, f.Back) {
		f.Back = max(f.Back, f.Channel.SNR)
	}
	return f
}

// follow moves the estimate of the channel towards a report, the further the more
// symbols that has measured.
func (c *chooser) follow(f Feedback, sameChannel bool) {
	seen := f.Channel
	measured, lost := c.controlSymbols(c.controls[0]), 0 // repairs are not measured
	for _, t := range f.Tallies {
		measured += t.Symbols
		lost += t.Lost
	}
	trust := float64(measured) / float64(measured+settlingSymbols)
	step := seen.SNR - c.channel.SNR
	switch {
	case c.reports == 1:
		before := c.channel.SNR
		c.channel = seen
		c.channel.SNR = before + trust*step
		c.back += (f.Back - c.back) / 2
	case sameChannel:
		c.residual += trust * (step*step - c.residual) / 4
		if math.Abs(step) < jitterDB {
			step /= 2
		}
		c.channel.SNR += trust * step
		c.back += (f.Back - c.back) / 4
	default:
		// A short turn may only have met a fade or a peak, unless its losses agree.
		if step < 0 && lost > 0 {
			trust = 1
		}
		c.channel.SNR += step * max(trust, 1-2*jumpDB/math.Abs(step))
		c.back, c.bias = f.Back, max(c.bias, 0)
	}
	c.channel.Spread += trust * (seen.Spread - c.channel.Spread)
	c.channel.Delay += trust * (seen.Delay - c.channel.Delay)
	if fades(seen) == fades(c.channel) {
		c.channel.Doppler += trust * (seen.Doppler - c.channel.Doppler)
	} else if trust > 0.5 && (fades(seen) || !c.faded) { // a mean of the two would be slow fading, which is worse than either
		c.channel.Doppler = seen.Doppler
	}
	c.faded = fades(seen)
}

// correct moves a mode's prediction towards what its packets met, and reports
// whether they did about as well as predicted.
func (c *chooser) correct(o *option, t Tally, seen wire.Channel) (expected bool) {
	const clearlyMore = 0.05 // where all packets fail, a few more always do than were predicted to
	weight := func(packets int) float64 { return float64(packets) / float64(packets+2) }
	// Repairs are not tries of their own, but a packet may be lost after them.
	tries := max(min(max(t.Fresh, 2*t.Lost), t.Packets), 1)
	loss, excess := float64(t.Lost)/float64(tries), 0.0
	o.loss.add(loss, tries)
	o.tried = true
	heard := t.Fresh - t.Lost
	if o.mode.IsBrief() {
		c.correctBrief(o, t, seen, weight(t.Packets))
	} else if heard > 0 && 3*t.Fresh >= t.Packets {
		a, snr := c.attemptOf(o.mode, t.Bytes/t.Fresh, c.channel), seen.SNR-c.bias-o.offset
		failure, predicted := a.risk(snr, seen.Spread)
		excess = t.Asked/float64(t.Fresh) - predicted
		shift := a.edgeError(snr, seen.Spread, predicted+weight(heard)*excess)
		more := float64(t.Damaged)/float64(heard) - failure
		if more > clearlyMore {
			// First requests are hopeful, so too many failures count whatever they ask
			// for. The factor is the inverse slope of the normal distribution.
			shift = max(shift, weight(heard)*more*math.Sqrt(2*math.Pi)*math.Hypot(waterfallDB, seen.Spread))
		}
		if 2*t.Damaged > heard+1 && failure < 0.5 {
			// Most have failed, so the edge lies above the SNR however far below it seemed.
			shift = max(shift, weight(heard)*(snr-a.edge+waterfallDB))
		}
		shared := shift / 2 // the rest may be this mode's own
		if t.Asked == 0 {
			shift = -weight(max(heard, t.Bytes/probeBytes)) * c.probe
			shared = shift
		} else if shift > 0 {
			c.probe = probeDB
		}
		bias := min(max(c.bias+shared, leastBias, min(probeFromDB-seen.SNR, 0)), mostBias)
		c.bias, o.offset = bias, max(o.offset+shift-(bias-c.bias), 0)
		c.shareOffset(o)
	}
	expected = loss+excess < 0.5
	if expected {
		o.memory = max(o.memory/2, shortMemory)
	} else {
		o.memory = min(2*o.memory, longMemory)
	}
	for _, other := range c.options { // a specialist's header is no stronger
		if o.mode == robust && isSpecialist(other.mode) {
			other.loss.value = max(other.loss.value, o.loss.value)
		}
	}
	c.lostInRow += t.Lost
	if t.Lost < t.Packets {
		c.lostInRow = 0
	}
	if c.lostInRow >= deadRun {
		o.loss.value = max(o.loss.value, deadRunLoss)
	}
	if o.loss.value > deadLoss && o.mode.Incremental() {
		c.shareLoss(o)
	}
	return expected
}

// shareLoss extends what a rung has lost to those above it and just below, so that
// they need not all be tried.
func (c *chooser) shareLoss(failed *option) {
	from := c.needs(failed.mode, 0, c.channel) - neighbourDB
	for _, o := range c.options {
		if o.mode.Incremental() && o.mode.Streams() >= failed.mode.Streams() && c.needs(o.mode, 0, c.channel) > from {
			o.loss.value, o.memory = max(o.loss.value, failed.loss.value), max(o.memory, failed.memory)
		}
	}
}

// shareOffset extends what a rung has needed beyond its prediction to the faster ones with
// the same anchors, which meet the same error floor.
func (c *chooser) shareOffset(tried *option) {
	shape := tried.mode.Shape()
	for _, o := range c.options {
		alike := tried.mode.Incremental() && o.mode.Shape().Samples() == shape.Samples()
		if alike && c.Symbols(o.mode, modem.MaxPacket) < c.Symbols(tried.mode, modem.MaxPacket) {
			o.offset = max(o.offset, tried.offset)
		}
	}
}
