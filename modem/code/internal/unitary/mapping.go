package unitary

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// These limit the gaps that a search compares. Changing either changes the
// default codes.
const (
	cliqueBudget = 1 << 20 // for one Λ
	shiftBudget  = 1 << 22 // for Λ′
)

// A Mapping names the subset on the branch from each state to each state.
type Mapping [][]int

// Column returns the subsets on the branches into a state.
func (m Mapping) Column(state int) []int {
	column := make([]int, len(m))
	for i, row := range m {
		column[i] = row[state]
	}
	return column
}

// Check returns an error unless different paths always send different signals.
func (m Mapping) Check() error {
	for state, row := range m {
		for _, subsets := range [][]int{row, m.Column(state)} {
			if len(slices.Compact(slices.Sorted(slices.Values(subsets)))) < len(m) {
				return fmt.Errorf("row or column %d repeats a subset", state)
			}
		}
	}
	// Follow the pairs of states from which two paths can send the same signals.
	alike := map[[2]int]bool{}
	for a := range m {
		for b := range a {
			alike[[2]int{a, b}] = true
		}
	}
	for len(alike) > 0 {
		next := map[[2]int]bool{}
		for pair := range alike {
			for a, subset := range m[pair[0]] {
				if b := slices.Index(m[pair[1]], subset); b >= 0 {
					next[[2]int{max(a, b), min(a, b)}] = true
				}
			}
		}
		if len(next) == len(alike) { // the set only shrinks
			return errors.New("two paths can send the same signals for ever")
		}
		alike = next
	}
	return nil
}

// Within returns the smallest dissimilarity product of two tuples of a subset.
func (c Cosets) Within() float64 { return math.Sqrt(c.gap(0).least) }

// Between returns the fewest signals in which tuples from two of the subsets
// differ, and the smallest dissimilarity product of such tuples.
func (c Cosets) Between(subsets []int) (signals int, product float64) {
	m := c.among(subsets, c.gap)
	return m.length, math.Sqrt(m.least)
}

func (c Cosets) among(subsets []int, gap func(difference int) merit) merit {
	m := noPairs
	for i, a := range subsets {
		for _, b := range subsets[:i] {
			m = m.and(gap(c.add(a, -1, b)))
		}
	}
	return m
}

// SearchMapping returns a mapping for states states, or nil if the subsets are
// too few. Even rows permute Λ, the subsets that lie farthest apart (Sun's
// (4.18)). Odd rows permute Λ′, which is Λ shifted and so just as good. The
// shift and the permutations make the error events longest, and then keep the
// subsets of a column farthest apart.
func (c Cosets) SearchMapping(states int) Mapping {
	if 2*states > c.Count() {
		return nil
	}
	gaps := make([]merit, c.Count())
	for difference := range gaps {
		gaps[difference] = c.gap(difference)
	}
	lambda := c.farthestSubsets(states, gaps)
	var best Mapping
	top, tries := noMerit, shiftBudget/(states*states*states)
	for shift := 0; shift < len(gaps) && tries > 0; shift++ {
		if slices.ContainsFunc(lambda, func(s int) bool { return slices.Contains(lambda, c.add(s, 1, shift)) }) {
			continue
		}
		tries--
		for _, reflected := range []bool{false, true} {
			m, entering := c.arrange(lambda, shift, reflected), noPairs
			for state := range states {
				entering = entering.and(c.among(m.Column(state), func(d int) merit { return gaps[d] }))
			}
			entering.length += c.eventLength(m, gaps)
			if entering.beats(top) {
				best, top = m, entering
			}
		}
	}
	return best
}

// eventLength returns the fewest signals in which two paths differ, of those
// that differ only where they part and where they meet.
func (c Cosets) eventLength(m Mapping, gaps []merit) int {
	known := make([]int, len(m)*len(m))
	var toMeet func(a, b int) int
	toMeet = func(a, b int) int {
		fewest := &known[a*len(m)+b]
		if *fewest == 0 {
			*fewest = noPairs.length
			for next, subset := range m[a] {
				*fewest = min(*fewest, gaps[c.add(subset, -1, m[b][next])].length)
				if other := slices.Index(m[b], subset); other >= 0 {
					*fewest = min(*fewest, toMeet(next, other))
				}
			}
		}
		return *fewest
	}
	fewest := noPairs.length
	for _, row := range m {
		for a := range row {
			for b := range a {
				fewest = min(fewest, gaps[c.add(row[a], -1, row[b])].length+toMeet(a, b))
			}
		}
	}
	return fewest
}

// arrange puts lambda[j xor r] in column j of row 2r, and its shift in the row
// below. If reflected, r is first replaced by r xor 2r. Either way two paths
// that send the same signals soon reach an odd and an even state, and differ.
func (c Cosets) arrange(lambda []int, shift int, reflected bool) Mapping {
	m := make(Mapping, len(lambda))
	for i := range m {
		r := i / 2
		if reflected {
			r ^= 2 * r
		}
		m[i] = make([]int, len(lambda))
		for j := range m[i] {
			m[i][j] = c.add(lambda[j^r], i%2, shift)
		}
	}
	return m
}

// farthestSubsets returns n subsets whose smallest gap is as large as it can
// find, by raising the bar until no n subsets clear it.
func (c Cosets) farthestSubsets(n int, gaps []merit) []int {
	var best []int
	for bar := noMerit; ; {
		budget := cliqueBudget
		found := c.clique([]int{0}, n, indices(1, len(gaps)), &budget, func(d int) bool { return gaps[d].beats(bar) })
		if found == nil {
			return best
		}
		best = found
		if n == 1 {
			return best
		}
		bar = c.among(best, func(d int) merit { return gaps[d] })
		bar.union = 0 // so that only a larger gap beats it
	}
}

// clique extends chosen to n subsets, every two of them apart, from candidates
// that are already apart from all but the last one chosen. It returns the first
// such set in dictionary order, or nil.
func (c Cosets) clique(chosen []int, n int, candidates []int, budget *int, apart func(difference int) bool) []int {
	if len(chosen) == n {
		return chosen
	}
	*budget -= len(candidates)
	last := chosen[len(chosen)-1]
	candidates = slices.DeleteFunc(slices.Clone(candidates), func(s int) bool { return !apart(c.add(s, -1, last)) })
	for i := 0; len(chosen)+len(candidates)-i >= n && *budget > 0; i++ {
		if found := c.clique(append(chosen, candidates[i]), n, candidates[i+1:], budget, apart); found != nil {
			return found
		}
	}
	return nil
}

func indices(from, to int) []int {
	list := make([]int, 0, to-from)
	for i := from; i < to; i++ {
		list = append(list, i)
	}
	return list
}
