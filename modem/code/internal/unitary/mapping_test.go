package unitary

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

func TestMultipliersGiveSunsTable41(t *testing.T) {
	for _, row := range []struct {
		set        Constellation
		two, three float64 // ξ for k = 2 and k = 3
	}{
		{sun(8, []int{1, 2}), 0.3536, 0.1353},
		{sun(16, []int{1, 2, 5}), 0.4444, 0.2963},
		{sun(32, []int{1, 2, 5, 14}), 0.5000, 0.3536},
		{sun(32, []int{1, 1, 2, 8}, 0, 2), 0.1464, 0.0809},
		{sun(64, []int{1, 2, 4, 8, 23}), 0.6397, 0.5966},
		{sun(64, []int{1, 8, 5, 24, 19}, 0, 1), 0.3513, 0.2513},
	} {
		near(t, fmt.Sprint(row.set, " k=2"), row.set.Profile().SearchCosets(2, 1).Within(), row.two, 1e-4)
		near(t, fmt.Sprint(row.set, " k=3"), row.set.Profile().SearchCosets(3, 1).Within(), row.three, 1e-4)
	}
}

// products returns the least ξ over the rows of m, and over its columns.
func products(c Cosets, m Mapping) (leaving, entering float64) {
	leaving, entering = math.Inf(1), math.Inf(1)
	for state, row := range m {
		_, out := c.Between(row)
		_, in := c.Between(m.Column(state))
		leaving, entering = min(leaving, out), min(entering, in)
	}
	return leaving, entering
}

func shortestEvent(c Cosets, m Mapping) int {
	tr := c.Trellis(m)
	return len(tr.ShortestEvents()[0].Deltas)
}

func sorted(subsets []int) []int { return slices.Sorted(slices.Values(subsets)) }

func TestSearchGivesSunsExamples1To3(t *testing.T) {
	for i, example := range []struct {
		set                       Constellation
		n                         int
		lambda, lambdaPrime       []int
		within, leaving, entering float64
	}{
		{sun(8, []int{1, 2}), 3, []int{0, 4}, []int{2, 6}, 0.3536, 1, 0.7071},
		{sun(32, []int{1, 1, 2, 8}, 0, 2), 15, []int{0, 2, 8, 10, 16, 18, 24, 26}, []int{4, 6, 12, 14, 20, 22, 28, 30}, 0.1464, 0.4374, 0.3827},
		{sun(32, []int{1, 2}), 7, []int{0, 4, 8, 12, 16, 20, 24, 28}, []int{2, 6, 10, 14, 18, 22, 26, 30}, 0.0622, 0.3827, 0.1951},
	} {
		t.Run(fmt.Sprint("Example ", i+1), func(t *testing.T) {
			c := example.set.Profile().SearchCosets(2, 1)
			m := c.SearchMapping(len(example.lambda))
			if c.N[0] != example.n || !slices.Equal(m[0], example.lambda) || !slices.Equal(sorted(m[1]), example.lambdaPrime) {
				t.Errorf("got n = %v and mapping %v", c.N, m)
			}
			leaving, entering := products(c, m)
			near(t, "ξ within", c.Within(), example.within, 1e-4)
			near(t, "ξ leaving", leaving, example.leaving, 1e-4)
			near(t, "ξ entering", entering, example.entering, 1e-4)
			if err := m.Check(); err != nil || shortestEvent(c, m) != 2 {
				t.Errorf("the shortest event has length %d; %v", shortestEvent(c, m), err)
			}
		})
	}
}

// Subset λ^q of the thesis has index 2λ+q.
func TestSearchGivesSunsExample4(t *testing.T) {
	c := sun(8, []int{1, 2}).Profile().SearchCosets(2, 2)
	m, thesis := c.SearchMapping(4), Mapping{{0, 1, 8, 9}, {4, 5, 12, 13}, {9, 8, 1, 0}, {13, 12, 5, 4}}
	if c.N[0] != 3 || !slices.EqualFunc(m, thesis, slices.Equal) || shortestEvent(c, m) != 2 {
		t.Errorf("got n = %v and mapping %v", c.N, m)
	}
	leaving, entering := products(c, m)
	near(t, "ξ leaving", leaving, 1, 1e-4)
	near(t, "ξ entering", entering, 0.7071, 1e-4)
}

// The thesis picks Λ and Λ′ from 13 of the 256 subsets. The search looks at all.
func TestSearchGivesSunsExample5(t *testing.T) {
	small := sun(8, []int{1, 2}).Profile().SearchCosets(3, 1)
	for n, exists := range map[int]bool{7: true, 8: false} {
		budget := math.MaxInt
		found := small.clique([]int{0}, n, indices(1, small.Count()), &budget, func(d int) bool { return small.gap(d).length >= 2 })
		if (found != nil) != exists {
			t.Errorf("%d subsets of Φ₈³ that differ in two signals: got %v", n, found)
		}
	}

	c := sun(16, []int{1, 2}).Profile().SearchCosets(3, 1)
	near(t, "ξ within", c.Within(), 0.0901, 1e-4)
	thesis := Mapping{{0, 34, 68, 102}, {51, 85, 119, 152}, {102, 68, 34, 0}, {152, 119, 85, 51}}
	for i, subsets := range [][]int{thesis[0], thesis[1], thesis.Column(0), thesis.Column(1)} {
		_, product := c.Between(subsets)
		near(t, fmt.Sprint("the thesis's ξ of ", subsets), product, []float64{0.1464, 0.0747, 0.0747, 0.0381}[i], 1e-4)
	}
	m := c.SearchMapping(4)
	leaving, entering := products(c, m)
	if !slices.Equal(c.N, []int{3, 5}) || leaving < 0.35 || entering < 0.3 || shortestEvent(c, m) != 3 || shortestEvent(c, thesis) != 3 {
		t.Errorf("got n = %v and mapping %v, with ξ %.4f and %.4f", c.N, m, leaving, entering)
	}
}
