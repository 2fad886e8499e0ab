package unitary

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// A Pairwise gives the probability of mistaking one sequence of signals for
// another, when every block meets Rayleigh gains of its own. A pair of
// sequences is given by its index differences. It is not safe for concurrent
// use.
type Pairwise struct {
	geometry *geometry
	receive  float64 // antennas
	gain     float64 // s²/4(1+s), for the SNR s of a block from one antenna
}

// Pairwise returns the error probabilities at a linear SNR per sample.
func (c Constellation) Pairwise(snr float64, rxAntennas int) Pairwise {
	s := snr * float64(c.Length()) / float64(c.Antennas)
	if c.Differential() {
		s *= 2 // a decision rests on two blocks
	}
	return Pairwise{geometry: newGeometry(c), receive: float64(rxAntennas), gain: s * s / (4 * (1 + s))}
}

// Exact evaluates Sun's (4.2), with ω = cot(θ)/2 to make the range finite.
func (p Pairwise) Exact(deltas ...int) float64 {
	const nodes = 48
	return quad.Fixed(func(theta float64) float64 {
		sin := math.Sin(theta)
		return p.integrand(p.gain/(sin*sin), deltas)
	}, 0, math.Pi/2, nodes, quad.Legendre{}, 0) / math.Pi
}

// Chernoff returns an upper bound on Exact.
func (p Pairwise) Chernoff(deltas ...int) float64 { return p.integrand(p.gain, deltas) / 2 }

// integrand returns Π (1 + gain·(1−d²))^−N over blocks and singular values.
func (p Pairwise) integrand(gain float64, deltas []int) float64 {
	product, antennas := 1.0, p.geometry.Antennas
	for _, delta := range deltas {
		a := p.geometry.gap(delta)
		for m := range antennas {
			for n := range antennas {
				a[m][n] *= complex(gain, 0)
			}
			a[m][m]++
		}
		product *= determinant(a, antennas)
	}
	return math.Pow(product, -p.receive)
}
