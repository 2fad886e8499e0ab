package cholesky

import (
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

func TestSolveUndoesAProduct(t *testing.T) {
	const size = 9
	random := rand.New(rand.NewPCG(1, 1))
	draw := func() complex128 { return complex(random.Float64()-0.5, random.Float64()-0.5) }
	for _, band := range []int{0, 2, size} {
		m := New(size, band)
		want, product := make([]complex128, size), make([]complex128, size)
		for i := range size {
			want[i] = draw()
			*m.At(i, i) = size // dominant, so the matrix is positive definite
			product[i] += size * want[i]
			for j := max(i-band, 0); j < i; j++ {
				*m.At(i, j) = draw()
				product[i] += *m.At(i, j) * want[j]
				product[j] += cmplx.Conj(*m.At(i, j)) * want[i]
			}
		}
		m.Factor()
		for i, got := range m.Solve(product) {
			if !(cmplx.Abs(got-want[i]) < 1e-12) {
				t.Errorf("band %d, unknown %d: got %v, want %v", band, i, got, want[i])
			}
		}
	}
}
