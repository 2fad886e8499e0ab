package brief

import "math"

// A fit is a hypothesis of where a burst lies, and how fast it fades.
type fit struct {
	placement
	spread   float64
	evidence float64 // its log-likelihood, against noise alone
}

// evidenceOf sums the evidence of paths that are despread.
func evidenceOf(paths []*path, b *belief, spread float64) (sum float64) {
	for _, p := range paths {
		sum += p.evidence(b, spread)
	}
	return sum
}

// fitSpread returns the likeliest of the spreads, an octave apart, with its evidence.
func fitSpread(evidence func(spread float64) float64) (spread, highest float64) {
	highest = math.Inf(-1)
	for s := maxSpread; s >= minSpread; s /= 2 {
		v := evidence(s)
		if v > highest {
			spread, highest = s, v
		}
	}
	return spread, highest
}

// fitAt despreads the paths at a placement, and fits the spread.
func fitAt(paths []*path, b *belief, at placement) fit {
	for _, p := range paths {
		p.despread(at)
	}
	f := fit{placement: at}
	f.spread, f.evidence = fitSpread(func(spread float64) float64 { return evidenceOf(paths, b, spread) })
	return f
}

// improve returns the placement of f after one Newton step in each of start,
// frequency and drift. It leaves the paths despread there.
func improve(paths []*path, b *belief, f fit) placement {
	evidence := func(at placement) float64 {
		for _, p := range paths {
			p.despread(at)
		}
		return evidenceOf(paths, b, f.spread)
	}
	// The faster the fading, the less a small step in the carrier shows.
	frequencyStep := max(f.spread/2, 0.2/symbolCount)
	steps := []placement{{start: 0.25}, {frequency: frequencyStep}, {drift: 4 * frequencyStep / symbolCount}}
	at := f.placement
	for _, step := range steps {
		before, after := evidence(at.plus(step, -1)), evidence(at.plus(step, 1))
		at = at.plus(step, vertex(before, evidence(at), after))
	}
	for _, p := range paths {
		p.despread(at)
	}
	return at
}

// plus returns p moved by so many steps.
func (p placement) plus(step placement, count float64) placement {
	return placement{start: p.start + count*step.start, frequency: p.frequency + count*step.frequency, drift: p.drift + count*step.drift}
}
