// Package band solves the banded linear systems of the MMSE equaliser.
package band

import (
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
)

// A System is the linear MMSE problem for some successive symbols x with
// independent Gaussian priors (x̄, v). With the channel H and the noise σ², it holds
// A = Hᴴ·H/σ² and b = Hᴴ·(r − H·x̄)/σ², and the posterior mean of x − x̄ is
// (A + diag(1/v))⁻¹·b.
type System struct {
	width     int // A is 0 from this far off its diagonal
	diagonals []complex64
	B         []complex64 // followed by zeros

	band   []complex64 // A[k][k+l] at k·width + l, with width rows of zeros after the last
	row    []complex64
	vector stretches
}

// Reset makes s the system of n symbols of which nothing was received.
func (s *System) Reset(n, width int) {
	s.width, s.B = width, scratch.Zeroed(s.B, n+max(width, slack))
	s.diagonals = scratch.Zeroed(s.diagonals, width*len(s.B))
}

// Diagonal returns A[k][k+lag] for each k, followed by zeros.
func (s *System) Diagonal(lag int) []complex64 { return scratch.Chunk(s.diagonals, lag, len(s.B)) }

// Overlap returns more symbols than one symbol influences in a system of some width.
func Overlap(width int) int {
	if width == 1 {
		return 0
	}
	return 48 + 4*width
}

// Solve gives each symbol's extrinsic Gaussian: what the samples and the priors of
// all other symbols say of it. mean must hold x̄. It destroys B.
func (s *System) Solve(mean []complex64, precision, priorVariance []float32) {
	if !s.vector.solve(s, mean, precision, priorVariance, Overlap(s.width)) {
		s.solveGo(mean, precision, priorVariance)
	}
}

// solveGo factors the band as Uᴴ·D·U, and takes the diagonal of the inverse Z from
// Takahashi's recursion, which needs Z only within the band.
func (s *System) solveGo(mean []complex64, precision, priorVariance []float32) {
	n, w := len(mean), s.width
	s.band, s.row = scratch.Sized(s.band, (n+w)*w), scratch.Sized(s.row, w)
	clear(s.band[n*w:])
	for lag := range w {
		for k, a := range s.Diagonal(lag)[:n] {
			s.band[k*w+lag] = a
		}
	}
	for k, v := range priorVariance {
		row := s.band[k*w:][:w]
		precision[k] = max(real(row[0]), 0) // D less the prior, which could swamp it
		pivot := 1 / (precision[k] + 1/v)
		for d := 1; d < w; d++ {
			factor := cx.Scale(cx.Conj(row[d]), pivot)
			below := s.band[(k+d)*w:][:w-d]
			for e, a := range row[d:] {
				below[e] -= cx.Mul(factor, a)
			}
			s.B[k+d] -= cx.Mul(factor, s.B[k])
		}
	}
	for k := len(priorVariance) - 1; k >= 0; k-- {
		row, prior := s.band[k*w:][:w], 1/priorVariance[k]
		diagonal := precision[k] + prior
		u := s.row[:w]
		move := s.B[k]
		for d := 1; d < w; d++ {
			move -= cx.Mul(row[d], s.B[k+d])
			u[d], row[d] = cx.Scale(row[d], 1/diagonal), 0
		}
		// Z[k][k+d] = −Σ u[e]·Z[k+e][k+d], and Z is Hermitian.
		for e := 1; e < w; e++ {
			z, ue := s.band[(k+e)*w:][:w-e], u[e]
			sum := cx.Scale(ue, real(z[0]))
			later, laterU := row[e:][:len(z)], u[e:][:len(z)]
			for j := 1; j < len(z); j++ {
				later[j] -= cx.Mul(ue, z[j])
				sum += cx.MulConj(laterU[j], z[j])
			}
			row[e] -= sum
		}
		var spread float32 // Z[k][k] − 1/D
		for d := 1; d < w; d++ {
			spread -= cx.Dot(u[d], row[d])
		}
		row[0], s.B[k] = complex(1/diagonal+spread, 0), cx.Scale(move, 1/diagonal)
		extrinsic := (precision[k] - diagonal*spread*prior) / (1 + diagonal*spread)
		precision[k] = 0
		if extrinsic > LeastPrecision {
			precision[k] = extrinsic
			mean[k] += cx.Scale(s.B[k], 1+prior/extrinsic)
		}
	}
}

// LeastPrecision is where a symbol counts as erased.
const LeastPrecision = 1e-4
