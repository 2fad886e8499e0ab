package band

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
)

// randomSystem returns that of a channel with w taps, and priors of which some are sure.
func randomSystem(n, w int) (s *System, variances []float32) {
	r := rand.New(rand.NewPCG(uint64(n), uint64(w)))
	gauss := func() complex128 { return complex(r.NormFloat64(), r.NormFloat64()) }
	h := make([]complex128, w)
	for l := range h {
		h[l] = gauss() * complex(2/float64(1+2*l), 0)
	}
	s = new(System)
	s.Reset(n, w)
	for k := range n {
		for lag := range min(w, n-k) {
			for l := lag; l < w; l++ {
				s.Diagonal(lag)[k] += complex64(cmplx.Conj(h[l]) * h[l-lag])
			}
		}
		s.B[k], variances = complex64(gauss()), append(variances, []float32{1, 0.3, 0.05, 1e-6}[r.IntN(4)])
	}
	return s, variances
}

func TestSolveMatchesDenseInverse(t *testing.T) {
	const n = 30
	for _, w := range []int{1, 2, 5} {
		s, variances := randomSystem(n, w)
		dense, b := mat.NewDense(2*n, 2*n, nil), mat.NewVecDense(2*n, nil) // real parts, then imaginary
		set := func(i, j int, a complex128) {
			dense.Set(i, j, real(a))
			dense.Set(n+i, n+j, real(a))
			dense.Set(i, n+j, -imag(a))
			dense.Set(n+i, j, imag(a))
		}
		for k := range n {
			for lag := 1; lag < min(w, n-k); lag++ {
				set(k, k+lag, complex128(s.Diagonal(lag)[k]))
				set(k+lag, k, cmplx.Conj(complex128(s.Diagonal(lag)[k])))
			}
			set(k, k, complex(float64(real(s.Diagonal(0)[k]))+1/float64(variances[k]), 0))
			b.SetVec(k, float64(real(s.B[k])))
			b.SetVec(n+k, float64(imag(s.B[k])))
		}
		var inverse mat.Dense
		var move mat.VecDense
		if err := inverse.Inverse(dense); err != nil {
			t.Fatal(err)
		}
		move.MulVec(&inverse, b)
		mean, precision := make([]complex64, n), make([]float32, n)
		s.solveGo(mean, precision, variances)
		for k := range n {
			want := 1/inverse.At(k, k) - 1/float64(variances[k])
			expectSymbol(t, k, mean[k], precision[k], complex(move.AtVec(k), move.AtVec(n+k))/complex(inverse.At(k, k)*want, 0), want)
		}
	}
}

func expectSymbol(t *testing.T, k int, mean complex64, precision float32, wantMean complex128, wantPrecision float64) {
	t.Helper()
	if !(cmplx.Abs(complex128(mean)-wantMean) < 1e-3 && math.Abs(float64(precision)/wantPrecision-1) < 1e-3) {
		t.Fatalf("symbol %d is %v at precision %v, want %v at %v", k, mean, precision, wantMean, wantPrecision)
	}
}

func TestLanesMatchOneSystem(t *testing.T) {
	var vector stretches
	for _, c := range []struct{ n, w int }{{2500, 9}, {64, 1}, {301, 1}, {300, 2}, {1001, 3}, {700, 35}} {
		s, variances := randomSystem(c.n, c.w)
		mean, precision := slices.Repeat([]complex64{1i}, c.n), make([]float32, c.n)
		wantMean, wantPrecision := slices.Clone(mean), slices.Clone(precision)
		if vector.solve(s, mean, precision, variances, Overlap(c.w)) != avx2.Usable {
			t.Fatalf("%+v did not go to the kernels", c)
		}
		s.solveGo(wantMean, wantPrecision, variances)
		for k := 0; avx2.Usable && k < c.n; k++ {
			expectSymbol(t, k, mean[k], precision[k], complex128(wantMean[k]), float64(wantPrecision[k]))
		}
	}
}
