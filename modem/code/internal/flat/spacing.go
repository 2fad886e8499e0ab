package flat

import (
	"math"
	"math/bits"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// These numbers are part of the codes' definition: changing one changes them.
const (
	intervals   = 1 << 10 // tried
	sampleWords = 1 << 12 // that an interval is judged on
	samplePairs = 1 << 16
	golden      = 0x9e3779b97f4a7c15 // 2⁶⁴/φ, which is odd, and whose multiples spread evenly
)

// A spacing is the problem of choosing Δ. It is solved in whole numbers, so
// that every machine finds the same code.
type spacing struct {
	signs int
	words uint64
	spans []span
}

type span struct {
	mask           uint64
	length, weight int // the weight is in proportion to 1/length²
}

func newSpacing(shape code.Shape) spacing {
	s := spacing{signs: shape.Symbols, words: 1 << shape.Bits}
	common := shape.Coherence * ((s.signs-1)%shape.Coherence + 1) // a multiple of both lengths
	for left := s.signs; left > 0; left -= shape.Coherence {
		length := min(left, shape.Coherence)
		s.spans = append(s.spans, span{(1<<length - 1) << (left - length), length, common * common / (length * length)})
	}
	return s
}

// search returns the interval with the largest minimum distance, and the
// earliest tried in a tie. It tries the largest that fits first, then all
// the others if they are few, and otherwise a spread of them.
func (s spacing) search() (best uint64, found bool) {
	largest, record := (1<<(s.signs-1)-1)/(s.words-1), 0
	for i := range min(largest, intervals) {
		back := i
		if largest > intervals {
			back, _ = bits.Mul64(i*golden, largest)
		}
		step := largest - back
		if d := s.nearest(step, record); d > record && !s.hasTwins(step) {
			best, record = step, d
		}
	}
	return best, record > 0
}

// distance is in proportion to Σ‖P − P′‖² over the spans of two words.
func (s spacing) distance(a, b uint64) (total int) {
	for _, sp := range s.spans {
		differ := bits.OnesCount64((a ^ b) & sp.mask)
		total += sp.weight * differ * (sp.length - differ)
	}
	return total
}

// nearest returns the least distance in a sample of pairs, which is all of them
// up to 8 bits. It gives up on reaching floor.
func (s spacing) nearest(step uint64, floor int) int {
	sample, least := min(s.words, sampleWords), math.MaxInt
	word := func(i uint64) uint64 { return i * golden & (s.words - 1) * step }
	for i := range min(sample, samplePairs/sample) {
		for j := i + 1; j < sample; j++ {
			least = min(least, s.distance(word(i), word(j)))
			if least <= floor {
				return least
			}
		}
	}
	return least
}

// hasTwins reports whether two words differ only in the signs of whole spans.
// Such words agree in the first span, so their indices are close.
func (s spacing) hasTwins(step uint64) bool {
	var group []uint64
	for i := uint64(0); len(s.spans) > 1 && i < s.words; i++ {
		word := i * step
		for _, sp := range s.spans[1:] {
			if word&sp.mask&-sp.mask != 0 {
				word ^= sp.mask
			}
		}
		if len(group) > 0 && (group[0]^word)&s.spans[0].mask != 0 {
			group = group[:0]
		}
		at, seen := slices.BinarySearch(group, word)
		if seen {
			return true
		}
		group = slices.Insert(group, at, word)
	}
	return false
}
