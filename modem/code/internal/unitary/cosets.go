package unitary

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/code/internal/trellis"
)

// Cosets splits the tuples of len(N)+1 signals into the subsets of multiple
// trellis coding (Sun §4.3). Subset G(λ, q) holds the tuples
//
//	(l, N[0]·l + λ₁, N[1]·l + λ₂, …)  for l = q, q+Split, q+2·Split, …
//
// and its index is λ·Split + q, where λ has the digits λ₁, λ₂, … in base L.
type Cosets struct {
	Profile Profile
	N       []int // odd
	Split   int   // 1 for subsets of L tuples, 2 for half that, and so on
}

// SearchCosets returns the cosets whose multipliers keep the tuples of a subset
// farthest apart (Sun's (4.20)). A tie goes to the better unsplit subset.
func (p Profile) SearchCosets(width, split int) Cosets {
	c := Cosets{Profile: p, N: make([]int, width-1), Split: split}
	apply := func(digits []int) {
		for i, d := range digits {
			c.N[i] = 2*d + 1
		}
	}
	s := search{radices: slices.Repeat([]int{max(1, len(p)/4)}, width-1), weight: len(p)} // n is as good as −n
	s.rate = func(digits []int, _ merit) merit {
		apply(digits)
		s.spent += width * len(p)
		m := c.gap(0)
		m.union = Cosets{Profile: p, N: c.N, Split: 1}.gap(0).union
		return m
	}
	apply(s.run())
	return c
}

// Count returns the number of subsets.
func (c Cosets) Count() int { return c.Split << (Log2(len(c.Profile)) * len(c.N)) }

// Size returns the number of tuples in a subset.
func (c Cosets) Size() int { return len(c.Profile) / c.Split }

// appendTuple appends the signals of tuple i of a subset to dst.
func (c Cosets) appendTuple(dst []int, subset, i int) []int {
	size := len(c.Profile)
	l, lambda := i*c.Split+subset%c.Split, subset/c.Split
	dst = append(dst, l)
	for q, n := range c.N {
		dst = append(dst, (n*l+lambda>>(Log2(size)*(len(c.N)-1-q)))%size)
	}
	return dst
}

// add returns subset a plus sign times subset b: the subsets form a group, in
// which each field of the index wraps on its own.
func (c Cosets) add(a, sign, b int) int {
	sum, shift := (a+sign*b)&(c.Split-1), Log2(c.Split)
	for range c.N {
		sum |= (a>>shift + sign*(b>>shift)) & (len(c.Profile) - 1) << shift
		shift += Log2(len(c.Profile))
	}
	return sum
}

// gap returns the merit of two subsets that differ by the given one. For
// subset 0 that is the merit of the tuples within a subset.
func (c Cosets) gap(difference int) merit {
	m, tuple := noPairs, make([]int, 0, 4)
	for i := range c.Size() {
		if i != 0 || difference != 0 {
			m = m.and(c.Profile.pair(c.appendTuple(tuple, difference, i)...))
		}
	}
	return m
}

// Trellis returns the trellis in which subset m[i][j] leads from state i to
// state j.
func (c Cosets) Trellis(m Mapping) trellis.Trellis {
	t := trellis.Trellis{CodedBits: Log2(len(m)), ParallelBits: Log2(c.Size()), Width: len(c.N) + 1, Signals: len(c.Profile)}
	var used []int
	for _, row := range m {
		for next, subset := range row {
			if !slices.Contains(used, subset) {
				used = append(used, subset)
				for i := range c.Size() {
					t.Tuples = c.appendTuple(t.Tuples, subset, i)
				}
			}
			t.Branches = append(t.Branches, trellis.Branch{Next: next, Subset: slices.Index(used, subset)})
		}
	}
	return t
}
