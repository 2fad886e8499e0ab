package hadamard

import (
	"fmt"
	"maps"
	"math"
	"math/big"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// maxListedBits is the largest k whose bad splits Describe lists.
const maxListedBits = 4

// spectrum counts the pairs of words by their overlap within a block.
func spectrum(block []int, order int) map[int]int {
	pairs := map[int]int{}
	for d := 1; d < order; d++ {
		pairs[overlap(block, d)] += order / 2
	}
	return pairs
}

func (h *hadamard) Describe() []code.Table {
	tables := []code.Table{h.spectrumTable(), columnTable("Columns of the Sylvester matrix, counted from 1", h.blocks)}
	if len(h.blocks) != 2 {
		return tables
	}
	if h.bits >= leastBits(4)-1 && h.bits < maxBits && slices.Equal(h.blocks[0], twoBlocks(h.words())[0]) {
		title := fmt.Sprintf("Transformed to four blocks of this length: %s,method=1", nearest(h.bits+1, 4))
		tables = append(tables, columnTable(title, h.blocks.toFourBlocks()))
	}
	if h.bits <= maxListedBits {
		bad := code.Table{Title: "Bad splits, with which two words cannot be told apart", Columns: []string{"block 1", "block 2"}}
		for _, split := range badSplits(h.words()) {
			bad.Rows = append(bad.Rows, []string{listColumns(split[0], " "), listColumns(split[1], " ")})
		}
		tables = append(tables, bad)
	}
	return tables
}

func columnTable(title string, blocks layout) code.Table {
	table := code.Table{Title: title, Columns: []string{"block", "columns"}}
	for b, block := range blocks {
		table.Rows = append(table.Rows, []string{strconv.Itoa(b + 1), listColumns(block, " ")})
	}
	return table
}

// spectrumTable covers each block, and the runs of blocks that a slower channel
// would fade as one.
func (h *hadamard) spectrumTable() code.Table {
	table := code.Table{Title: "Correlation spectrum", Columns: []string{"blocks", "|correlation|", "pairs of words"}}
	for joined := 1; joined <= len(h.blocks); joined *= 2 {
		for b := 0; b < len(h.blocks); b += joined {
			name, columns := strconv.Itoa(b+1), slices.Concat(h.blocks[b:b+joined]...)
			if joined > 1 {
				name += fmt.Sprintf("-%d", b+joined)
			}
			pairs := spectrum(columns, h.words())
			for _, o := range slices.Sorted(maps.Keys(pairs)) {
				rho := big.NewRat(int64(o), int64(len(columns)))
				table.Rows = append(table.Rows, []string{name, rho.RatString(), strconv.Itoa(pairs[o])})
			}
		}
	}
	return table
}

// Bounds brackets the word error rate between the error probability of the
// worst pair and the union bound (2.19).
func (h *hadamard) Bounds(snr float64, rxAntennas int) []code.Bound {
	neighbours := map[[4]int]int{} // by their overlap in each block
	for d := 1; d < h.words(); d++ {
		var overlaps [4]int
		for b, block := range h.blocks {
			overlaps[b] = overlap(block, d)
		}
		neighbours[overlaps]++
	}
	n := float64(len(h.blocks[0]))
	var worst, union float64
	for _, overlaps := range slices.SortedFunc(maps.Keys(neighbours), func(a, b [4]int) int { return slices.Compare(a[:], b[:]) }) {
		rho := make([]float64, len(h.blocks))
		for b := range rho {
			rho[b] = float64(overlaps[b]) / n
		}
		p := pairwiseError(n*snr, rho, rxAntennas)
		worst, union = max(worst, p), union+float64(neighbours[overlaps])*p
	}
	return []code.Bound{{Name: "union", Value: min(union, 1)}, {Name: "pairwise", Value: worst}}
}

// pairwiseError returns the probability of preferring a word whose correlation
// with the one sent is ρ[b] in block b, each block having a mean SNR of γ:
//
//	(1/π) ∫ Π (1 + c[b]/sin²θ)^−antennas dθ over 0 to π/2,  c = γ²(1−ρ²) / 4(1+γ).
//
// Equal correlations give the closed forms (3.3) to (3.6); puncturing makes
// them unequal.
func pairwiseError(gamma float64, rho []float64, antennas int) float64 {
	return quad.Fixed(func(theta float64) float64 {
		product, sin := 1.0, math.Sin(theta)
		for _, r := range rho {
			product *= 1 + gamma*gamma*(1-r*r)/(4*(1+gamma)*sin*sin)
		}
		return math.Pow(product, -float64(antennas))
	}, 0, math.Pi/2, 100, nil, 0) / math.Pi
}
