package ranked

import "math/bits"

// A Pick is evenly spaced sequences of a [Set]: word i has rank ⌊i·Δ⌋.
type Pick struct {
	set      *Set
	num, den uint64 // Δ = num/den ≥ 1
}

// Spread picks count sequences from the first to the last: Wu's (3.10).
func (s *Set) Spread(count uint64) *Pick {
	return &Pick{set: s, num: max(s.Size()-1, 1), den: max(count-1, 1)}
}

// Word returns the sequence with the given index.
func (p *Pick) Word(index uint64) uint64 {
	hi, lo := bits.Mul64(index, p.num)
	rank, _ := bits.Div64(hi, lo, p.den)
	return p.set.At(rank)
}
