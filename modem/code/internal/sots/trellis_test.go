package sots

import (
	"math/bits"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/code/internal/ranked"
)

// Chang's example in §3.1: n = 8, prefixes 0000 and 0011 against 0001.
func TestChangsExample(t *testing.T) {
	l := newLevel(4, 3)
	a := &node{entries: []int{0, 4}, suffixes: []uint64{0b1001, 0b1011}, forAll: 3 << 0 & (3 << 1)}
	b := &node{entries: []int{2}, suffixes: []uint64{0b1001, 0b1101}, forAll: 3 << 1}
	var allowed []uint64
	for rank := range l.size(a.forAll & b.forAll) {
		allowed = append(allowed, l.at(a.forAll&b.forAll, rank))
	}
	if want := []uint64{0b1001, 0b1011, 0b1101}; !slices.Equal(allowed, want) {
		t.Errorf("allowed suffixes %04b, want %04b", allowed, want)
	}
	// W₂ = (2·11 + 13)/3 = 11.7.
	if l.merge(a, b); !slices.Equal(a.suffixes, []uint64{0b1001, 0b1011}) || len(a.entries) != 3 {
		t.Errorf("merged suffixes %04b with %d entries", a.suffixes, len(a.entries))
	}
}

func TestNearestMatchesBruteForce(t *testing.T) {
	l := newLevel(6, 5)
	for _, e := range []endings{0b110, 0b100, 0b1000, 0b1100} {
		for pair := range int64(64 * 64) {
			a, b, want := pair/64, pair%64, uint64(0)
			miss := func(rank uint64) int64 { d := 4*int64(l.at(e, rank)) - (3*a + b); return d * d }
			for rank := range l.size(e) {
				if miss(rank) < miss(want) {
					want = rank
				}
			}
			if got := l.nearest(e, uint64(a), uint64(b), 3, 1); got != want {
				t.Fatalf("endings %b, between %d and %d: rank %d, want %d", e, a, b, got, want)
			}
		}
	}
}

func TestTrellisHoldsDistinctSelfOrthogonalWords(t *testing.T) {
	for _, r := range []recipe{{22, 11, 512}, {24, 12, 128}, {15, 9, 32}, {64, 8, 64}} {
		set := ranked.NewSet(ranked.Constraint{Signs: r.n, Taps: taps, Block: r.n + 1, Theta: 1})
		trellis, stuck := newTrellis(ranked.All(set.Spread(1<<r.k)), r.n, r.states)
		if stuck > 0 {
			t.Fatalf("%v: stuck at %d states", r, stuck)
		}
		for i, word := range trellis.words {
			changes := bits.OnesCount64((word ^ word>>1) & (1<<(r.n-1) - 1))
			if word>>(r.n-1) != 0 || changes != (r.n-1)/2 || i > 0 && word <= trellis.words[i-1] {
				t.Fatalf("%v: word %d is %b", r, i, word)
			}
		}
		for depth := 1; depth <= r.n; depth++ {
			subtrees := map[int][]uint64{}
			for first, end := 0, 0; first < len(trellis.words); first = end {
				var suffixes []uint64
				for rest := r.n - depth; end < len(trellis.words) && trellis.words[end]>>rest == trellis.words[first]>>rest; end++ {
					suffixes = append(suffixes, trellis.words[end]&(1<<rest-1))
				}
				state := trellis.State(ranked.Node{First: uint64(first), Depth: int32(depth)})
				if other, seen := subtrees[state]; seen && !slices.Equal(other, suffixes) {
					t.Fatalf("%v: state %d has two subtrees", r, state)
				}
				subtrees[state] = suffixes
			}
			if len(subtrees) > r.states {
				t.Errorf("%v: %d states at level %d", r, len(subtrees), depth)
			}
		}
	}
}
