// Package sots builds the self-orthogonal trellis codes of Chang (2010), Trellis
// Code Design for Combined Channel Estimation and Error Correction: a two-tap
// tree code whose nodes are merged until no level has too many.
package sots

import (
	"errors"
	"fmt"
	"math/bits"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/ranked"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/tree"
)

const (
	taps      = 2
	maxBits   = 16
	maxStates = 1 << 12
)

type recipe struct{ n, k, states int }

// New builds the code that spec names.
func New(spec code.Spec) (code.Code, error) {
	if err := spec.Check([]string{"n", "k", "states"}, nil); err != nil {
		return nil, err
	}
	if !spec.Has("n") || !spec.Has("k") || !spec.Has("states") {
		return nil, errors.New("give the symbols, bits and states, as in sots:n=22,k=11,states=512")
	}
	return tree.Make(recipe{n: spec.Int("n", 0), k: spec.Int("k", 0), states: spec.Int("states", 0)})
}

func (r recipe) String() string { return fmt.Sprintf("sots:n=%d,k=%d,states=%d", r.n, r.k, r.states) }

// Limit implements [tree.Recipe].
func (r recipe) Limit(l *tree.Limits) tree.Recipe {
	l.Clamp("n", &r.n, 3, tree.MaxSigns)
	l.Clamp("k", &r.k, 1, maxBits)
	l.Clamp("states", &r.states, 2, maxStates)
	return r
}

// Build implements [tree.Recipe].
func (r recipe) Build() (*tree.Code, *tree.Refusal) {
	shape, nearer := tree.OneAntennaShape(r.n, r.k, taps, 0), r
	set := ranked.NewSet(ranked.Constraint{Signs: r.n, Taps: taps, Block: shape.Coherence, Theta: 1})
	if set.Size() < 1<<r.k {
		nearer.k--
		return nil, tree.Refuse(nearer, fmt.Sprintf("the tree needs %d words, but only %d sequences are self-orthogonal", 1<<r.k, set.Size()))
	}
	original := ranked.All(set.Spread(1 << r.k))
	t, stuck := newTrellis(original, r.n, r.states)
	if stuck > 0 {
		nearer.states = 1 << bits.Len(uint(r.states))
		return nil, tree.Refuse(nearer, fmt.Sprintf("a level is left with %d states of which no two can merge", stuck))
	}
	moved := 0
	for i, word := range t.words {
		if word != original[i] {
			moved++
		}
	}
	return tree.New(tree.Design{
		Spec:    r.String(),
		Shape:   shape,
		Signs:   r.n,
		Trees:   []tree.Tree{{Words: ranked.List{Signs: r.n, Words: t.words}, Symbols: tree.OneAntenna(r.n)}},
		Trellis: t,
		Facts:   [][]string{{"words changed by merging", fmt.Sprintf("%d of %d", moved, len(original))}},
	}), nil
}
