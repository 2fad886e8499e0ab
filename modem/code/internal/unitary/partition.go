package unitary

import (
	"fmt"
	"math"
	"math/bits"
)

// A Pairing joins each subset of one layer of a partition tree with the subset
// Delta further on.
type Pairing struct {
	Delta int
	Least float64 // the smallest dissimilarity within a joined subset

	// The subsets were known by the multiples of Stride modulo Modulus.
	Stride, Modulus int
}

// Partition builds a partition tree from its leaves by recursive subset
// pairing (Sun §3.5). It suits any set whose distances depend only on index
// differences, PSK included. The first pairings take their Delta from forced;
// each of the others makes Least as large as it can.
func (p Profile) Partition(forced []int) ([]Pairing, error) {
	var pairings []Pairing
	subset, least := []int{0}, math.Inf(1) // the subset that holds signal 0
	pending := []Pairing{{Stride: 1, Modulus: len(p)}}
	for len(pending) > 0 {
		next := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if next.Stride == next.Modulus {
			continue
		}
		if k := len(pairings); k >= len(forced) {
			next.Delta = p.farthestShift(subset, least, next.Stride, next.Modulus)
		} else if next.Delta = forced[k]; next.Delta == 0 || next.Delta >= next.Modulus || next.Delta%next.Stride != 0 {
			return nil, fmt.Errorf("pairing %d must be a positive multiple of %d below %d, not %d",
				k+1, next.Stride, next.Modulus, next.Delta)
		}
		least = min(least, p.between(subset, next.Delta))
		next.Least = least
		pairings = append(pairings, next)
		for _, l := range subset {
			subset = append(subset, l+next.Delta)
		}
		// Pair on within the subgroup that Delta generates, then pair its cosets.
		subgroup := next.Delta & -next.Delta
		pending = append(pending,
			Pairing{Stride: next.Stride, Modulus: subgroup},
			Pairing{Stride: 2 * subgroup, Modulus: next.Modulus})
	}
	if len(forced) > len(pairings) {
		return nil, fmt.Errorf("%d signals take %d pairings, not %d", len(p), len(pairings), len(forced))
	}
	return pairings, nil
}

// farthestShift returns the multiple of stride below modulus that moves subset
// farthest from itself. Beyond least, distance gains the joined subset nothing.
func (p Profile) farthestShift(subset []int, least float64, stride, modulus int) int {
	best, top := 0, -1.0
	for delta := stride; delta < modulus && Exceeds(least, top); delta += stride {
		if d := p.between(subset, delta); Exceeds(d, top) {
			best, top = delta, d
		}
	}
	return best
}

// between returns the smallest dissimilarity between subset and its shift.
func (p Profile) between(subset []int, shift int) float64 {
	least := math.Inf(1)
	for _, a := range subset {
		for _, b := range subset {
			least = min(least, p.At(a+shift-b))
		}
	}
	return least
}

// PartitionLabels maps labels to signals by set partitioning: the lowest bit
// of a label picks a half of the set, and the highest a signal from a pair.
func PartitionLabels(pairings []Pairing) []int {
	steps := make([]int, len(pairings))
	for i, pairing := range pairings {
		steps[len(steps)-1-i] = pairing.Delta
	}
	return sums(steps)
}

// SpreadLabels maps labels to signals for iterative decoding. Bit i always
// moves the signal index by the same odd multiple of 2^i, the one of greatest
// dissimilarity: once the other bits are known, each is a choice between two
// signals far apart.
func (p Profile) SpreadLabels() []int {
	steps := make([]int, bits.Len(uint(len(p)))-1)
	for i := range steps {
		steps[i] = 1 << i
		for delta := 3 << i; delta < len(p)/2; delta += 2 << i {
			if Exceeds(p[delta], p[steps[i]]) {
				steps[i] = delta
			}
		}
	}
	return sums(steps)
}

// sums returns, for each label, the sum of the steps that its bits select.
func sums(steps []int) []int {
	signals := []int{0}
	for _, step := range steps {
		for _, l := range signals {
			signals = append(signals, (l+step)%(1<<len(steps)))
		}
	}
	return signals
}
