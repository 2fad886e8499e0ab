package kernel

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
)

// In this file, an element's result never depends on where in a slice it lies, so
// that streams can be cut anywhere.

// mul returns a·b by parts: Go widens a complex64 product to float64.
func mul(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

// Mul sets dst[i] to a[i]·b[i]·c.
func Mul(dst, a, b []complex64, c complex64) {
	if avx2.Usable {
		avx2.Mul(dst, a[:len(dst)], b[:len(dst)], c)
	} else {
		mulGo(dst, a, b, c)
	}
}

func mulGo(dst, a, b []complex64, c complex64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = mul(a[i], mul(b[i], c))
	}
}

// AddProducts adds a[i]·b[i] to dst[i].
func AddProducts(dst, a, b []complex64) {
	if avx2.Usable {
		avx2.AddProducts(dst, a[:len(dst)], b[:len(dst)])
	} else {
		addProductsGo(dst, a, b)
	}
}

func addProductsGo(dst, a, b []complex64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] += mul(a[i], b[i])
	}
}

// AddTimes adds src[i]·c to dst[i].
func AddTimes(dst, src []complex64, c complex64) {
	if avx2.Usable {
		avx2.AddTimes(dst, src[:len(dst)], c)
	} else {
		addTimesGo(dst, src, c)
	}
}

func addTimesGo(dst, src []complex64, c complex64) {
	for i, v := range src[:len(dst)] {
		dst[i] += mul(v, c)
	}
}

// Power sets dst[i] to |src[i]|².
func Power(dst []float32, src []complex64) {
	n := avx2.Bulk(len(dst))
	if n > 0 {
		avx2.Power(dst[:n], src[:n])
	}
	powerGo(dst[n:], src[n:])
}

func powerGo(dst []float32, src []complex64) {
	for i, v := range src[:len(dst)] {
		dst[i] = real(v)*real(v) + imag(v)*imag(v)
	}
}

// CellSamples is how many samples make a Cell.
const CellSamples = 16

// A Cell is the sum and the largest of some samples' powers.
type Cell = [2]float32

// Cells sets each of dst from the next CellSamples of src, which must be finite.
func Cells(dst []Cell, src []complex64) {
	if avx2.Usable {
		avx2.Cells(dst, src[:CellSamples*len(dst)])
	} else {
		cellsGo(dst, src)
	}
}

func cellsGo(dst []Cell, src []complex64) {
	for i := range dst {
		var sum float32
		var peak uint32 // powers order like their bits
		for _, v := range src[CellSamples*i:][:CellSamples] {
			p := real(v)*real(v) + imag(v)*imag(v)
			sum, peak = sum+p, max(peak, math.Float32bits(p))
		}
		dst[i] = Cell{sum, math.Float32frombits(peak)}
	}
}

// Within reports whether no part of x is NaN or beyond ±limit.
func Within(x []complex64, limit float32) bool {
	if avx2.Usable {
		return avx2.Within(x, limit)
	}
	return withinGo(x, limit)
}

func withinGo(x []complex64, limit float32) bool {
	top := math.Float32bits(limit) << 1 // without their signs, floats order like their bits
	for _, v := range x {
		if math.Float32bits(real(v))<<1 > top || math.Float32bits(imag(v))<<1 > top {
			return false
		}
	}
	return true
}
