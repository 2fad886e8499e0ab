// Package qam maps bits to square Gray-coded QAM of unit mean power, and weighs
// noisy symbols against what a decoder knows of their bits.
//
// The bits and LLRs of n symbols lie in planes: that of plane p, symbol i and axis
// a (0 for I, 1 for Q) has index p·2n + 2i + a. Plane 0 is the sign and the most
// reliable. Bits are one to a byte, and an LLR is ln P(0)/P(1).
package qam

import (
	"encoding/binary"
	"fmt"
	"math"
)

const maxPlanes = 4

// A Constellation is the same set of levels on both axes. It never changes.
type Constellation struct {
	planes   int
	halfStep float32   // the levels are its odd multiples
	levels   []float32 // by label, whose bit p belongs to plane p
}

var constellations = [maxPlanes]*Constellation{build(1), build(2), build(3), build(4)}

// New returns the constellation of 2, 4, 6 or 8 bits to a symbol.
func New(bits int) *Constellation {
	if bits < 2 || bits > 2*maxPlanes || bits%2 != 0 {
		panic(fmt.Sprintf("qam: no constellation has %d bits", bits))
	}
	return constellations[bits/2-1]
}

// build gives the label with signs s0, s1, s2 the level s0·(4 + s1·(2 + s2)), and so on.
func build(planes int) *Constellation {
	halfStep := math.Sqrt(1.5 / float64(int(1)<<(2*planes)-1))
	c := &Constellation{planes, float32(halfStep), make([]float32, 1<<planes)}
	for label := range c.levels {
		x := 0
		for p := planes - 1; p >= 0; p-- {
			x = (1 - label>>p&1*2) * (1<<(planes-1-p) + x)
		}
		c.levels[label] = float32(float64(x) * halfStep)
	}
	return c
}

// Peak returns the magnitude of a corner.
func (c *Constellation) Peak() float32 { return math.Sqrt2 * c.levels[0] }

// Map sets each symbol of dst from its bits.
func (c *Constellation) Map(dst []complex64, bits []byte) {
	const chunk = 256 // symbols
	var labels [2 * chunk]byte
	var levels [256]float32
	copy(levels[:], c.levels)
	for from := 0; from < len(dst); from += chunk {
		n := min(chunk, len(dst)-from)
		clear(labels[:])
		for p := range c.planes {
			plane, i := bits[2*(p*len(dst)+from):][:2*n], 0
			for ; i+8 <= len(plane); i += 8 {
				binary.LittleEndian.PutUint64(labels[i:], binary.LittleEndian.Uint64(labels[i:])|binary.LittleEndian.Uint64(plane[i:])<<p)
			}
			for ; i < len(plane); i++ {
				labels[i] |= plane[i] << p
			}
		}
		for i := range n {
			dst[from+i] = complex(levels[labels[2*i]], levels[labels[2*i+1]])
		}
	}
}

// Slice sets each symbol of dst to the point nearest to that of y.
func (c *Constellation) Slice(dst, y []complex64) {
	scale, top := 0.5/c.halfStep, len(c.levels)-1
	nearest := func(x float32) float32 {
		return float32(2*min(max(int(x*scale+float32(top+1)/2), 0), top)-top) * c.halfStep
	}
	for i, v := range y[:len(dst)] {
		dst[i] = complex(nearest(real(v)), nearest(imag(v)))
	}
}
