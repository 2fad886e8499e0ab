package trained

import (
	"math"
	"math/bits"
	"slices"
)

// trainingSequence returns the signs with the least error of a least-squares
// estimate: among all if there are 12 or fewer, and otherwise among 4096.
func trainingSequence(length, taps int) []float64 {
	// Multiples of an odd number run through every pattern of the low bits.
	const candidates, odd = 1 << 12, 0x9e3779b97f4a7c15
	var best []float64
	signs, least := make([]float64, length), math.Inf(1)
	for i := range uint64(candidates) {
		for n := range signs {
			signs[n] = 1 - 2*float64(i*odd>>n&1)
		}
		if e := gramOf(signs, taps).inverse().trace(); e < least-1e-9 {
			best, least = slices.Clone(signs), e
		}
	}
	return best
}

// gramOf returns XᵀX, where row n of X holds the symbols that sample n hears.
func gramOf(signs []float64, taps int) matrix {
	g := matrix{size: taps}
	for n := range signs {
		for p := range min(taps, n+1) {
			for q := range min(taps, n+1) {
				g.at[p][q] += signs[n-p] * signs[n-q]
			}
		}
	}
	return g
}

// lexicode returns a systematic (n, k) code, as the message bits that each of
// its bits sums, and its minimum distance: the largest that the greedy
// construction reaches. That gives the Hamming and Golay codes at their sizes.
func lexicode(n, k int) (masks []int, distance int) {
	var columns []int
	for distance = n - k + 1; ; distance-- {
		columns = greedyColumns(n-k, k, distance)
		if columns != nil {
			break
		}
	}
	masks = make([]int, n)
	for j, column := range columns {
		masks[j] = 1 << (k - 1 - j)
		for row := range n - k {
			masks[k+row] |= masks[j] * (column >> row & 1)
		}
	}
	return masks, distance
}

// greedyColumns adds k columns to an identity parity-check matrix, each the
// least that is no sum of fewer than distance−1 others. It returns nil if they
// run out.
func greedyColumns(parity, k, distance int) (columns []int) {
	fewest := make([]uint8, 1<<parity) // columns that sum to each syndrome
	for s := range fewest {
		fewest[s] = uint8(bits.OnesCount(uint(s)))
	}
	for range k {
		column := slices.IndexFunc(fewest, func(n uint8) bool { return int(n) >= distance-1 })
		if column < 0 {
			return nil
		}
		columns = append(columns, column)
		for s := range fewest {
			fewest[s] = min(fewest[s], fewest[s^column]+1)
		}
	}
	return columns
}

// A matrix is square, symmetric and positive definite.
type matrix struct {
	size int
	at   [maxTaps][maxTaps]float64
}

// inverse eliminates in place, which such a matrix allows without pivoting.
func (m matrix) inverse() matrix {
	for p := range m.size {
		pivot := m.at[p][p]
		m.at[p][p] = 1
		for c := range m.size {
			m.at[p][c] /= pivot
		}
		for r := range m.size {
			if factor := m.at[r][p]; r != p {
				m.at[r][p] = 0
				for c := range m.size {
					m.at[r][c] -= factor * m.at[p][c]
				}
			}
		}
	}
	return m
}

func (m matrix) trace() float64 { return m.at[0][0] + m.at[1][1] + m.at[2][2] }

func (m matrix) times(v [maxTaps]complex128) (product [maxTaps]complex128) {
	for r := range m.size {
		for c := range m.size {
			product[r] += complex(m.at[r][c], 0) * v[c]
		}
	}
	return product
}
