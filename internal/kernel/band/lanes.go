package band

import (
	"unsafe"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
)

// The recursions of [System.solveGo] are serial, so the vector kernels cut a system
// into eight stretches that overlap, and solve one in each lane.
const (
	lanes = 8

	// slack is how far past a system's end the last stretch may read.
	slack = lanes * lanes
)

type (
	reals = [lanes]float32
	cell  = [2 * lanes]float32 // real parts, then imaginary
)

// stretches is the storage of the vector solver.
type stretches struct {
	band, b, u, moves   []cell
	precision, variance []reals

	variances, precisions []float32
	shifts                []complex64
}

// solve is [System.solveGo], but that symbols further apart than overlap may be taken
// as known. It reports false, having done nothing, where that would not be quicker.
func (t *stretches) solve(s *System, mean []complex64, precision, priorVariance []float32, overlap int) bool {
	n, w := len(mean), s.width
	if !avx2.Usable || n < 3*overlap+slack {
		return false
	}
	// Lane i holds the symbols from i·hop on.
	hop := (n - 2*overlap + lanes - 1) / lanes
	length := (hop + 2*overlap + lanes - 1) &^ (lanes - 1)
	t.band, t.b = scratch.Sized(t.band, (length+w)*w), scratch.Sized(t.b, length+w)
	t.u, t.moves = scratch.Sized(t.u, w), scratch.Sized(t.moves, length)
	t.precision, t.variance = scratch.Sized(t.precision, length), scratch.Sized(t.variance, length)

	for lag := range w {
		toCells(t.band[lag:], s.Diagonal(lag), length, hop, w)
	}
	toCells(t.b, s.B, length, hop, 1)
	t.variances = scratch.Sized(t.variances, n+slack)
	for k := copy(t.variances, priorVariance); k < len(t.variances); k++ {
		t.variances[k] = 1
	}
	avx2.Transpose(&t.variance[0][0], &t.variances[0], length/lanes, 32, 64, 256, 4*hop, 8*hop, 32)

	// What a stretch's last symbols spill beyond its end is dropped.
	clearEnds := func() {
		clear(t.band[length*w:])
		clear(t.b[length:])
	}
	clearEnds()
	avx2.Factor(t.band, t.b, t.precision, t.variance, w)
	clearEnds()
	avx2.Substitute(t.band, t.b, t.u, t.moves, t.precision, t.variance, w, LeastPrecision)

	t.shifts, t.precisions = scratch.Sized(t.shifts, lanes*length), scratch.Sized(t.precisions, lanes*length)
	avx2.Transpose(floats(t.shifts), &t.moves[0][0], length/4, 8*length, 16*length, 32, 32, 64, 256)
	avx2.Transpose(&t.precisions[0], &t.precision[0][0], length/lanes, 4*length, 8*length, 32, 32, 64, 256)
	for lane, from := 0, 0; lane < lanes; lane++ {
		to := min((lane+1)*hop+overlap, n)
		if lane == lanes-1 {
			to = n
		}
		at := lane*(length-hop) + from
		kernel.AddScaled(mean[from:to], t.shifts[at:], 1)
		copy(precision[from:to], t.precisions[at:])
		from = to
	}
	return true
}

// toCells sets lane i of dst[k·stride] to src[i·hop + k], for k < length.
func toCells(dst []cell, src []complex64, length, hop, stride int) {
	_, _ = dst[(length-1)*stride], src[(lanes-1)*hop+length-1]
	avx2.Transpose(&dst[0][0], floats(src), length/4, 32, 64*stride, 256*stride, 8*hop, 16*hop, 32)
}

func floats(x []complex64) *float32 { return (*float32)(unsafe.Pointer(&x[0])) }
