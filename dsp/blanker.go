package dsp

import "github.com/pilotless-sdr/pilotless/dsp/kernel"

const (
	// A blanker judges a cell of samples at a time.
	cellSamples = 16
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
	held     []complex64
	energies []float32 // of the whole cells held
	past     []float32 // a ring of the energies of the cells last passed
	newest   int
	longest  int // impulseSymbols, in samples
}

func newBlanker(samplesPerSymbol int) blanker {
	return blanker{past: make([]float32, max(1, pastSymbols*samplesPerSymbol/cellSamples)), longest: impulseSymbols * samplesPerSymbol}
}

// append takes in a block and passes on all cells but the last aheadCells.
func (b *blanker) append(dst, block []complex64) []complex64 {
	b.held = append(b.held, block...)
	for at := len(b.energies) * cellSamples; at+cellSamples <= len(b.held); at += cellSamples {
		b.energies = append(b.energies, kernel.Energy(b.held[at:at+cellSamples]))
	}
	cells := max(0, len(b.energies)-aheadCells)
	for i := range cells {
		// The next cell may hold the same impulse, and one of the rest another.
		e := b.energies[i:][:aheadCells+1]
		b.blank(b.held[i*cellSamples:][:(1+aheadCells)*cellSamples], e[0], median(e[2], e[3], e[4]))
	}
	dst = append(dst, b.held[:cells*cellSamples]...)
	b.held = b.held[:copy(b.held, b.held[cells*cellSamples:])]
	b.energies = b.energies[:copy(b.energies, b.energies[cells:])]
	return dst
}

func median(a, b, c float32) float32 { return max(min(a, b), min(max(a, b), c)) }

// blank cleans the first cell of x, given its energy and that of a typical cell
// after it.
func (b *blanker) blank(x []complex64, energy, after float32) {
	var before float32
	for _, e := range b.past {
		before += e
	}
	level := max(before/float32(len(b.past)), b.past[b.newest], after) / cellSamples
	if energy > impulseOverLevel*level {
		cell := x[:cellSamples]
		if peak := peakPower(cell); peak > impulseOverLevel*level && countAbove(x, peak/impulseOverLevel) <= b.longest {
			for i, v := range cell {
				if power(v) > skirtOverLevel*level {
					cell[i] = 0
				}
			}
			energy = kernel.Energy(cell)
		}
	}
	if b.newest++; b.newest == len(b.past) {
		b.newest = 0
	}
	b.past[b.newest] = energy
}

func power(v complex64) float32 { return real(v)*real(v) + imag(v)*imag(v) }

func peakPower(x []complex64) (peak float32) {
	for _, v := range x {
		if p := power(v); p > peak {
			peak = p
		}
	}
	return peak
}

func countAbove(x []complex64, level float32) (n int) {
	for _, v := range x {
		if power(v) > level {
			n++
		}
	}
	return n
}

// flush passes on the last samples unjudged, as nothing is known of what follows.
func (b *blanker) flush(dst []complex64) []complex64 {
	dst = append(dst, b.held...)
	b.held, b.energies, b.newest = b.held[:0], b.energies[:0], 0
	clear(b.past)
	return dst
}
