package burst

import "math"

// Paths under a symbol apart make one lump in a profile. It can slide across the
// taps at little cost until it falls off, so the taps' power alone cannot tell
// the clock, nor where the lump is safest.

// sharpest returns the drift, of those that fit tries, under which the stretches
// add up to the most peaked profile between two delays.
func (p *profile) sharpest(first, last, reach int, drift float64) (best float64) {
	// Over a short span fading moves the peak as much as a clock does, so a clock
	// error of usualDrift must sharpen it by this share to be believed.
	const doubt = 0.01
	middle := (p.times[0] + p.times[len(p.times)-1]) / 2
	var most float32
	for _, slope := range p.slopes(reach, anySlope(drift)) {
		var squares float32
		for delay := float64(first - reach); delay <= float64(last+reach); delay += 1.0 / lagsPerSymbol {
			power := max(p.excess(correction{delay - slope*middle, slope}, 0, 1), 0)
			squares += power * power
		}
		surprise := (drift + slope) / usualDrift
		if squares /= float32(1 + doubt*surprise*surprise); squares > most {
			best, most = slope, squares
		}
	}
	return best
}

// centre moves c to where the taps keep their power with the most room on both sides.
func (p *profile) centre(c correction, taps int) (best correction) {
	const pull = 0.25 // draws a lone path about a quarter of a symbol off its tap
	most := float32(math.Inf(-1))
	for tick := -ticksPerSymbol / 2; tick <= ticksPerSymbol/2; tick++ {
		moved := correction{c.delay + float64(tick)/ticksPerSymbol, c.drift}
		between := correction{moved.delay + float64(taps-1)/2, c.drift}
		if score := p.excess(moved, 0, taps) + pull*p.excess(between, 0, 1); score > most {
			best, most = moved, score
		}
	}
	return best
}
