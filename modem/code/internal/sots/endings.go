package sots

import "math/bits"

// With two taps, a word is self-orthogonal exactly when its sign changes a set
// number of times. An endings is a set of suffixes, given by how many changes a
// word may have had by the suffix's first sign: bit c stands for c changes. As a
// word starts with −1, that first sign is +1 if c is odd.
type endings uint64

// startingWith holds the endings whose first sign is −1 and +1.
var startingWith = [2]endings{0x5555555555555555, 0xaaaaaaaaaaaaaaaa}

// A level counts and ranks the suffixes of one length.
type level struct {
	length int
	// ways[r][c] is the number of ways to choose the last r signs after c changes.
	ways [][64]uint64
}

func newLevel(length, changes int) *level {
	l := &level{length: length, ways: make([][64]uint64, max(length, 1))}
	l.ways[0][changes] = 1
	for r := 1; r < length; r++ {
		for c := range changes + 1 {
			l.ways[r][c] = l.ways[r-1][c] + l.ways[r-1][c+1]
		}
	}
	return l
}

func (l *level) size(e endings) uint64 { return l.count(e, len(l.ways)-1) }

// count returns the size of e, whose first sign has rest more after it.
func (l *level) count(e endings, rest int) (total uint64) {
	for ; e != 0; e &= e - 1 {
		total += l.ways[rest][bits.TrailingZeros64(uint64(e))]
	}
	return total
}

// at returns the suffix with the given rank in e, which is some node's forAll.
func (l *level) at(e endings, rank uint64) (suffix uint64) {
	for rest := l.length - 1; rest >= 0; rest-- {
		var bit uint64
		if minuses := l.count(e&startingWith[0], rest); rank >= minuses {
			bit, rank = 1, rank-minuses
		}
		suffix, e = suffix<<1|bit, e&startingWith[bit]*3
	}
	return suffix
}

// below returns how many suffixes in e are less than x.
func (l *level) below(e endings, x uint64) (rank uint64) {
	for rest := l.length - 1; rest >= 0; rest-- {
		bit := x >> rest & 1
		rank, e = rank+bit*l.count(e&startingWith[0], rest), e&startingWith[bit]*3
	}
	return rank
}

// nearest returns the rank in e of the suffix nearest to the mean of a and b
// with the given weights, the lower in a tie.
func (l *level) nearest(e endings, a, b, weightA, weightB uint64) uint64 {
	if a > b {
		a, b, weightA, weightB = b, a, weightB, weightA
	}
	hi, lo := bits.Mul64(b-a, weightB)
	whole, rest := bits.Div64(hi, lo, weightA+weightB)
	floor := a + whole
	rank := l.below(e, floor+min(rest, 1)) // of the first that is not below the mean
	if rank == 0 || rank == l.size(e) {
		return rank - min(rank, 1)
	}
	// Twice the mean, rounded up, against the sum of its neighbours.
	twice := 2*floor + (2*rest+weightA+weightB-1)/(weightA+weightB)
	if twice <= l.at(e, rank-1)+l.at(e, rank) {
		return rank - 1
	}
	return rank
}
