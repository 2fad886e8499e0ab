// Package scratch holds the storage that the receiver's stages reuse from burst
// to burst.
package scratch

// A Matrix is rows of samples or symbols, one per antenna.
type Matrix struct {
	Rows    [][]complex64
	storage []complex64
}

// Reset makes m a matrix of zeros.
func (m *Matrix) Reset(rows, columns int) {
	m.Rows, m.storage = Zeroed(m.Rows, rows), Zeroed(m.storage, rows*columns)
	for r := range m.Rows {
		m.Rows[r] = Chunk(m.storage, r, columns)
	}
}

// Sized returns n elements of any value, in the storage of s if they fit. New storage
// has a little to spare, since the packets of one stream differ by a few bytes.
func Sized[E any](s []E, n int) []E {
	if n > cap(s) {
		return make([]E, n, n+n/64)
	}
	return s[:n]
}

// Zeroed returns n zero values, in the storage of s if they fit.
func Zeroed[E any](s []E, n int) []E {
	s = Sized(s, n)
	clear(s)
	return s
}

// Chunk returns the i-th run of n elements of s, with no spare capacity.
func Chunk[E any](s []E, i, n int) []E { return s[i*n : (i+1)*n : (i+1)*n] }
