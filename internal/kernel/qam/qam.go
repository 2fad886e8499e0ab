// Package qam maps bits to square Gray-coded QAM of unit mean power, and weighs
// noisy symbols against what a decoder knows of their bits.
//
// The bits and LLRs of n symbols lie in planes: that of plane p, symbol i and axis
// a (0 for I, 1 for Q) has index p·2n + 2i + a. Plane 0 is the sign and the most
// reliable. Bits are one to a byte, and an LLR is ln P(0)/P(1).
package qam

import (
	"fmt"
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
)

const maxPlanes = 5

// A Constellation is the same set of levels on both axes. It never changes.
type Constellation struct {
	planes int
	levels []float32 // by label, whose bit p belongs to plane p

	vectors [][8]float32 // each level eight times over, for the vector kernels
	steps   [][2]float32 // the positive levels in order, each after the boundary below it
}

// New returns the constellation of 2, 4, 6 or 8 bits to a symbol whose levels are
// evenly spaced.
func New(bits int) *Constellation {
	if bits < 2 || bits > 8 || bits%2 != 0 {
		panic(fmt.Sprintf("qam: no even constellation has %d bits", bits))
	}
	halfStep := math.Sqrt(1.5 / float64(int(1)<<bits-1))
	return build(bits/2, func(odd int) float64 { return float64(odd) * halfStep })
}

// NewShaped returns the constellation of 4, 6, 8 or 10 bits to a symbol whose levels lie
// closer near 0, as the values of a Gaussian do (geometric shaping). Of M levels, that
// of the odd number a is in proportion to tan(0.85·a/M).
//
// From 64 to 1024 points that gains 0.2 to 0.6 dB at equal mean power. A larger angle
// would gain little more, and cost more than that in peaks.
func NewShaped(bits int) *Constellation {
	const angle = 0.85
	if bits < 4 || bits > 2*maxPlanes || bits%2 != 0 {
		panic(fmt.Sprintf("qam: no shaped constellation has %d bits", bits))
	}
	count := 1 << (bits / 2)
	level := func(odd int) float64 { return math.Tan(angle * float64(odd) / float64(count)) }
	power := 0.0
	for odd := 1 - count; odd < count; odd += 2 {
		power += 2 * level(odd) * level(odd) / float64(count)
	}
	return build(bits/2, func(odd int) float64 { return level(odd) / math.Sqrt(power) })
}

// build gives the label with signs s0, s1, s2 the level of the odd number
// s0·(4 + s1·(2 + s2)), and so on.
func build(planes int, level func(odd int) float64) *Constellation {
	c := &Constellation{planes: planes}
	for label := range 1 << planes {
		odd := 0
		for p := planes - 1; p >= 0; p-- {
			odd = (1 - label>>p&1*2) * (1<<(planes-1-p) + odd)
		}
		l := float32(level(odd))
		c.levels = append(c.levels, l)
		c.vectors = append(c.vectors, [8]float32{l, l, l, l, l, l, l, l})
	}
	for odd := 1; odd < 1<<planes; odd += 2 {
		c.steps = append(c.steps, [2]float32{float32(level(odd-2)+level(odd)) / 2, float32(level(odd))})
	}
	return c
}

// Peak returns the magnitude of a corner.
func (c *Constellation) Peak() float32 { return math.Sqrt2 * c.levels[0] }

// Map sets each symbol of dst from its bits, times an amplitude. Bit i of the planes is
// bits[sources[i]], and the planes lie stride apart.
func (c *Constellation) Map(dst []complex64, bits []byte, sources []int32, stride int, amplitude float32) {
	const chunk = 128 // symbols
	var labels [2 * chunk]byte
	var levels [1 << maxPlanes]float32
	for label, l := range c.levels {
		levels[label] = amplitude * l
	}
	for from := 0; from < len(dst); from += chunk {
		symbols := dst[from:min(from+chunk, len(dst))]
		own := labels[:2*len(symbols)]
		clear(own)
		for p := c.planes - 1; p >= 0; p-- {
			for i, source := range sources[p*stride+2*from:][:len(own)] {
				own[i] = 2*own[i] + bits[source]
			}
		}
		for i := range symbols {
			symbols[i] = complex(levels[own[2*i]%(1<<maxPlanes)], levels[own[2*i+1]%(1<<maxPlanes)])
		}
	}
}

// Slice sets each symbol of dst to the point nearest to that of y.
func (c *Constellation) Slice(dst, y []complex64) {
	done := bulk(len(dst))
	if done > 0 {
		avx2.Slice(dst[:done], y[:done], c.steps)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = complex(c.nearestLevel(real(y[i])), c.nearestLevel(imag(y[i])))
	}
}

func (c *Constellation) nearestLevel(x float32) float32 {
	size, k := max(x, -x), 0
	for half := len(c.steps) / 2; half > 0; half /= 2 {
		if size > c.steps[k+half][0] {
			k += half
		}
	}
	return float32(math.Copysign(float64(c.steps[k][1]), float64(x)))
}
