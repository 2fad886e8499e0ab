package conv

import (
	"math/bits"
	"strings"
)

// An Outer code is a feed-forward convolutional code, terminated by zeros and
// perhaps punctured.
type Outer struct {
	memory int
	polys  []uint // the newest bit is the highest; both end taps are set
	keep   string // repeats over the coded bits; '0' drops one
}

// The outer codes, by rate. Iterating with the inner code favours few states.
var (
	Third         = &Outer{memory: 4, polys: []uint{0o25, 0o33, 0o37}, keep: "1"}
	Half          = &Outer{memory: 3, polys: []uint{0o15, 0o17}, keep: "1"}
	TwoThirds     = &Outer{memory: 4, polys: []uint{0o23, 0o35}, keep: "1110"}
	ThreeQuarters = &Outer{memory: 4, polys: []uint{0o23, 0o35}, keep: "110110"}
)

// Rate returns the code's rate as a fraction, not counting the tail.
func (o *Outer) Rate() (in, out int) {
	period := max(len(o.keep), len(o.polys))
	for i := range period {
		if o.keeps(i) {
			out++
		}
	}
	return period / len(o.polys), out
}

func (o *Outer) keeps(codedBit int) bool { return o.keep[codedBit%len(o.keep)] == '1' }

// codedBits returns the length before puncturing of the word for n bits.
func (o *Outer) codedBits(n int) int { return (n + o.memory) * len(o.polys) }

// KeptBits returns how many coded bits n data bits give, after puncturing.
func (o *Outer) KeptBits(n int) int {
	coded := o.codedBits(n)
	return coded/len(o.keep)*strings.Count(o.keep, "1") + strings.Count(o.keep[:coded%len(o.keep)], "1")
}

// label returns the outputs for a shift register: bit j is that of polys[j].
func (o *Outer) label(register uint) (label uint8) {
	for j, poly := range o.polys {
		label |= uint8(bits.OnesCount(register&poly)&1) << j
	}
	return label
}

// encode returns the word for data, before puncturing.
func (o *Outer) encode(data []byte) []byte {
	coded := make([]byte, 0, o.codedBits(len(data)))
	var register uint
	for i := range len(data) + o.memory {
		register >>= 1
		if i < len(data) {
			register |= uint(data[i]) << o.memory
		}
		for _, poly := range o.polys {
			coded = append(coded, byte(bits.OnesCount(register&poly)&1))
		}
	}
	return coded
}
