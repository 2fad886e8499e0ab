package hadamard

import (
	"math/bits"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/code/internal/walsh"
)

// A layout lists, for each block, the columns of the Sylvester matrix that it
// sends, counted from 0.
type layout [][]int

// leastBits returns the smallest k for which the blocks have a construction.
func leastBits(blocks int) int { return 2*bits.Len(uint(blocks)) - 1 }

// design returns Spyrou's columns of H of order 2^k. Method 1 builds them
// directly. Method 2 doubles the smallest code of method 1 until it is large
// enough, so that each block begins with the block of every smaller code.
func design(k, blocks, method int) layout {
	switch {
	case blocks == 1:
		return layout{run(0, 1<<k)}
	case method == 2 && k > leastBits(blocks):
		return design(k-1, blocks, method).doubled(1 << (k - 1))
	case blocks == 2:
		return twoBlocks(1 << k)
	default:
		return twoBlocks(1 << (k - 1)).toFourBlocks()
	}
}

// twoBlocks is Lemma 1: the first 3/8 and the last 1/8 of the columns make the
// first block.
func twoBlocks(order int) layout {
	return splitAt(slices.Concat(run(0, 3*order/8), run(7*order/8, order)), order)
}

// splitAt returns the two blocks of which the first is given.
func splitAt(first []int, order int) layout {
	rest := slices.DeleteFunc(run(0, order), func(c int) bool { return slices.Contains(first, c) })
	return layout{first, rest}
}

// toFourBlocks turns the code of Lemma 1 into a four-block code with one more
// bit and blocks of the same length (§IV.C.3). The quarter of the first block
// that straddles its gap moves to the new half of the matrix, and each further
// block is the one before, moved on by one block length.
func (l layout) toFourBlocks() layout {
	n := len(l[0])
	four := make(layout, 4)
	for b := range four {
		for i, column := range l[0] {
			if 5*n/8 <= i && i < 7*n/8 {
				column += 2 * n
			}
			four[b] = append(four[b], (column+b*n)%(4*n))
		}
	}
	return four
}

// doubled follows each block with its own columns in the second half of the
// matrix of twice the order.
func (l layout) doubled(order int) layout {
	twice := make(layout, len(l))
	for b, block := range l {
		twice[b] = slices.Clone(block)
		for _, column := range block {
			twice[b] = append(twice[b], column+order)
		}
	}
	return twice
}

// punctured keeps the first n columns of each block.
func (l layout) punctured(n int) layout {
	short := make(layout, len(l))
	for b, block := range l {
		short[b] = block[:n]
	}
	return short
}

// overlap returns the magnitude of the inner product, within one block, of any
// two words whose indices differ by the bit pattern d. The code is linear, so
// nothing else matters.
func overlap(block []int, d int) int {
	sum := 0
	for _, column := range block {
		sum += walsh.Sign(d, column)
	}
	return max(sum, -sum)
}

// twin returns a word that equals word 0 up to the sign of each block, which no
// receiver can tell from it, or 0 if there is none.
func (l layout) twin(order int) int {
	for d := 1; d < order; d++ {
		if !slices.ContainsFunc(l, func(block []int) bool { return overlap(block, d) < len(block) }) {
			return d
		}
	}
	return 0
}

// badSplits returns every split into two blocks that has twins (ch. VI). Taking
// the corresponding or the complementary columns at each doubling is how the
// Sylvester matrix grows its rows, so there is one split for each row but the
// first: the columns where it is +1 against those where it is −1.
func badSplits(order int) []layout {
	var splits []layout
	for row := 1; row < order; row++ {
		plus := slices.DeleteFunc(run(0, order), func(c int) bool { return walsh.Sign(row, c) < 0 })
		splits = append(splits, splitAt(plus, order))
	}
	slices.SortFunc(splits, func(a, b layout) int { return slices.Compare(a[0], b[0]) })
	return splits
}

// run returns from, from+1, …, to−1.
func run(from, to int) []int {
	list := make([]int, to-from)
	for i := range list {
		list[i] = from + i
	}
	return list
}
