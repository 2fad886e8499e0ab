package codebook

import (
	"math/bits"
	"slices"
)

// The scores of any number of looks add up to one quadratic form in a word's signs.
// Those fall into small groups, and the form is then the sum of one table entry for
// each pair of groups. Without vectors, that is often faster than look after look.

const (
	pairSigns = 4 // the most signs in a group, so that a pair's value fits a byte
	groupSize = 1 << pairSigns

	// The tables of a form pay for themselves on this many words, and their number
	// grows with the square of the signs.
	minFormWords = 256
	maxFormSigns = 24

	// Scoring one look on its own takes as long as so many pairs.
	pairsPerLook = 6
)

// A group is the signs first to first+width−1.
type group struct{ first, width int }

func (g group) valueIn(word uint64) uint8 { return uint8(word >> g.first & (1<<g.width - 1)) }

// A pairing lays out a list for a [Form]. Every two groups make a pair, and the
// value of a word there is groupSize·row + column.
type pairing struct {
	pairs  []pair
	values [][lanes]uint8 // by row of words, then pair
}

type pair struct{ rows, columns group }

func newPairing(words []uint64, signs int) *pairing {
	var p pairing
	groups := make([]group, max(2, (signs+pairSigns-1)/pairSigns))
	for i := range groups {
		first := i * signs / len(groups)
		groups[i] = group{first, (i+1)*signs/len(groups) - first}
		for _, earlier := range groups[:i] {
			p.pairs = append(p.pairs, pair{earlier, groups[i]})
		}
	}
	for row := range slices.Chunk(words, lanes) {
		for _, pair := range p.pairs {
			var values [lanes]uint8
			for i, word := range row {
				values[i] = pair.rows.valueIn(word)*groupSize + pair.columns.valueIn(word)
			}
			p.values = append(p.values, values)
		}
	}
	return &p
}

// lookUp adds each word's entries of the tables, one for each pair, to its score.
func (p *pairing) lookUp(scores []float32, tables [][groupSize * groupSize]float32) {
	for row := range len(scores) / lanes {
		s, values := (*[lanes]float32)(scores[row*lanes:]), p.values[row*len(tables):][:len(tables)]
		s0, s1, s2, s3, s4, s5, s6, s7 := s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]
		for i := range values {
			t, v := &tables[i], &values[i]
			s0, s1, s2, s3 = s0+t[v[0]], s1+t[v[1]], s2+t[v[2]], s3+t[v[3]]
			s4, s5, s6, s7 = s4+t[v[4]], s5+t[v[5]], s6+t[v[6]], s7+t[v[7]]
		}
		s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7] = s0, s1, s2, s3, s4, s5, s6, s7
	}
}

// count is the transpose of lookUp: it adds the weight of each word that is not too
// light to its entries of the histograms.
func (p *pairing) count(histograms [][groupSize * groupSize]float64, weights []float32) {
	for row := range len(weights) / lanes {
		w := (*[lanes]float32)(weights[row*lanes:])
		heavy := isHeavy(w[0]) | isHeavy(w[1])<<1 | isHeavy(w[2])<<2 | isHeavy(w[3])<<3 |
			isHeavy(w[4])<<4 | isHeavy(w[5])<<5 | isHeavy(w[6])<<6 | isHeavy(w[7])<<7
		values := p.values[row*len(histograms):][:len(histograms)]
		for ; heavy != 0; heavy &= heavy - 1 {
			lane := uint(bits.TrailingZeros32(heavy)) % lanes
			weight := float64(w[lane])
			for i := range values {
				histograms[i][values[i][lane]] += weight
			}
		}
	}
}

// signedSums sets sums[v] to base + Σ ±terms[j], with a plus where bit j of v is set.
func signedSums(sums *[groupSize]float32, base float32, terms []float32) {
	sums[0] = base
	for j, term := range terms {
		for v := range 1 << j {
			sum := sums[v%groupSize]
			sums[v%groupSize], sums[(v+1<<j)%groupSize] = sum-term, sum+term
		}
	}
}

// signedTotals is the transpose of signedSums: it sets totals[j] to Σ ±weights[v],
// and returns the plain sum. It uses the weights up.
func signedTotals(totals []float64, weights *[groupSize]float64) float64 {
	for j := len(totals) - 1; j >= 0; j-- {
		var total float64
		for v := range 1 << j {
			minus, plus := weights[v%groupSize], weights[(v+1<<j)%groupSize]
			weights[v%groupSize], total = plus+minus, total+plus-minus
		}
		totals[j] = total
	}
	return weights[0]
}
