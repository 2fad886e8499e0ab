package kernel

import (
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
)

// Product sets dst[i] to a[i]·b[i].
func Product(dst, a, b []complex64) {
	a, b = a[:len(dst)], b[:len(dst)]
	if avx2.Usable {
		avx2.Product(dst, a, b)
		return
	}
	for i := range dst {
		dst[i] = cx.Mul(a[i], b[i])
	}
}

// AddProductConj adds r·a[i]·b[i]* to dst[i].
func AddProductConj(dst, a, b []complex64, r float32) {
	a, b = a[:len(dst)], b[:len(dst)]
	if avx2.Usable {
		avx2.AddProductConj(dst, a, b, r)
		return
	}
	for i := range dst {
		dst[i] += cx.Scale(cx.MulConj(a[i], b[i]), r)
	}
}

// AddScaled adds r·src[i] to dst[i].
func AddScaled(dst, src []complex64, r float32) {
	src = src[:len(dst)]
	if avx2.Usable {
		avx2.AddScaled(dst, src, r)
		return
	}
	for i, v := range src {
		dst[i] += cx.Scale(v, r)
	}
}

// AddBlend adds gain·(Re w + fraction·Im w) to dst[i], where w = weights[i] is an
// entry of a real table and its step to the next.
func AddBlend(dst, weights []complex64, fraction float32, gain complex64) {
	weights = weights[:len(dst)]
	if avx2.Usable {
		avx2.AddBlend(dst, weights, fraction, gain)
		return
	}
	for i, w := range weights {
		dst[i] += cx.Scale(gain, real(w)+fraction*imag(w))
	}
}

// Ramp sets dst[i] to first + i·step.
func Ramp(dst []complex64, first, step complex64) {
	if avx2.Usable {
		avx2.Ramp(dst, first, step)
		return
	}
	var index float32
	for i := range dst {
		dst[i] = first + cx.Scale(step, index)
		index++
	}
}

// AddNorms adds |src[i]|² to dst[i].
func AddNorms(dst []float32, src []complex64) {
	src = src[:len(dst)]
	if avx2.Usable {
		n := len(dst) &^ 7
		avx2.AddNorms(dst[:n], src)
		dst, src = dst[n:], src[n:]
	}
	for i, v := range src {
		dst[i] += cx.Norm(v)
	}
}

// Correlate sets dst[2l] to Σ even[l+k]·x[k]* over all k, and dst[2l+1] to the same
// of odd. The length of dst must be even.
func Correlate(dst, even, odd, x []complex64) {
	done := 0
	if avx2.Usable && len(dst) > 0 {
		done = len(dst) &^ 15
		reach := len(dst)/2 + len(x) - 1
		avx2.Correlate(dst[:done], even[:reach], odd[:reach], x)
	}
	for l := done / 2; 2*l < len(dst); l++ {
		dst[2*l], dst[2*l+1] = DotConj(even[l:][:len(x)], x), DotConj(odd[l:][:len(x)], x)
	}
}
