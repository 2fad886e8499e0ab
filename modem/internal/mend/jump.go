package mend

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

const (
	// The largest jumps sought, and the grids that they are sought on.
	maxOffset, offsetGrid = 0.16, 0.02 // cycles per symbol
	maxSlip, slipGrid     = 16.5, 0.5  // symbols

	maxJumps = 8
)

// A jump is a stretch of a burst that lies off in carrier or in time.
type jump struct {
	from, to      float64 // symbols
	offset, delay float64
}

// Jumps finds and undoes the jumps in one burst.
type Jumps struct {
	last    jump
	aliases []float64 // other delays that fit the last jump's words as well
}

// Mend undoes jumps of the carrier and slips of the samples. It erases the gap
// between two words in which each one lies.
func (m *Jumps) Mend(s *acquire.Signal, p Probe) (changed bool) {
	for range maxJumps {
		readings := readAll(p, acquire.Carrier{}, 0)
		first, end, j, ok := search(s, p, readings)
		if !ok {
			return smallStep(s, p, readings) || changed
		}
		m.last, m.aliases, changed = undo(s, p, first, end, j), nil, true
		// Words side by side fit as well a whole word further on.
		for _, words := range [...]float64{-1, 1, -2, 2} {
			if delay := j.delay + words*float64(p.Period()); j.offset == 0 && math.Abs(delay) <= maxSlip {
				m.aliases = append(m.aliases, delay)
			}
		}
	}
	return changed
}

// Alias takes the last slip for another that the words could not tell from it.
func (m *Jumps) Alias(s *acquire.Signal) bool {
	if len(m.aliases) == 0 {
		return false
	}
	more := m.last
	more.delay = m.aliases[0] - m.last.delay
	more.apply(s)
	m.last.delay, m.aliases = m.aliases[0], m.aliases[1:]
	return true
}

// search returns the words, from first up to end, that fit much better after a jump.
func search(s *acquire.Signal, p Probe, readings []reading) (first, end int, j jump, ok bool) {
	const few, many, finalists = 4, 16, 8 // words for all guesses, and for the best
	first, end, limit := upset(s, p, readings)
	if first == end {
		return 0, 0, j, false
	}
	judges := witnesses(readings, first, end, limit)
	type guess struct {
		jump
		misfit float64
	}
	judge := func(guesses []guess, words int) []guess {
		for g := range guesses {
			guesses[g].misfit = 0
			for _, i := range judges[:min(words, len(judges))] {
				guesses[g].misfit += read(p, i, guesses[g].offset, guesses[g].delay).misfit / float64(min(words, len(judges)))
			}
		}
		slices.SortStableFunc(guesses, func(a, b guess) int { return cmp.Compare(a.misfit, b.misfit) })
		return guesses
	}
	var guesses []guess
	for offset := offsetGrid; offset <= maxOffset+offsetGrid/2; offset += offsetGrid {
		guesses = append(guesses, guess{jump: jump{offset: offset}}, guess{jump: jump{offset: -offset}})
	}
	for delay := slipGrid; delay <= maxSlip; delay += slipGrid {
		guesses = append(guesses, guess{jump: jump{delay: delay}}, guess{jump: jump{delay: -delay}})
	}
	best := judge(judge(guesses, few)[:finalists], many)[0]
	for _, share := range [...]float64{0.5, 0.25} {
		before, after := best, best
		if best.offset != 0 {
			before.offset, after.offset = best.offset-share*offsetGrid, best.offset+share*offsetGrid
		} else {
			before.delay, after.delay = best.delay-share*slipGrid, best.delay+share*slipGrid
		}
		best = judge([]guess{best, before, after}, many)[0]
	}
	if best.misfit > limit {
		return 0, 0, j, false
	}

	const toll = 0.1 // keeps the words that fit neither way out
	j, moved := best.jump, readAll(p, acquire.Carrier{Offset: best.offset}, best.delay)
	first, end, gain := bestRun(len(moved), func(i int) float64 { return readings[i].misfit - moved[i].misfit - toll })
	if j.offset != 0 {
		var inside, outside complex128
		for i := range moved {
			if i >= first && i < end {
				inside += moved[i].turn.Phasor
			} else if readings[i].misfit < limit {
				outside += readings[i].turn.Phasor
			}
		}
		j.offset += acquire.Frequency(inside) - acquire.Frequency(outside)
	}
	return first, end, j, gain > notable
}

// witnesses returns the upset words by which to judge a jump, the strongest first. They lie
// near the part that fits, and so belong to one jump if there are several.
func witnesses(readings []reading, first, end int, limit float64) (words []int) {
	const near = 48 // words
	for i := first; i < end; i++ {
		if readings[i].misfit > limit {
			words = append(words, i)
		}
	}
	if first == 0 {
		slices.Reverse(words)
	}
	if len(words) > 1 { // the jump may lie within the first
		words = words[1:min(len(words), near)]
	}
	slices.SortStableFunc(words, func(a, b int) int { return cmp.Compare(readings[b].power, readings[a].power) })
	return words
}

// smallStep undoes a step of the carrier so small that single words still fit.
func smallStep(s *acquire.Signal, p Probe, readings []reading) bool {
	fit := acquire.FitCarrier(turnsOf(readings))
	if math.Abs(fit.Step.Size()) < untracked || !fit.Beats(fit.Step.Length()) {
		return false
	}
	undo(s, p, fit.Step.From, len(readings), jump{offset: fit.Step.Size()})
	return true
}

// undo applies a jump to the words from first up to end, and returns it with its extent.
func undo(s *acquire.Signal, p Probe, first, end int, j jump) jump {
	const slack = 2 // words at an end that need not have told
	windows := p.Windows()
	j.from, j.to = math.Inf(-1), math.Inf(1)
	// A slip lasts to one end of the burst.
	toEnd := end >= len(windows)-slack || j.delay != 0 && len(windows)-end < first
	fromStart := !toEnd && (first <= slack || j.delay != 0)
	var gaps []gap
	offset := j.offset
	if first > 0 && !fromStart {
		g, more := gap{float64(windows[first-1].End()) + slack, float64(windows[first].Start) - slack}, 0.0
		if offset != 0 {
			g, _, more = g.narrow(s, 0, offset)
		}
		j.from, j.offset, gaps = g.from, offset+more, append(gaps, g)
	}
	if end < len(windows) && !toEnd {
		g, more := gap{float64(windows[end-1].End()) + slack, float64(windows[end].Start) - slack}, 0.0
		if offset != 0 {
			g, more, _ = g.narrow(s, j.offset, 0)
		}
		j.to, j.offset, gaps = g.to, j.offset+more, append(gaps, g)
	}
	j.apply(s)
	for _, g := range gaps {
		g.erase(s)
	}
	return j
}

// shifter delays samples by any fraction: a sinc under a Hann window.
var shifter = sync.OnceValue(func() *dsp.Interpolator {
	const half = 12
	return dsp.NewInterpolator(func(t float64) float64 {
		if t == 0 {
			return 1
		}
		return math.Sin(math.Pi*t) / (math.Pi * t) * (1 + math.Cos(math.Pi*t/half)) / 2
	}, half)
})

func (j jump) apply(s *acquire.Signal) {
	first, end := s.Span(j.from, j.to)
	for _, x := range s.Writable() {
		if j.delay != 0 {
			shifter().Sample(x[first:end], slices.Clone(x), float64(first)+j.delay*s.Step, 1)
		}
		dsp.Rotate(x[first:end], x[first:end], 0, -j.offset/s.Step)
	}
	s.Blank()
}
