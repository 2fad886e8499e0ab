package mend

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// A cell is a few samples and their mean power.
type cell struct {
	first, end int
	power      float32
}

func measure(s *acquire.Signal, first, end int) cell {
	c := cell{first: first, end: end}
	for _, x := range s.Samples {
		c.power += kernel.Energy(x[first:end]) / float32(max(end-first, 1))
	}
	return c
}

// cut returns the cells of some symbols each that lie in the windows and are not silent.
func cut(s *acquire.Signal, windows []acquire.Window, symbols int) (cells []cell) {
	count := len(windows)
	for _, w := range windows {
		count += w.Length / symbols
	}
	cells = make([]cell, 0, count)
	for _, w := range windows {
		for i, n := 0, max(w.Length/symbols, 1); i < n; i++ {
			first, end := s.Span(float64(w.Start+i*w.Length/n), float64(w.Start+(i+1)*w.Length/n))
			if c := measure(s, first, end); c.power > 0 {
				cells = append(cells, c)
			}
		}
	}
	return cells
}

func powersOf(dst []float32, cells []cell) []float32 {
	for _, c := range cells {
		dst = append(dst, c.power)
	}
	return dst
}

// EraseLoud erases the samples that are far louder than the burst around them.
// occupied is where the burst is not silent, in order of time.
func EraseLoud(s *acquire.Signal, occupied []acquire.Window) (changed bool) {
	const (
		cellSymbols = 2
		stretch     = 256 // cells that share a level, which is taken from twice as many
		quiet       = 0.3 // the share of them that is surely the burst's own

		// Noise passes loud once in ten million cells. Skirts go with what is loud.
		loud, sudden, skirt = 9, 6, 4
		lookBack            = 10 // cells
	)
	cells := cut(s, occupied, cellSymbols)
	var highest, inverse float32
	for _, c := range cells {
		highest, inverse = max(highest, c.power), inverse+1/c.power
	}
	if highest*inverse < loud*float32(len(cells)) { // against the harmonic mean, which is quick and lower
		return false
	}
	var powers []float32
	for at := 0; at < len(cells); at += stretch {
		powers = powersOf(powers[:0], cells[max(min(at-stretch/2, len(cells)-2*stretch), 0):min(max(at+stretch*3/2, 2*stretch), len(cells))])
		level := quantile(powers, quiet)
		first, end := 0, len(s.Samples[0])
		if at > 0 {
			first = cells[at].first
		}
		if at+stretch < len(cells) {
			end = cells[at+stretch].first
		}
		size := int(cellSymbols * s.Step)
		power := func(from int) float32 {
			return measure(s, max(from, 0), min(max(from+size, 0), len(s.Samples[0]))).power
		}
		for from := first; from < end; from += size {
			if power(from) <= loud*level {
				continue
			}
			// A peak of fading comes slowly.
			before := max(measure(s, max(from-lookBack*size, 0), max(from-2*size, 0)).power, level)
			if power(from) <= sudden*before {
				continue
			}
			to := from + size
			for to < len(s.Samples[0]) && power(to) > skirt*before {
				to += size
			}
			if power(from-size) > skirt*before {
				from = max(from-size, 0)
			}
			s.Erase(from, min(to, len(s.Samples[0])))
			from, changed = to-size, true
		}
	}
	return changed
}

// LevelSteps levels the sudden and lasting steps of gain in a burst.
func LevelSteps(s *acquire.Signal, occupied []acquire.Window) (changed bool) {
	const (
		cellSymbols   = 12
		lasting, near = 24, 3 // cells on each side
		least         = 4     // 6 dB; the channel estimate follows less
		largest       = 1e6   // 60 dB; more is a gap in the recording
		most          = 8     // steps
	)
	for range most {
		cells := cut(s, occupied, cellSymbols)
		// contrast returns ln of the level after a place over that before it. A low
		// quantile looks past a neighbour.
		var powers []float32
		contrast := func(at, side int) float64 {
			powers = powersOf(powers[:0], cells[max(at-side, 0):at])
			before := quantile(powers, 0.15)
			powers = powersOf(powers[:0], cells[at:min(at+side, len(cells))])
			return math.Log(float64(quantile(powers, 0.15) / before))
		}
		best, step := 0, math.Log(least)
		for at := 2; at <= len(cells)-2*near; at++ {
			rise := (cells[at].power + cells[at+1].power) / (cells[at-2].power + cells[at-1].power)
			if rise < least && rise*least > 1 {
				continue
			}
			sudden := math.Log(float64(rise))
			if math.Abs(sudden) > math.Abs(step) && math.Abs(contrast(at, lasting)-sudden) < math.Abs(sudden)/3 {
				best, step = at, sudden
			}
		}
		if best == 0 {
			break
		}
		// The step lies in one of the two cells beside the place, so they are left out.
		before, after := cells[max(best-1-near, 0):best-1], cells[best+1:min(best+1+near, len(cells))]
		low, high := mean(before), mean(after)
		if max(low/high, high/low) > largest {
			break
		}
		s.Amplify(edge(s, cells[best-1].first, cells[best].end, low, high), float32(math.Sqrt(float64(low/high))))
		changed = true
	}
	return changed
}

func mean(cells []cell) (power float32) {
	for _, c := range cells {
		power += c.power / float32(len(cells))
	}
	return power
}

// edge returns the likeliest sample at which the power goes from before to after.
func edge(s *acquire.Signal, first, end int, before, after float32) (best int) {
	best = first
	sum, most := 0.0, 0.0
	for at := first; at < end; at++ {
		power := measure(s, at, at+1).power
		sum += float64(power/after-power/before) + math.Log(float64(after/before))
		if sum > most {
			best, most = at+1, sum
		}
	}
	return best
}
