package phy

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestNoDistanceBetweenGroupsIsFoundTwice(t *testing.T) {
	seen := map[int]bool{}
	for _, p := range Preambles {
		if p.Repeated() {
			continue
		}
		for i, a := range p.Groups {
			for _, b := range p.Groups[:i] {
				if seen[a-b] || a-b < GroupSymbols {
					t.Errorf("distance %d is repeated or lets groups overlap", a-b)
				}
				seen[a-b] = true
			}
		}
	}
}

func TestPreamblesAreListedShortestFirst(t *testing.T) {
	if !slices.IsSortedFunc(Preambles, func(a, b *Preamble) int { return a.Symbols() - b.Symbols() }) {
		t.Error("they are out of order")
	}
}

func TestRunsOverlapNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := rapid.SampledFrom(Preambles).Draw(t, "preamble")
		n, size := rapid.IntRange(1, 900).Draw(t, "runs"), rapid.IntRange(1, 400).Draw(t, "size")
		starts, symbols := p.Place(n, size)
		if len(starts) != n || !slices.IsSorted(starts) || symbols < p.Symbols() {
			t.Fatalf("%d runs in %d symbols", len(starts), symbols)
		}
		used := make([]bool, symbols)
		take := func(starts []int, size int) {
			for _, start := range starts {
				for i := start; i < start+size; i++ {
					if used[i] {
						t.Fatalf("symbol %d is used twice", i)
					}
					used[i] = true
				}
			}
		}
		take(p.Groups, GroupSymbols)
		take(starts, size)
	})
}
