package analyser

import (
	"math"
	"math/cmplx"
)

// A hermitian is a positive definite matrix that is zero beyond a band around its
// diagonal. Only the lower half is stored.
type hermitian struct {
	size, band int
	values     []complex128
}

func newHermitian(size, band int) *hermitian {
	band = min(band, size-1)
	return &hermitian{size, band, make([]complex128, size*(band+1))}
}

// at returns the element of a row and a column from row−band to row.
func (m *hermitian) at(row, column int) *complex128 {
	return &m.values[row*(m.band+1)+m.band+column-row]
}

// factor replaces the matrix by L, where L·Lᴴ is what it was.
func (m *hermitian) factor() {
	for i := range m.size {
		first := max(i-m.band, 0)
		diagonal := real(*m.at(i, i))
		for j := first; j <= i; j++ {
			sum := *m.at(i, j)
			for k := first; k < j; k++ {
				sum -= *m.at(i, k) * cmplx.Conj(*m.at(j, k))
			}
			if j < i {
				*m.at(i, j) = sum * complex(1/real(*m.at(j, j)), 0)
			} else { // rounding can leave a pivot of a singular matrix below 0
				*m.at(i, i) = complex(math.Sqrt(max(real(sum), 1e-9*diagonal, 1e-100)), 0)
			}
		}
	}
}

// solve returns x with L·Lᴴ·x = b. The matrix must have been factored.
func (m *hermitian) solve(b []complex128) []complex128 {
	x := make([]complex128, m.size)
	for i := range x {
		sum := b[i]
		for k := max(i-m.band, 0); k < i; k++ {
			sum -= *m.at(i, k) * x[k]
		}
		x[i] = sum * complex(1/real(*m.at(i, i)), 0)
	}
	for i := m.size - 1; i >= 0; i-- {
		sum := x[i]
		for k := i + 1; k <= min(i+m.band, m.size-1); k++ {
			sum -= cmplx.Conj(*m.at(k, i)) * x[k]
		}
		x[i] = sum * complex(1/real(*m.at(i, i)), 0)
	}
	return x
}

// inner returns Re Σ conj(x)·y.
func inner(x, y []complex128) (sum float64) {
	for i, v := range x {
		sum += real(v)*real(y[i]) + imag(v)*imag(y[i])
	}
	return sum
}
