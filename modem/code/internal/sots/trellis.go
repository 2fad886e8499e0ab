package sots

import (
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pilotless-sdr/pilotless/modem/code/internal/ranked"
)

// A trellis is the words after merging, and the state that each passes through.
type trellis struct {
	words  []uint64
	states [][]int32 // by level and word; numbered through all levels
	count  int
}

// States implements [tree.Trellis].
func (t *trellis) States() int { return t.count }

// State implements [tree.Trellis].
func (t *trellis) State(n ranked.Node) int { return int(t.states[n.Depth][n.First]) }

// A node is a state of the trellis, with the subtree that hangs from it.
type node struct {
	entries  []int    // for each path that enters, the index of its first word
	suffixes []uint64 // ascending

	// Each is a set of endings: Chang's Õ, which suit every path that enters,
	// and Ō, which suit some.
	forAll, forSome endings
}

// newTrellis merges the tree of words into at most limit states a level. If it
// cannot, it returns the number of states at which it stuck.
func newTrellis(words []uint64, signs, limit int) (t *trellis, stuck int) {
	t = &trellis{words: make([]uint64, len(words)), states: [][]int32{make([]int32, len(words))}, count: 1}
	nodes := []*node{{entries: []int{0}, suffixes: words, forAll: 1}}
	for length := signs - 1; length >= 0; length-- {
		nodes = t.descend(nodes, length)
		l := newLevel(length, (signs-1)/2)
		nodes = l.reduce(nodes, limit, l.identical)
		nodes = l.reduce(nodes, limit, l.similar)
		if len(nodes) > limit {
			return nil, len(nodes)
		}
		states := make([]int32, len(words))
		for _, n := range nodes {
			for _, first := range n.entries {
				states[first] = int32(t.count)
			}
			t.count++
		}
		t.states = append(t.states, states)
	}
	return t, 0
}

// descend settles one more sign of every word, and returns the children of
// nodes, whose suffixes have the given length.
func (t *trellis) descend(nodes []*node, length int) (children []*node) {
	for _, n := range nodes {
		minuses, _ := slices.BinarySearch(n.suffixes, 1<<length)
		for bit, part := range [][]uint64{n.suffixes[:minuses], n.suffixes[minuses:]} {
			if len(part) == 0 {
				continue
			}
			changes := bits.TrailingZeros64(uint64(n.forAll & startingWith[bit]))
			child := &node{forAll: 3 << changes, forSome: 3 << changes}
			for _, suffix := range part {
				child.suffixes = append(child.suffixes, suffix&^(1<<length))
			}
			for _, first := range n.entries {
				first += bit * minuses
				child.entries = append(child.entries, first)
				for i := range part {
					t.words[first+i] |= uint64(bit) << length
				}
			}
			children = append(children, child)
		}
	}
	return children
}

// identical is Chang's h, for nodes with the same subtree, and otherwise 0.
func (l *level) identical(a, b *node) float64 {
	if !slices.Equal(a.suffixes, b.suffixes) {
		return 0
	}
	return float64(l.size(a.forSome)+l.size(b.forSome)) / float64(len(a.entries)+len(b.entries))
}

// similar is Chang's ĥ, for nodes that can share a subtree, and otherwise 0.
func (l *level) similar(a, b *node) float64 {
	if len(a.suffixes) != len(b.suffixes) {
		return 0
	}
	room := l.size(a.forAll & b.forAll)
	if room < uint64(len(a.suffixes)) {
		return 0
	}
	return float64(room) / float64(1+max(a.suffixes[0], b.suffixes[0])-min(a.suffixes[0], b.suffixes[0]))
}

// reduce merges the pair with the highest merit, the earliest in a tie, until
// limit nodes are left or no pair has any.
func (l *level) reduce(nodes []*node, limit int, merit func(a, b *node) float64) []*node {
	if len(nodes) <= limit {
		return nodes
	}
	// Each node remembers its best partner among the later ones. If that partner
	// has changed, the merit is stale, but still an upper bound.
	partners := make([]int, len(nodes))
	merits := make([]float64, len(nodes))
	stale := make([]bool, len(nodes))
	offer := func(i, j int) {
		if m := merit(nodes[i], nodes[j]); m > merits[i] || m == merits[i] && j < partners[i] {
			partners[i], merits[i] = j, m
		}
	}
	choose := func(i int) {
		partners[i], merits[i], stale[i] = 0, 0, false
		for j := i + 1; j < len(nodes); j++ {
			if nodes[j] != nil {
				offer(i, j)
			}
		}
	}
	for i := range nodes {
		choose(i)
	}
	for range len(nodes) - limit {
		kept := floats.MaxIdx(merits)
		for ; stale[kept]; kept = floats.MaxIdx(merits) {
			choose(kept)
		}
		if merits[kept] == 0 {
			break
		}
		gone := partners[kept]
		l.merge(nodes[kept], nodes[gone])
		nodes[gone], merits[gone], stale[gone] = nil, 0, false
		for i, n := range nodes[:gone] {
			if n == nil {
				continue
			}
			stale[i] = stale[i] || partners[i] == kept || partners[i] == gone
			if i < kept {
				offer(i, kept)
			}
		}
	}
	return slices.DeleteFunc(nodes, func(n *node) bool { return n == nil })
}

// merge makes a stand for b as well. Each suffix becomes the allowed one nearest
// to the weighted mean of the two, then moves as far as it must to be distinct.
func (l *level) merge(a, b *node) {
	a.forAll, a.forSome = a.forAll&b.forAll, a.forSome|b.forSome
	size, least := l.size(a.forAll), uint64(0)
	for s := range a.suffixes {
		rank := l.nearest(a.forAll, a.suffixes[s], b.suffixes[s], uint64(len(a.entries)), uint64(len(b.entries)))
		rank = min(max(rank, least), size-uint64(len(a.suffixes)-s))
		a.suffixes[s], least = l.at(a.forAll, rank), rank+1
	}
	a.entries = append(a.entries, b.entries...)
}
