package kernel

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

func TestVectorsMatchTheirFormulas(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	noise := func() []complex64 {
		x := make([]complex64, 100)
		for i := range x {
			x[i] = complex(r.Float32()-0.5, r.Float32()-0.5)
		}
		return x
	}
	a, b, old, x := noise(), noise(), noise(), noise()[:22]
	for name, c := range map[string]struct {
		run  func(dst []complex64)
		want func(i int) complex64
	}{
		"Product":        {func(dst []complex64) { Product(dst, a, b) }, func(i int) complex64 { return a[i] * b[i] }},
		"AddProductConj": {func(dst []complex64) { AddProductConj(dst, a, b, 3) }, func(i int) complex64 { return old[i] + 3*a[i]*cx.Conj(b[i]) }},
		"AddScaled":      {func(dst []complex64) { AddScaled(dst, a, 3) }, func(i int) complex64 { return old[i] + 3*a[i] }},
		"AddTimes":       {func(dst []complex64) { AddTimes(dst, a, b[0]) }, func(i int) complex64 { return old[i] + a[i]*b[0] }},
		"AddBlend":       {func(dst []complex64) { AddBlend(dst, a, 0.25, b[0]) }, func(i int) complex64 { return old[i] + b[0]*complex(real(a[i])+imag(a[i])/4, 0) }},
		"Ramp":           {func(dst []complex64) { Ramp(dst, a[0], b[0]) }, func(i int) complex64 { return a[0] + b[0]*complex(float32(i), 0) }},
		"AddNorms": {func(dst []complex64) {
			sums := slices.Repeat([]float32{2}, len(dst))
			AddNorms(sums, a)
			for i, sum := range sums {
				dst[i] = complex(sum, 0)
			}
		}, func(i int) complex64 { return 2 + a[i]*cx.Conj(a[i]) }},
		"Correlate": {func(dst []complex64) { Correlate(dst, a, b, x) }, func(i int) (sum complex64) {
			for k, v := range x {
				sum += [][]complex64{a, b}[i%2][i/2+k] * cx.Conj(v)
			}
			return sum
		}},
	} {
		for n := range 50 {
			if name == "Correlate" && n%2 == 1 {
				continue
			}
			dst := slices.Clone(old)
			c.run(dst[:n])
			for i, got := range dst {
				want := old[i]
				if i < n {
					want = c.want(i)
				}
				if !(cmplx.Abs(complex128(got-want)) < 1e-5) {
					t.Fatalf("%s of %d: element %d is %v, want %v", name, n, i, got, want)
				}
			}
		}
	}
}
