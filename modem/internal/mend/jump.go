package mend

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

const (
	// The largest jumps sought, and the grids that they are sought on. A slip is most likely near.
	// The largest is a sound buffer of 50 ms at 2400 symbols/s.
	maxOffset, offsetGrid       = 0.16, 0.02     // cycles per symbol
	nearSlip, maxSlip, slipGrid = 16.5, 124, 0.5 // symbols

	maxJumps = 8

	// slack is how many words at an end of a burst need not have shown a jump that lasts to it.
	slack = 2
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
		m.before = before
		m.aliases = aliases
		changed = true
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

// A guess is a jump, and the mean misfit of the better half of some words after it. The rest may
// lie within the jump, or beyond the samples.
type guess struct {
	jump
	misfit float64
}

// rank sorts guesses by how well so many of some words fit, the best first.
func rank(p Probe, guesses []guess, words []int, most int) []guess {
	words = words[:min(most, len(words))]
	misfits, better := make([]float64, len(words)), (len(words)+1)/2
	for i := range guesses {
		g := &guesses[i]
		for k, word := range words {
			misfits[k] = read(p, word, g.offset, g.delay).misfit
		}
		slices.Sort(misfits)
		g.misfit = 0
		for _, misfit := range misfits[:better] {
			g.misfit += misfit / float64(better)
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
		fewest, few, many        = 3, 4, 16 // words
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
	if g.misfit > limit && (float64(p.Period()) > 2*nearSlip || slices.ContainsFunc(words, p.Known)) {
		g = best(rank(p, appendSlips(nil, nearSlip, maxSlip), words, fewest)[:semifinalists])
	}
	return g.jump, g.misfit <= limit
}

// aliasesOf returns a delay and those whole words from it at which some words fit too.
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

// rankAliases puts the likeliest delays of the upset words, from first up to end, first. The preamble's
// known words tell them apart, if the slip has moved any. So does the burst's end, which a delay
// that is too long overshoots.
func rankAliases(s *acquire.Signal, p Probe, delays []float64, first, end int, limit float64) {
	const mostKnown, lastWords = 24, 2
	windows := p.Windows()
	captured := (float64(len(s.Samples[0])) - s.Origin) / s.Step
	misfits := map[float64]int{}
	for _, alias := range delays {
		count := func(i int) {
			if read(p, i, 0, alias).misfit > limit {
				misfits[alias]++
			}
		}
		for i, n := end-1, 0; i >= first && n < mostKnown; i-- {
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
	// Of those that the samples cannot tell apart, the longest that they bear out comes first,
	// then the longer ones, whose end lies beyond them.
	shortest := captured - float64(windows[len(windows)-1].End()+p.Period())
	order := func(delay float64) float64 {
		if delay > shortest {
			return delay
		}
		return 3*maxSlip - delay
	}
	slices.SortFunc(delays, func(a, b float64) int { return cmp.Or(misfits[a]-misfits[b], cmp.Compare(order(a), order(b))) })
}

// undoWhereItFits applies a jump to the words that fit much better after it, if there are any.
func undoWhereItFits(s *acquire.Signal, p Probe, readings []reading, j jump, limit float64) bool {
	const toll = 0.1 // keeps the words that fit neither way out
	moved := readAll(p, acquire.Carrier{Offset: j.offset}, j.delay)
	first, end, gain := bestRun(len(moved), func(i int) float64 { return readings[i].misfit - moved[i].misfit - toll })
	if gain <= notable {
		return false
	}
	if math.Abs(j.delay) > nearSlip && tooFewStay(p, readings, moved, limit) {
		return false // that is no slip, but a preamble that lies elsewhere, where the search will find it
	}
	if j.offset == 0 {
		undoSlip(s, p, first, end, j.delay, func(i int) bool { return readings[i].misfit > limit })
		return true
	}
	var inside, outside complex128
	for i := range moved {
		if i >= first && i < end {
			inside += moved[i].turn.Phasor
		} else if readings[i].misfit < limit {
			outside += readings[i].turn.Phasor
		}
	}
	j.offset += acquire.Frequency(inside) - acquire.Frequency(outside)
	undo(s, p, first, end, j)
	return true
}

// tooFewStay reports whether there are known words, and under two of them fit only where they are.
// One sync word of a false candidate does lie on a real one.
func tooFewStay(p Probe, still, moved []reading, limit float64) bool {
	known, staying := 0, 0
	for i := range still {
		if p.Known(i) {
			known++
			if still[i].misfit <= limit && moved[i].misfit > limit {
				staying++
			}
		}
	}
	return known > 0 && staying < 2
}

// undoSlip moves the words from first up to end, and all from there to one end of the burst. lost
// tells the words that fit nowhere.
func undoSlip(s *acquire.Signal, p Probe, first, end int, delay float64, lost func(word int) bool) {
	windows := p.Windows()
	toEnd := len(windows)-end < first || end >= len(windows)-slack
	j := jump{from: math.Inf(-1), to: math.Inf(1), delay: delay}
	var g gap
	switch {
	case toEnd && first == 0:
		j.apply(s)
		return
	case toEnd:
		g = slipGap(windows, first, -1, delay, lost)
		j.from = g.from
	default:
		g = slipGap(windows, end-1, 1, -delay, lost)
		j.to = g.to
	}
	j.apply(s)
	g.erase(s)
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
	words = words[:min(len(words), near)]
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

// undo applies a step of the carrier to the words from first up to end, and returns it with its extent.
func undo(s *acquire.Signal, p Probe, first, end int, j jump) jump {
	windows := p.Windows()
	j.from, j.to = math.Inf(-1), math.Inf(1)
	toEnd := end >= len(windows)-slack
	fromStart := first == 0 || first <= slack && !toEnd
	var gaps []gap
	if !fromStart {
		g, _, more := between(windows, first-1, first).narrow(s, 0, j.offset)
		j.from = g.from
		j.offset += more
		gaps = append(gaps, g)
	}
	if !toEnd {
		g, more, _ := between(windows, end-1, end).narrow(s, j.offset, 0)
		j.to = g.to
		j.offset += more
		gaps = append(gaps, g)
	}
	j.apply(s)
	for _, g := range gaps {
		g.erase(s)
	}
	return j
}

// shifter delays samples by any fraction.
var shifter = sync.OnceValue(func() *dsp.Interpolator { return phy.NewResampler(12) })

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
