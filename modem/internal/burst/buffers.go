package burst

import "slices"

// A matrix is rows of samples, one per antenna, over storage that is reused.
type matrix struct {
	rows    [][]complex64
	storage []complex64
}

// reset makes m a matrix of zeros.
func (m *matrix) reset(rows, columns int) {
	m.rows, m.storage = zeroed(m.rows, rows), zeroed(m.storage, rows*columns)
	for r := range m.rows {
		m.rows[r] = chunk(m.storage, r, columns)
	}
}

// zeroed returns n zero values, in the storage of s if they fit.
func zeroed[E any](s []E, n int) []E {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

// chunk returns the i-th run of n elements of s, with no spare capacity.
func chunk[E any](s []E, i, n int) []E { return s[i*n : (i+1)*n : (i+1)*n] }

func norm(z complex64) float32 { return real(z)*real(z) + imag(z)*imag(z) }

func scale(z complex64, r float32) complex64 { return complex(real(z)*r, imag(z)*r) }
