package kernel

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
)

// Twiddles returns the factors of a radix-4 pass that joins transforms of length
// q: w²ᵏ for k < q, then wᵏ, then w³ᵏ, with w = e^(−2πi/4q). The order is that
// of the four transforms after bit reversal.
func Twiddles(q int) []complex64 {
	w := make([]complex64, 0, 3*q)
	for _, power := range [...]int{2, 1, 3} {
		for k := range q {
			sin, cos := math.Sincos(-2 * math.Pi * float64(power*k) / float64(4*q))
			w = append(w, complex(float32(cos), float32(sin)))
		}
	}
	return w
}

// Butterfly returns the 4-point DFT of a, c, b, d.
func Butterfly(a, b, c, d complex64) (_, _, _, _ complex64) {
	a, b, c, d = a+b, a-b, c+d, c-d
	d = complex(imag(d), -real(d))
	return a + c, b + d, a - c, b - d
}

// StartTransform is the first pass of a transform. With q a quarter of the length, it puts the
// 4-point DFT of src[j], src[j+q], src[j+2q] and src[j+3q] in dst from places[j] on.
func StartTransform(dst, src []complex64, places []int32) {
	if avx2.Usable && len(places)%4 == 0 {
		avx2.StartTransform(dst[:4*len(places)], src[:4*len(places)], places)
	} else {
		startTransformGo(dst, src, places)
	}
}

func startTransformGo(dst, src []complex64, places []int32) {
	q := len(places)
	a, c, b, d := src[:q], src[q:][:q], src[2*q:][:q], src[3*q:][:q]
	for j, i := range places {
		y := (*[4]complex64)(dst[i : i+4])
		y[0], y[1], y[2], y[3] = Butterfly(a[j], b[j], c[j], d[j])
	}
}

// Radix4 joins each four consecutive transforms in x into one. Their length is a
// multiple of 4, and w holds its [Twiddles].
func Radix4(x, w []complex64) {
	if avx2.Usable {
		avx2.Radix4(x, w, len(w)/3)
	} else {
		radix4Go(x, w)
	}
}

func radix4Go(x, w []complex64) {
	q := len(w) / 3
	wb, wc, wd := w[:q], w[q:][:q], w[2*q:][:q]
	for ; len(x) >= 4*q; x = x[4*q:] {
		a, b, c, d := x[:q], x[q:][:q], x[2*q:][:q], x[3*q:][:q]
		for k := range a {
			a[k], b[k], c[k], d[k] = Butterfly(a[k], mul(b[k], wb[k]), mul(c[k], wc[k]), mul(d[k], wd[k]))
		}
	}
}

// Radix2 joins the transforms in the two halves of x, with w[k] = e^(−2πik/len(x)).
func Radix2(x, w []complex64) {
	a, b := x[:len(w)], x[len(w):][:len(w)]
	if avx2.Usable {
		avx2.Radix2(a, b, w)
	} else {
		radix2Go(a, b, w)
	}
}

func radix2Go(a, b, w []complex64) {
	a, b = a[:len(w)], b[:len(w)]
	for k := range w {
		v := mul(b[k], w[k])
		a[k], b[k] = a[k]+v, a[k]-v
	}
}
