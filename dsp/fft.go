package dsp

import (
	"math/bits"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// An FFT is the plan of a discrete Fourier transform. It is immutable, and safe
// for concurrent use.
type FFT struct {
	reversed []int32       // each index with its bits in reverse order
	radix4   [][]complex64 // twiddles of the passes after the first
	radix2   []complex64   // of a last pass, unless the length is a power of 4
}

// NewFFT plans a transform of n points. It panics unless n is a power of two.
func NewFFT(n int) *FFT {
	if n < 1 || n&(n-1) != 0 {
		panic("dsp: the length of an FFT must be a power of two")
	}
	order := bits.TrailingZeros(uint(n))
	f := &FFT{reversed: make([]int32, n)}
	for i := range f.reversed {
		f.reversed[i] = int32(bits.Reverse32(uint32(i)) >> (32 - order))
	}
	for q := 4; 4*q <= n; q *= 4 {
		f.radix4 = append(f.radix4, kernel.Twiddles(q))
	}
	if order%2 == 1 {
		f.radix2 = make([]complex64, n/2)
		fillPowers(f.radix2, cx.Phasor(-1/float64(n)))
	}
	return f
}

// Forward sets dst[k] to Σ src[j]·e^(−2πi·jk/n), without scaling. Both hold n
// points. dst may be src, which is somewhat slower.
func (f *FFT) Forward(dst, src []complex64) {
	n := len(f.reversed)
	dst, src = dst[:n], src[:n]
	if &dst[0] == &src[0] || n < 4 {
		copy(dst, src)
		f.startInPlace(dst)
	} else {
		kernel.StartTransform(dst, src, f.reversed[:n/4])
	}
	for _, w := range f.radix4 {
		kernel.Radix4(dst, w)
	}
	kernel.Radix2(dst, f.radix2)
}

func (f *FFT) startInPlace(x []complex64) {
	for i, j := range f.reversed {
		if i < int(j) {
			x[i], x[j] = x[j], x[i]
		}
	}
	for ; len(x) >= 4; x = x[4:] {
		x[0], x[1], x[2], x[3] = kernel.Butterfly(x[0], x[1], x[2], x[3])
	}
}
