package kernel

import "github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"

// Energy returns Σ |x[i]|².
func Energy(x []complex64) float32 {
	if avx2.Usable {
		return avx2.Energy(x)
	}
	return energyGo(x)
}

func energyGo(x []complex64) float32 {
	var re, im float32
	for _, v := range x {
		re, im = re+real(v)*real(v), im+imag(v)*imag(v)
	}
	return re + im
}

// DotConj returns Σ x[i]·conj(y[i]) over i < len(x).
func DotConj(x, y []complex64) complex64 {
	if avx2.Usable {
		return complex(avx2.DotConj(x, y[:len(x)]))
	}
	return dotConjGo(x, y)
}

func dotConjGo(x, y []complex64) complex64 {
	var re, im float32 // by parts: a complex64 product is widened to float64
	for i, w := range y[:len(x)] {
		v := x[i]
		re += real(v)*real(w) + imag(v)*imag(w)
		im += imag(v)*real(w) - real(v)*imag(w)
	}
	return complex(re, im)
}

// Scale sets dst[i] to gain·src[i] for i < len(dst).
func Scale(dst, src []complex64, gain float32) {
	if avx2.Usable {
		avx2.Scale(dst, src[:len(dst)], gain)
	} else {
		scaleGo(dst, src, gain)
	}
}

func scaleGo(dst, src []complex64, gain float32) {
	for i, v := range src[:len(dst)] {
		dst[i] = complex(gain*real(v), gain*imag(v))
	}
}
