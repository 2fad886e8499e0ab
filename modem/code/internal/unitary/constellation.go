// Package unitary designs and analyses the cyclic signal sets of unitary
// space-time modulation, after Sun, "Bandwidth Efficient Trellis Coding for
// Unitary Space-Time Modulation in Non-Coherent MIMO System" (2003).
//
// Every search here is bounded and gives the same answer on every platform:
// that answer is part of the waveform.
package unitary

import (
	"math"
	"math/cmplx"
	"slices"
)

// Limits of a Constellation.
const (
	MaxSize     = 1024
	MaxLength   = 16
	MaxAntennas = 8
)

// A Constellation is Size signals, each a block of len(U) symbols from each
// of Antennas antennas. With ω = exp(2πj/Size), signal l is
//
//	diag(ω^(l·U[t])) · (the columns Cols of a DFT matrix) / √Antennas.
//
// A differential constellation has no Cols. Its signals are the diagonal
// matrices alone, and each multiplies the block sent before it.
type Constellation struct {
	Size     int // a power of two
	Antennas int
	U        []int
	Cols     []int
}

// Differential reports whether signals act on the block before them.
func (c Constellation) Differential() bool { return c.Cols == nil }

// Length returns the symbol periods in a block.
func (c Constellation) Length() int { return len(c.U) }

// Symbol returns what antenna m sends at time t of signal l.
func (c Constellation) Symbol(l, t, m int) complex128 {
	switch {
	case !c.Differential():
		scale := complex(1/math.Sqrt(float64(c.Antennas)), 0)
		return scale * root(l*c.U[t], c.Size) * root(t*c.Cols[m], c.Length())
	case t == m:
		return root(l*c.U[t], c.Size)
	}
	return 0
}

// A Profile holds the dissimilarity of two signals, from 0 to 1, for each
// difference of their indices modulo the size of the set.
type Profile []float64

// Profile returns Π (1−d²)^(1/2M) over the M singular values d of each pair's
// correlation. A pair that lacks full diversity has dissimilarity 0.
func (c Constellation) Profile() Profile {
	g := newGeometry(c)
	p := make(Profile, c.Size)
	for delta := 1; delta <= c.Size/2; delta++ {
		p[delta] = math.Pow(g.volume(delta), 0.5/float64(c.Antennas))
		p[c.Size-delta] = p[delta]
	}
	return p
}

// At returns the dissimilarity at any index difference, negative ones too.
func (p Profile) At(delta int) float64 { return p[delta&(len(p)-1)] }

// Least returns the smallest dissimilarity in the set.
func (p Profile) Least() float64 { return slices.Min(p[1:]) }

// pair returns the merit of two sequences with the given index differences.
// Its distance is the product of the squared dissimilarities, kept above zero
// so that a set which lacks full diversity can still be coded.
func (p Profile) pair(deltas ...int) merit {
	m := merit{least: 1}
	for _, delta := range deltas {
		if delta&(len(p)-1) != 0 {
			m.length++
			m.least *= max(p.At(delta)*p.At(delta), 1e-6)
		}
	}
	m.union = 1 / m.least
	return m
}

// Ambiguity returns the smallest index difference at which two signals span
// the same subspace, so that no receiver can tell them apart, or 0 if none do.
func (c Constellation) Ambiguity() int {
	g := newGeometry(c)
	for delta := 1; delta <= c.Size/2; delta++ {
		gap, trace := g.gap(delta), 0.0
		for m := range c.Antennas {
			trace += real(gap[m][m])
		}
		if trace < negligible {
			return delta
		}
	}
	return 0
}

// Exceeds reports whether a is above b by more than rounding. Searches compare
// with it, so that a tie goes to the first candidate however a platform rounds.
func Exceeds(a, b float64) bool { return a > b+1e-7*math.Abs(b) }

// root returns exp(2πj·k/n).
func root(k, n int) complex128 {
	return cmplx.Rect(1, 2*math.Pi*float64(k%n)/float64(n))
}
