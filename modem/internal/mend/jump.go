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
	// The largest jumps sought, and the grids that they are sought on. A slip is most likely near.
	// The largest is a sound buffer of 50 ms at 2400 symbols/s.
	maxOffset, offsetGrid       = 0.16, 0.02     // cycles per symbol
	nearSlip, maxSlip, slipGrid = 16.5, 124, 0.5 // symbols

	maxJumps = 8
)

// A jump is a stretch of a burst that lies off in carrier or in time.
type jump struct {
	from, to      float64 // symbols
	offset, delay float64
}

// Jumps finds and undoes the jumps in one burst.
type Jumps struct {
	probe   Probe
	before  acquire.Signal // the last jump was undone
	aliases []float64      // other delays that fit its words as well, the likeliest first
}

// Mend undoes jumps of the carrier and slips of the samples in the signal that p reads. It
// erases the gap between two words in which each one lies.
func (m *Jumps) Mend(s *acquire.Signal, p Probe) (changed bool) {
	m.probe = p
	for range maxJumps {
		readings := readAll(p, acquire.Carrier{}, 0)
		first, end, limit := upset(s, p, readings)
		words := witnesses(readings, first, end, limit)
		j, ok := search(p, words, limit)
		if !ok {
			return smallStep(s, p, readings) || eraseEnd(s, p, first, end) || changed
		}
		var aliases []float64
		if j.offset == 0 {
			aliases = aliasesOf(p, j.delay, words, limit)
			rankAliases(s, p, aliases, first, end, limit)
			j.delay, aliases = aliases[0], aliases[1:]
		}
		before := s.Clone()
		if !undoWhereItFits(s, p, readings, j, limit) {
			return smallStep(s, p, readings) || changed
		}
		m.before, m.aliases, changed = before, aliases, true
	}
	return changed
}

// Alias takes the last slip for another that the words could not tell from it. s is the signal
// that was mended.
func (m *Jumps) Alias(s *acquire.Signal) bool {
	if len(m.aliases) == 0 {
		return false
	}
	j := jump{delay: m.aliases[0]}
	m.aliases = m.aliases[1:]
	*s = m.before.Fork()
	readings := readAll(m.probe, acquire.Carrier{}, 0)
	_, _, limit := upset(s, m.probe, readings)
	return undoWhereItFits(s, m.probe, readings, j, limit)
}

// A guess is a jump, and the mean misfit of some words after it.
type guess struct {
	jump
	misfit float64
}

// rank sorts guesses by how well so many of some words fit, the best first.
func rank(p Probe, guesses []guess, words []int, most int) []guess {
	words = words[:min(most, len(words))]
	for i := range guesses {
		g := &guesses[i]
		g.misfit = 0
		for _, word := range words {
			g.misfit += read(p, word, g.offset, g.delay).misfit / float64(len(words))
		}
	}
	slices.SortStableFunc(guesses, func(a, b guess) int { return cmp.Compare(a.misfit, b.misfit) })
	return guesses
}

// appendSlips appends those beyond one size up to another, early and late.
func appendSlips(guesses []guess, beyond, upTo float64) []guess {
	for delay := beyond + slipGrid; delay <= upTo; delay += slipGrid {
		guesses = append(guesses, guess{jump: jump{delay: delay}}, guess{jump: jump{delay: -delay}})
	}
	return guesses
}

// search returns the jump after which some words fit, to within a limit.
func search(p Probe, words []int, limit float64) (j jump, ok bool) {
	const (
		fewest, few, many        = 2, 4, 16 // words
		semifinalists, finalists = 32, 8
	)
	if len(words) == 0 {
		return j, false
	}
	best := func(guesses []guess) guess {
		g := rank(p, rank(p, guesses, words, few)[:finalists], words, many)[0]
		for _, share := range [...]float64{0.5, 0.25} {
			before, after := g, g
			if g.offset != 0 {
				before.offset -= share * offsetGrid
				after.offset += share * offsetGrid
			} else {
				before.delay -= share * slipGrid
				after.delay += share * slipGrid
			}
			g = rank(p, []guess{g, before, after}, words, many)[0]
		}
		return g
	}
	var near []guess
	for offset := offsetGrid; offset <= maxOffset+offsetGrid/2; offset += offsetGrid {
		near = append(near, guess{jump: jump{offset: offset}}, guess{jump: jump{offset: -offset}})
	}
	g := best(appendSlips(near, 0, nearSlip))
	// Words side by side fit at a near slip too, if at any.
	if g.misfit > limit && (float64(p.Period()) > 2*nearSlip || p.Known(words[0])) {
		g = best(rank(p, appendSlips(nil, nearSlip, maxSlip), words, fewest)[:semifinalists])
	}
	return g.jump, g.misfit <= limit
}

// aliasesOf returns a delay and those whole words from it at which some words fit too, the
// longest first.
func aliasesOf(p Probe, delay float64, words []int, limit float64) (delays []float64) {
	const few = 4 // words: at another delay some may lie across the slip
	period := float64(p.Period())
	for n := max(math.Floor((maxSlip-delay)/period), 0); n >= 0 || delay+n*period >= -maxSlip; n-- {
		alias := delay + n*period
		fits := func(word int) bool { return read(p, word, 0, alias).misfit <= limit }
		if n == 0 || slices.ContainsFunc(words[:min(few, len(words))], fits) {
			delays = append(delays, alias)
		}
	}
	return delays
}

// rankAliases puts the likeliest delays of the upset words, from first up to end, first. The head's
// known words tell them apart, if the slip has moved any. So does the burst's end, which a delay
// that is too long overshoots.
func rankAliases(s *acquire.Signal, p Probe, delays []float64, first, end int, limit float64) {
	const mostOfHead, lastWords = 24, 2
	windows := p.Windows()
	captured := (float64(len(s.Samples[0])) - s.Origin) / s.Step
	misfits := map[float64]int{}
	for _, alias := range delays {
		count := func(i int) {
			if read(p, i, 0, alias).misfit > limit {
				misfits[alias]++
			}
		}
		for i, n := end-1, 0; i >= first && n < mostOfHead; i-- {
			if p.Known(i) {
				count(i)
				n++
			}
		}
		for i, n := len(windows)-1, 0; i >= 0 && n < lastWords && first > 0; i-- {
			if float64(windows[i].End())+alias < captured {
				count(i)
				n++
			}
		}
	}
	slices.SortStableFunc(delays, func(a, b float64) int { return misfits[a] - misfits[b] })
}

// undoWhereItFits applies a jump to the words that fit much better after it, if there are any.
func undoWhereItFits(s *acquire.Signal, p Probe, readings []reading, j jump, limit float64) bool {
	const toll = 0.1 // keeps the words that fit neither way out
	moved := readAll(p, acquire.Carrier{Offset: j.offset}, j.delay)
	first, end, gain := bestRun(len(moved), func(i int) float64 { return readings[i].misfit - moved[i].misfit - toll })
	if gain <= notable {
		return false
	}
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
	j = undo(s, p, first, end, j)
	if j.delay != 0 {
		eraseLost(s, p, readings, j, limit)
	}
	return true
}

// eraseLost widens the gap of a slip over the words beside it that the slip has destroyed.
func eraseLost(s *acquire.Signal, p Probe, readings []reading, j jump, limit float64) {
	windows := p.Windows()
	for i, w := range windows {
		before, after := float64(w.End()) <= j.from, float64(w.Start) >= j.to
		near := before && j.from-float64(w.End()) < math.Abs(j.delay) || after && float64(w.Start)-j.to < math.Abs(j.delay)
		if near && readings[i].misfit > limit {
			between(windows, i-1, i+1).erase(s)
		}
	}
}

// eraseEnd erases the end of a burst if only its last word is upset. A slip may have moved that
// beyond the samples.
func eraseEnd(s *acquire.Signal, p Probe, first, end int) bool {
	windows := p.Windows()
	if end != len(windows) || first != end-1 {
		return false
	}
	between(windows, first-1, end).erase(s)
	return true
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
		g, more := between(windows, first-1, first), 0.0
		if offset != 0 {
			g, _, more = g.narrow(s, 0, offset)
		}
		j.from, j.offset, gaps = g.from, offset+more, append(gaps, g)
	}
	if end < len(windows) && !toEnd {
		g, more := between(windows, end-1, end), 0.0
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
	// What has come from beyond the samples says nothing.
	samples, moved := len(s.Samples[0]), int(j.delay*s.Step)
	if end+moved > samples {
		s.Erase(max(samples-moved, first), end)
	}
	if first+moved < 0 {
		s.Erase(first, min(-moved, end))
	}
}
