package inspect

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// A symptom is a fault that shows in the samples of a burst that failed. It is
// measured blind, from level and spectrum, since the receiver's own estimates
// break down under the same faults.
type symptom struct {
	kind string // of its Finding
	text string // ends a sentence about the burst
}

const (
	courseOversampling = 2
	levelSymbols       = 16  // in a block of a course's levels
	marginSymbols      = 400 // examined on either side of a burst
	edgeSymbols        = 48  // hold a pulse's tail and the latest echo
	tailSymbols        = 19  // of a burst's span, after its power has ended

	// Below this SNR in dB, noise hides every symptom.
	clearSNR = 6
)

// A course is a burst's samples with their surroundings.
type course struct {
	burst      burst
	symbolRate float64
	samples    []complex64
	start, end int // of the burst, in symbols

	before, within, after []float64 // the power of each block
}

// examine looks for the symptoms of the failed bursts that have a trace.
func (r *Report) examine(ctx context.Context, s *Signal) error {
	perSymbol := r.capture.Receiver.SampleRate / s.SymbolRate
	var failed []*burst
	var excerpts []*excerpt
	for i := range s.bursts {
		if b := &s.bursts[i]; b.tooDamaged() && b.Trace != nil {
			margin := int64(marginSymbols * perSymbol)
			failed, excerpts = append(failed, b), append(excerpts, &excerpt{
				band: band{centre: s.Offset + b.CFO, sample: b.Sample}, from: b.Sample - margin, to: b.Sample + b.Samples + margin,
				rate: courseOversampling * s.SymbolRate, passband: 0.95 * s.SymbolRate,
			})
		}
	}
	if len(failed) == 0 {
		return nil
	}
	if err := r.cut(ctx, excerpts); err != nil {
		return err
	}
	for i, b := range failed {
		c := newCourse(*b, s.SymbolRate, excerpts[i], int(float64(b.Samples)/perSymbol))
		c.burst.blindSNR = c.snr()
		if b.blindSNR = c.burst.blindSNR; max(b.blindSNR, b.SNR) >= clearSNR && !c.sparse() {
			b.symptom = c.symptom(s.bursts)
		}
	}
	return nil
}

func newCourse(b burst, symbolRate float64, e *excerpt, symbols int) *course {
	start := e.focus / courseOversampling
	c := &course{burst: b, symbolRate: symbolRate, samples: e.samples, start: start, end: start + symbols}
	c.before = c.powers(0, c.start-edgeSymbols, levelSymbols)
	c.within = c.powers(c.start+edgeSymbols, c.end-edgeSymbols, levelSymbols)
	c.after = c.powers(c.end+edgeSymbols, c.end+marginSymbols, levelSymbols)
	return c
}

// span returns as much as there is of the samples between two symbols.
func (c *course) span(from, to int) []complex64 {
	to = max(0, min(courseOversampling*to, len(c.samples)))
	return c.samples[max(0, min(courseOversampling*from, to)):to]
}

func (c *course) powers(from, to, blockSymbols int) []float64 {
	return blockPowers(c.span(from, to), courseOversampling*blockSymbols)
}

// sparse reports whether the burst is no longer than its head. It then has silent
// gaps, which would pass for symptoms.
func (c *course) sparse() bool {
	return slices.ContainsFunc(phy.Preambles, func(p *phy.Preamble) bool {
		over := c.end - c.start - p.Symbols()
		return over >= 0 && over < edgeSymbols
	})
}

// snr compares the burst with the quieter of its sides, in dB. It is far too low
// where there is no quiet. Sides of plain zeros say nothing of the noise.
func (c *course) snr() float64 {
	level, noise := quantile(c.within, 0.5), math.Inf(1)
	if c.sparse() {
		level = quantile(c.within, 0.8)
	}
	for _, side := range [][]float64{c.before, c.after} {
		if quiet := quantile(side, 0.5); quiet > 0 {
			noise = min(noise, quiet)
		}
	}
	return toDecibels(courseOversampling * max(level/noise-1, 0))
}

func toDecibels(ratio float64) float64 { return 10 * math.Log10(ratio+1e-30) }

func levelsOf(powers []float64) []float64 {
	levels := make([]float64, len(powers))
	for i, p := range powers {
		levels[i] = toDecibels(p)
	}
	return levels
}

// at puts a symbol of the course into words.
func (c *course) at(symbol int) string {
	return duration(roundWithin(float64(symbol-c.start), levelSymbols)/c.symbolRate) + " into it"
}

func (c *course) atBlock(i int) string { return c.at(c.start + edgeSymbols + i*levelSymbols) }

// symptom returns the first that shows, or the zero symptom. Those of level come
// first, since another signal also pulls at the spectrum.
func (c *course) symptom(all []burst) symptom {
	for _, find := range []func() symptom{c.neighbour, c.dropout, func() symptom { return c.levelStep(all) }, c.carrier, c.slip} {
		if s := find(); s != (symptom{}) {
			return s
		}
	}
	return symptom{}
}

// neighbour looks for stretches that set in at once and are far louder than the
// rest, which no peak of fading is.
func (c *course) neighbour() symptom {
	const loud, sudden = 10, 6 // ratios of power
	usual := quantile(c.within, 0.25)
	var levels []float64
	onsets, ends := 0, 0
	for i, p := range c.within {
		if !(p > loud*usual && usual > 0) {
			continue
		}
		levels = append(levels, p)
		if i >= 2 && c.within[i-1] <= loud*usual && p > sudden*c.within[i-2] {
			onsets++
		}
		if i+2 < len(c.within) && c.within[i+1] <= loud*usual && p > sudden*c.within[i+2] {
			ends++
		}
	}
	if min(onsets, ends) < 2 || onsets+ends < len(levels)/200 || c.fades() {
		return symptom{}
	}
	return symptom{"neighbour", fmt.Sprintf("an on-off neighbour is %.0f dB stronger for %.0f%% of the time. Move to a quieter frequency, or take a slower mode",
		toDecibels(quantile(levels, 0.5)/usual), 100*float64(len(levels))/float64(len(c.within)))}
}

// fades reports whether the level spreads evenly, as in fading, rather than
// keeping to two values.
func (c *course) fades() bool {
	low, high := quantile(c.within, 0.25), quantile(c.within, 0.99)
	middle := math.Sqrt(low * high)
	between := 0
	for _, p := range c.within {
		if p > middle/1.5 && p < 1.5*middle {
			between++
		}
	}
	return between > len(c.within)/6
}

// dropout looks for a stretch in which the signal is suddenly gone, and returns.
func (c *course) dropout() symptom {
	const depth = 6 // ratio of power
	level := quantile(c.within, 0.9)
	gone := func(p float64) bool { return p < level/depth }
	from := slices.IndexFunc(c.within, gone)
	if from < 2 {
		return symptom{}
	}
	length := slices.IndexFunc(c.within[from:], func(p float64) bool { return !gone(p) })
	if length < len(c.within)/20+2 || from+length+1 >= len(c.within) || min(c.within[from-2], c.within[from+length+1]) < level/2 {
		return symptom{}
	}
	return symptom{"dropout", fmt.Sprintf("the signal vanishes for %s, %s. Check the sender for underruns, and the receiver for a squelch",
		duration(float64(length*levelSymbols)/c.symbolRate), c.atBlock(from))}
}

// A step is the best fit of two constants to a series.
type step struct {
	at            int // the first index of the second
	before, after float64
	residual      float64 // the mean square that is left
}

func fitStep(x []float64) (best step) {
	var total, squares, sum float64
	for _, v := range x {
		total, squares = total+v, squares+v*v
	}
	best.residual = math.Inf(1)
	for at := 1; at < len(x); at++ {
		sum += x[at-1]
		s := step{at: at, before: sum / float64(at), after: (total - sum) / float64(len(x)-at)}
		if s.residual = max(squares-s.before*sum-s.after*(total-sum), 0) / float64(len(x)); s.residual < best.residual {
			best = s
		}
	}
	return best
}

// levelStep looks for one sudden change of level. It is a second sender if the
// added power also lies beyond that end of the burst.
func (c *course) levelStep(all []burst) symptom {
	const (
		near  = 6   // blocks on either side that must show the step
		least = 1.8 // dB; an equal sender adds 3
	)
	levels := levelsOf(c.within)
	s := fitStep(levels)
	rise := s.after - s.before
	if s.at < near || s.at+near > len(levels) || math.Abs(rise) < max(least, 2.2*math.Sqrt(s.residual)) ||
		(mean(levels[s.at:][:near])-mean(levels[s.at-near:][:near]))/rise < 0.65 {
		return symptom{}
	}
	beyond, verb := c.after, "starts"
	if rise < 0 {
		beyond, verb = c.before, "ends"
	}
	weaker := math.Pow(10, min(s.before, s.after)/10)
	added := math.Pow(10, max(s.before, s.after)/10) - weaker
	switch {
	case quantile(beyond, 0.5) > added/3 && !c.adjoins(all, rise > 0):
		return symptom{"overlap", fmt.Sprintf("another transmission overlaps it, and %s %s. Let the senders take turns", verb, c.atBlock(s.at))}
	case math.Abs(rise) < max(3*least, 3*math.Sqrt(s.residual)):
		return symptom{}
	case rise < 0 && weaker < 1.5*quantile(c.after, 0.5) && !c.adjoins(all, true):
		return symptom{"slip", fmt.Sprintf("it ends early, %s: the sender stopped, or samples were dropped. Check both ends for overruns and underruns", c.atBlock(s.at))}
	}
	return symptom{"gain-step", fmt.Sprintf("the level steps by %+.0f dB, %s. Switch the receiver's AGC off", rise, c.atBlock(s.at))}
}

// adjoins reports whether another burst follows this one closely, or else comes
// closely before it.
func (c *course) adjoins(all []burst, follows bool) bool {
	b := c.burst
	perSymbol := float64(b.Samples) / float64(c.end-c.start)
	return slices.ContainsFunc(all, func(other burst) bool {
		gap := float64(b.Sample - other.Sample - other.Samples)
		if follows {
			gap = float64(other.Sample - b.Sample - b.Samples)
		}
		return gap > -edgeSymbols*perSymbol && gap < marginSymbols/2*perSymbol
	})
}

// centres returns the middle of the spectrum, in symbol rates, for each equal part
// of the burst. Every bin well above the noise counts alike, so that echoes,
// which tilt the spectrum, hardly move its middle. They do move its centre of mass.
func (c *course) centres() (middles, masses []float64) {
	const bins, fewestSymbols, mostParts = 64, 256, 64
	x := c.span(c.start+edgeSymbols, c.end-edgeSymbols)
	parts := min(len(x)/courseOversampling/fewestSymbols, mostParts)
	for part := range parts {
		spectrum := make([]float64, bins)
		size := len(x) / parts
		dsp.NewFramer(bins, bins/2).Add(x[part*size:][:size], func(power []float32) {
			for i, p := range power {
				spectrum[i] += float64(p)
			}
		})
		knee := max(math.Sqrt(quantile(spectrum, 0.15)*quantile(spectrum, 0.75)), quantile(spectrum, 0.75)/300)
		var middle, mass complex128
		for i, p := range spectrum {
			angle := 2 * math.Pi * (float64(i)/bins - 0.5)
			middle, mass = middle+cmplx.Rect(p*p/(p*p+knee*knee+1e-300), angle), mass+cmplx.Rect(p, angle)
		}
		const perRadian = courseOversampling / (2 * math.Pi)
		middles, masses = append(middles, perRadian*cmplx.Phase(middle)), append(masses, perRadian*cmplx.Phase(mass))
	}
	return middles, masses
}

// carrier fits a step and a slope to the middle of the spectrum.
func (c *course) carrier() symptom {
	const significance = 5 // standard deviations of what is left
	// In symbol rates. Where a notch sinks an edge into the noise, the middle moves.
	least := 0.02 + 0.2*math.Pow(10, -max(c.burst.blindSNR, c.burst.SNR)/20)
	centres, masses := c.centres()
	if len(centres) < 4 {
		return symptom{}
	}
	s := fitStep(centres)
	change, residual := fitSlope(centres)
	if tilt, _ := fitSlope(masses); math.Abs(tilt-change) > math.Abs(change)/4 {
		least *= 5 // the echoes change too
	}
	symbols := c.end - c.start - 2*edgeSymbols
	switch jump := s.after - s.before; {
	case s.residual < residual && math.Abs(jump) > max(least, 0.05, significance*math.Sqrt(s.residual)):
		jump *= c.symbolRate
		return symptom{"carrier-step", fmt.Sprintf("the carrier jumps by %s, %s. Retune between bursts only, or in smaller steps",
			signed(roundWithin(jump, math.Abs(jump)/20)), c.at(c.start+edgeSymbols+s.at*symbols/len(centres)))}
	case residual <= s.residual && math.Abs(change) > max(least, significance*math.Sqrt(residual)):
		drift := change * c.symbolRate * c.symbolRate / float64(symbols)
		return symptom{"drift", fmt.Sprintf("the carrier drifts by %s/s. Correct the Doppler shift, let the radio warm up, or use shorter packets",
			signed(roundWithin(drift, math.Abs(drift)/20)))}
	}
	return symptom{}
}

// fitSlope returns how much a line through x rises over its length, and the mean
// square that is left.
func fitSlope(x []float64) (change, residual float64) {
	var tx, tt, xx float64
	level := mean(x)
	for i, v := range x {
		t := (float64(i)+0.5)/float64(len(x)) - 0.5
		tx, tt, xx = tx+t*(v-level), tt+t*t, xx+(v-level)*(v-level)
	}
	return tx / tt, max(xx-tx*tx/tt, 0) / float64(len(x))
}

// slip looks for a sharp end that is not where the header puts it.
func (c *course) slip() symptom {
	const (
		early, late = 8, 40 // symbols; an echo lengthens a burst too
		near        = 6     // symbols on either side of the end
		contrast    = 9     // dB between them
	)
	from := max(c.end-marginSymbols, c.start+edgeSymbols)
	levels := levelsOf(c.powers(from, c.end+marginSymbols, 1))
	s := fitStep(levels)
	if s.at < 2*near || s.at+2*near > len(levels) || s.before-s.after < contrast ||
		mean(levels[s.at-2*near:][:near]) < max(s.after+contrast, s.before-contrast) || mean(levels[s.at+near:][:near]) > s.after+contrast/2 {
		return symptom{}
	}
	switch shift := from + s.at - (c.end - tailSymbols); {
	case shift <= -early:
		return symptom{"slip", fmt.Sprintf("it is about %d symbols short, as when samples are dropped. Check the recorder for overruns", -shift)}
	case shift >= late:
		return symptom{"slip", fmt.Sprintf("it is about %d symbols too long, as when samples are repeated. Check the sender for underruns", shift)}
	}
	return symptom{}
}

// tooDamaged reports whether the payload was all there, and failed.
func (b burst) tooDamaged() bool { return errors.Is(b.Err, modem.ErrPayload) }
