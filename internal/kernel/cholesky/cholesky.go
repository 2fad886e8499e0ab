// Package cholesky solves Hermitian positive definite systems in double precision.
package cholesky

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// A Matrix is zero beyond a band around its diagonal. Only the lower half is stored.
type Matrix struct {
	size, band int
	values     []complex128
}

// New returns a matrix of zeros. A band of size or more makes it dense.
func New(size, band int) *Matrix {
	band = min(band, size-1)
	return &Matrix{size, band, make([]complex128, size*(band+1))}
}

// At returns the element of a row and a column from row−band to row.
func (m *Matrix) At(row, column int) *complex128 {
	return &m.values[row*(m.band+1)+m.band+column-row]
}

// Factor replaces the matrix by L, where L·Lᴴ is what it was.
func (m *Matrix) Factor() {
	for i := range m.size {
		first := max(i-m.band, 0)
		diagonal := real(*m.At(i, i))
		for j := first; j <= i; j++ {
			sum := *m.At(i, j)
			for k := first; k < j; k++ {
				sum -= *m.At(i, k) * cmplx.Conj(*m.At(j, k))
			}
			if j < i {
				*m.At(i, j) = cx.Scale128(sum, 1/real(*m.At(j, j)))
			} else { // rounding can leave a pivot of a singular matrix below 0
				*m.At(i, i) = complex(math.Sqrt(max(real(sum), 1e-9*diagonal, 1e-100)), 0)
			}
		}
	}
}

// Whiten replaces x by L⁻¹·x. The matrix must have been factored.
func (m *Matrix) Whiten(x []complex128) {
	for i, sum := range x {
		for k := max(i-m.band, 0); k < i; k++ {
			sum -= *m.At(i, k) * x[k]
		}
		x[i] = cx.Scale128(sum, 1/real(*m.At(i, i)))
	}
}

// Solve returns x with L·Lᴴ·x = b. The matrix must have been factored.
func (m *Matrix) Solve(b []complex128) []complex128 {
	x := slices.Clone(b[:m.size])
	m.Whiten(x)
	for i := m.size - 1; i >= 0; i-- {
		sum := x[i]
		for k := i + 1; k <= min(i+m.band, m.size-1); k++ {
			sum -= cmplx.Conj(*m.At(k, i)) * x[k]
		}
		x[i] = cx.Scale128(sum, 1/real(*m.At(i, i)))
	}
	return x
}
