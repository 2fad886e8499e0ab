package cancel

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// longestImpulse is in symbols. What lasts longer may be a word, or a neighbour that is keyed.
const longestImpulse = 12

// blockSymbols share a level, against which impulses are judged.
const blockSymbols = 128

// A blanker finds impulses. It holds only scratch space, and the zero value is ready to use.
type blanker struct {
	powers, received, sorted []float32
	found                    []acquire.Window
}

// find returns the short runs of samples in which the residual of y stands far above its level
// around them, in order of time. It returns none unless they hold much of its power.
func (b *blanker) find(residual, y [][]complex64, samplesPerSymbol int) []acquire.Window {
	const (
		// A run must reach peak times the median power, which Gaussian noise does once in
		// 10⁴ samples. It lasts while the power is above skirt times that, and half a symbol more.
		peak, skirt = 13, 6

		// The level is at least this share of y's, or one wrong symbol would pass for an impulse.
		leastLevel = 0.125

		// No sample counts for more than most times the median towards the share.
		most, leastShare = 1e3, 0.2
	)
	b.powers = scratch.Zeroed(b.powers, len(residual[0]))
	b.received = scratch.Zeroed(b.received, len(residual[0]))
	for a, r := range residual {
		kernel.AddNorms(b.powers, r)
		kernel.AddNorms(b.received, y[a][:len(r)])
	}
	longest, block := longestImpulse*samplesPerSymbol, blockSymbols*samplesPerSymbol
	b.markBlanked(y, longest)
	b.found = b.found[:0]
	var loud, total float32
	var run acquire.Window
	for from := 0; from < len(b.powers); from += block {
		to := min(from+block, len(b.powers))
		// At the edge of a burst, the louder side gives the level.
		level := max(b.median(b.powers, from-block/2, to), b.median(b.powers, from, to+block/2))
		level = max(level, leastLevel*b.median(b.received, from, to))
		for at := from; at < to && level > 0; at++ {
			power := min(b.powers[at], most*level)
			total += power
			if at >= run.End() && power > peak*level {
				run = b.grow(at, skirt*level, samplesPerSymbol)
				if run.Length <= longest {
					b.found = append(b.found, run)
				}
			}
			if at < run.End() && run.Length <= longest {
				loud += power
			}
		}
	}
	if loud < leastShare*total {
		return nil
	}
	return b.found
}

// median returns that of about 32 of some powers between two samples.
func (b *blanker) median(powers []float32, from, to int) float32 {
	powers = powers[max(from, 0):min(to, len(powers))]
	b.sorted = b.sorted[:0]
	for i := 0; i < len(powers); i += len(powers)/32 | 1 {
		b.sorted = append(b.sorted, powers[i])
	}
	slices.Sort(b.sorted)
	return b.sorted[len(b.sorted)/2]
}

// grow returns the run around a sample, up to the last powers above a level that follow
// each other within reach samples.
func (b *blanker) grow(at int, level float32, reach int) acquire.Window {
	first, last := at, at
	for i := at + 1; i < len(b.powers) && i <= last+reach; i++ {
		if b.powers[i] > level {
			last = i
		}
	}
	for i := at - 1; i >= 0 && i >= first-reach; i-- {
		if b.powers[i] > level {
			first = i
		}
	}
	first = max(first-reach/2, 0)
	last = min(last+reach/2, len(b.powers)-1)
	return acquire.Window{Start: first, Length: last + 1 - first}
}

// markBlanked gives infinite power to the runs of zeros, up to some length, that the tuner has
// made of impulses.
func (b *blanker) markBlanked(samples [][]complex64, longest int) {
	for _, y := range samples {
		zeros := 0
		for i, v := range y[:len(b.powers)] {
			if v == 0 {
				zeros++
				continue
			}
			for ; zeros > 0 && zeros <= longest; zeros-- {
				b.powers[i-zeros] = float32(math.Inf(1))
			}
			zeros = 0
		}
	}
}

func blank(x []complex64, runs []acquire.Window) {
	for _, w := range runs {
		clear(x[w.Start:w.End()])
	}
}
