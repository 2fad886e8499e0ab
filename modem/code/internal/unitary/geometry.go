package unitary

import "math/cmplx"

// negligible is the largest 1−d² that is taken for rounding, and so for zero.
const negligible = 1e-9

// A matrix is M×M, in the top left corner.
type matrix [MaxAntennas][MaxAntennas]complex128

// A geometry measures pairs of signals quickly enough for a search, which
// changes U and Cols in place.
type geometry struct {
	Constellation
	turn       []complex128 // the Size-th roots of unity
	dft        []complex128 // the Length-th roots of unity
	corr, work matrix
}

func newGeometry(c Constellation) *geometry {
	return &geometry{Constellation: c, turn: roots(c.Size), dft: roots(c.Length())}
}

func roots(n int) []complex128 {
	r := make([]complex128, n)
	for k := range r {
		r[k] = root(k, n)
	}
	return r
}

// correlation returns C = Φ₀ᴴΦ_delta for signals scaled to orthonormal
// columns. A differential signal V counts as the two blocks [I; V]/√2.
func (g *geometry) correlation(delta int) *matrix {
	if g.Differential() {
		for m, u := range g.U {
			g.corr[m][m] = (1 + g.turn[u*delta&(g.Size-1)]) * 0.5
		}
		return &g.corr
	}
	length := g.Length()
	for m, from := range g.Cols {
		for n, to := range g.Cols {
			step, at, sum := to-from, 0, complex128(0)
			if step < 0 {
				step += length
			}
			for _, u := range g.U {
				sum += g.turn[u*delta&(g.Size-1)] * g.dft[at]
				at += step
				if at >= length {
					at -= length
				}
			}
			g.corr[m][n] = sum * complex(1/float64(length), 0)
		}
	}
	return &g.corr
}

// gap returns I − CᴴC, whose eigenvalues are the 1−d².
func (g *geometry) gap(delta int) *matrix {
	c := g.correlation(delta)
	for m := range g.Antennas {
		for n := range g.Antennas {
			var sum complex128
			for k := range g.Antennas {
				sum -= cmplx.Conj(c[k][m]) * c[k][n]
			}
			g.work[m][n] = sum
		}
		g.work[m][m]++
	}
	return &g.work
}

// volume returns Π (1−d²), which decides the error rate of a receiver that
// does not know the channel.
func (g *geometry) volume(delta int) float64 {
	if !g.Differential() {
		return determinant(g.gap(delta), g.Antennas)
	}
	product := 1.0
	for _, u := range g.U {
		product *= (1 - real(g.turn[u*delta&(g.Size-1)])) / 2
	}
	return product
}

// coherentVolume returns det((Φ₀−Φ_delta)ᴴ(Φ₀−Φ_delta)), which decides the
// error rate of a receiver that knows the channel.
func (g *geometry) coherentVolume(delta int) float64 {
	c := g.correlation(delta)
	for m := range g.Antennas {
		for n := range g.Antennas {
			g.work[m][n] = -c[m][n] - cmplx.Conj(c[n][m])
		}
		g.work[m][m] += 2
	}
	return determinant(&g.work, g.Antennas)
}

// determinant returns that of the n×n positive semidefinite a, which it
// overwrites.
func determinant(a *matrix, n int) float64 {
	product := 1.0
	for k := range n {
		pivot := real(a[k][k])
		if pivot < negligible {
			return 0
		}
		product *= pivot
		for i := k + 1; i < n; i++ {
			factor := a[i][k] * complex(1/pivot, 0)
			for j := k + 1; j < n; j++ {
				a[i][j] -= factor * a[k][j]
			}
		}
	}
	return product
}
