package dsp

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

const (
	// A blanker judges a cell of samples at a time.
	cellSamples = kernel.CellSamples
	aheadCells  = cleanBlock / cellSamples
	pastSymbols = 32

	// A sample with impulseOverLevel times the power around it is an impulse;
	// Gaussian noise gets there once in a million. Its skirts go with it.
	impulseOverLevel = 14
	skirtOverLevel   = 4

	// What lasts longer may be a lone word.
	impulseSymbols = 8
)

// A blanker zeroes the samples that stand far above the level both before and
// after them. The edge of a burst stands above only one of the two.
type blanker struct {
	held    []complex64
	cells   []kernel.Cell // the whole ones held
	past    []float32     // a ring of the energies of the cells last passed
	newest  int
	longest int // impulseSymbols, in samples
}

func newBlanker(samplesPerSymbol int) blanker {
	return blanker{past: make([]float32, max(1, pastSymbols*samplesPerSymbol/cellSamples)), longest: impulseSymbols * samplesPerSymbol}
}

// append takes in a block and passes on all cells but the last aheadCells.
func (b *blanker) append(dst, block []complex64) []complex64 {
	b.held = append(b.held, block...)
	known, whole := len(b.cells), len(b.held)/cellSamples
	b.cells = slices.Grow(b.cells, whole-known)[:whole]
	kernel.Cells(b.cells[known:], b.held[known*cellSamples:])
	cells := max(0, whole-aheadCells)
	for i := range cells {
		// The next cell may hold the same impulse, and one of the rest another.
		c := b.cells[i:][:aheadCells+1]
		energy, peak := c[0][0], c[0][1]
		if peak > impulseOverLevel*b.past[b.newest]/cellSamples {
			energy = b.blank(b.held[i*cellSamples:][:(1+aheadCells)*cellSamples], energy, peak, median(c[2][0], c[3][0], c[4][0]))
		}
		b.newest++
		if b.newest == len(b.past) {
			b.newest = 0
		}
		b.past[b.newest] = energy
	}
	dst = append(dst, b.held[:cells*cellSamples]...)
	b.held = b.held[:copy(b.held, b.held[cells*cellSamples:])]
	b.cells = b.cells[:copy(b.cells, b.cells[cells:])]
	return dst
}

func median(a, b, c float32) float32 { return max(min(a, b), min(max(a, b), c)) }

// blank cleans the first cell of x, given its energy, its peak power and the energy
// of a typical cell after it. It returns the energy that is left.
func (b *blanker) blank(x []complex64, energy, peak, after float32) float32 {
	var before float32
	for _, e := range b.past {
		before += e
	}
	level := max(before/float32(len(b.past)), b.past[b.newest], after) / cellSamples
	if peak <= impulseOverLevel*level || countAbove(x, peak/impulseOverLevel) > b.longest {
		return energy
	}
	for i, v := range x[:cellSamples] {
		if cx.Norm(v) > skirtOverLevel*level {
			x[i] = 0
		}
	}
	return kernel.Energy(x[:cellSamples])
}

func countAbove(x []complex64, level float32) (n int) {
	for _, v := range x {
		if cx.Norm(v) > level {
			n++
		}
	}
	return n
}

// flush passes on the last samples unjudged, as nothing is known of what follows.
func (b *blanker) flush(dst []complex64) []complex64 {
	dst = append(dst, b.held...)
	b.held = b.held[:0]
	b.cells = b.cells[:0]
	b.newest = 0
	clear(b.past)
	return dst
}
