// Package so builds the self-orthogonal codes of Wu (2009), Systematic Code
// Design for Combined Channel Estimation and Error Correction and Its
// Maximum-Likelihood Decoding, chapters 3 and 4.
package so

import (
	"errors"
	"fmt"
	"math/bits"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/ranked"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/tree"
)

const usualTaps = 2

// A recipe is the keys of a spec. Its block is 0 if the word is one span.
type recipe struct{ n, k, trees, taps, block int }

// New builds the code that spec names.
func New(spec code.Spec) (code.Code, error) {
	if err := spec.Check([]string{"n", "k", "trees", "taps", "block"}, nil); err != nil {
		return nil, err
	}
	if !spec.Has("n") || !spec.Has("k") {
		return nil, errors.New("give the symbols and bits of a word, as in so:n=22,k=11")
	}
	r := recipe{n: spec.Int("n", 0), k: spec.Int("k", 0), taps: spec.Int("taps", usualTaps), block: spec.Int("block", 0)}
	r.trees = spec.Int("trees", r.usualTrees())
	return tree.Make(r)
}

func (r recipe) usualTrees() int {
	if r.taps == 1 {
		return 1
	}
	return 2 - r.n%2
}

func (r recipe) String() string {
	s := fmt.Sprintf("so:n=%d,k=%d", r.n, r.k)
	if r.trees != r.usualTrees() {
		s += fmt.Sprintf(",trees=%d", r.trees)
	}
	if r.taps != usualTaps {
		s += fmt.Sprintf(",taps=%d", r.taps)
	}
	if shape := r.shape(); shape.Coherence < shape.Samples() {
		s += fmt.Sprintf(",block=%d", r.block)
	}
	return s
}

func (r recipe) shape() code.Shape { return tree.OneAntennaShape(r.n, r.k, r.taps, r.block) }

// Limit implements [tree.Recipe].
func (r recipe) Limit(l *tree.Limits) tree.Recipe {
	usual := r.trees == r.usualTrees()
	l.Clamp("taps", &r.taps, 1, tree.MaxSpanGains)
	l.Clamp("n", &r.n, r.taps+1, tree.MaxSigns)
	l.Clamp("k", &r.k, 1, tree.MaxBits)
	if usual {
		r.trees = r.usualTrees()
	}
	l.Clamp("trees", &r.trees, 1, 2)
	if r.block != 0 {
		// A span with no more samples than taps fits every word perfectly.
		l.Clamp("block", &r.block, r.taps+1, max(r.block, r.taps+1))
	}
	return r
}

// Build implements [tree.Recipe].
func (r recipe) Build() (*tree.Code, *tree.Refusal) {
	d := tree.Design{Spec: r.String(), Shape: r.shape(), Signs: r.n}
	single := r
	single.trees = 1
	var sets []*ranked.Set
	for t := range r.trees {
		sets = append(sets, ranked.NewSet(ranked.Constraint{Signs: r.n, Taps: r.taps, Block: d.Shape.Coherence, Theta: 2*t - 1}))
	}
	last := sets[r.trees-1]
	if r.trees == 2 && sets[0].Equal(last) {
		return nil, tree.Refuse(single, "one Gram matrix is nearest to orthogonal, so there is no second tree")
	}
	count := uint64(1) << r.k / uint64(r.trees)
	if size := min(sets[0].Size(), last.Size()); size < count {
		reason := fmt.Sprintf("a tree needs %d words, but only %d sequences are self-orthogonal", count, size)
		return nil, tree.Refuse(r.withBits(bits.Len64(size*uint64(r.trees))-1), reason)
	}
	for t, set := range sets {
		d.Trees = append(d.Trees, tree.Tree{Words: set.Spread(count), Symbols: tree.OneAntenna(r.n)})
		d.Facts = append(d.Facts, []string{fmt.Sprintf("tree %d", t), fmt.Sprintf("%d of %d self-orthogonal sequences", count, set.Size())})
	}
	c := tree.New(d)
	if i, j, found := c.Twins(); found {
		nearer := r.withBits(r.k - 1)
		if (i < count) != (j < count) {
			nearer = single
		}
		return nil, tree.Refuse(nearer, fmt.Sprintf("words %d and %d look alike to a receiver that does not know the channel", i, j))
	}
	return c, nil
}

// withBits returns r with k bits, or failing that with one bit in a longer span.
func (r recipe) withBits(k int) recipe {
	switch {
	case k >= 1:
		r.k = k
	case r.block != 0 && r.block < r.n:
		r.k, r.block = 1, r.block+1
	default:
		r.k = 1
		r.block = 0
		r.n = min(r.n+2, tree.MaxSigns)
	}
	return r
}
