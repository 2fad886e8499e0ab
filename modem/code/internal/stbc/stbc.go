// Package stbc builds the two-antenna code of Wu (2009), Systematic Code Design
// for Combined Channel Estimation and Error Correction and Its
// Maximum-Likelihood Decoding, chapter 6.
//
// With the bits as signs k, and a pattern s chosen by the first of them, the
// antennas send (k, −k⊙s)/√2 and (k⊙s, k)/√2.
package stbc

import (
	"errors"
	"fmt"
	"math"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/ranked"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/tree"
)

type recipe struct{ k int }

// New builds the code that spec names.
func New(spec code.Spec) (code.Code, error) {
	if err := spec.Check([]string{"k"}, nil); err != nil {
		return nil, err
	}
	if !spec.Has("k") {
		return nil, errors.New("give the bits of a word, as in stbc:k=12")
	}
	return tree.Make(recipe{spec.Int("k", 0)})
}

func (r recipe) String() string { return fmt.Sprintf("stbc:k=%d", r.k) }

// Limit implements [tree.Recipe].
func (r recipe) Limit(l *tree.Limits) tree.Recipe {
	l.Clamp("k", &r.k, 2, tree.MaxBits)
	return r
}

// Build implements [tree.Recipe].
func (r recipe) Build() (*tree.Code, *tree.Refusal) {
	k, half := r.k, uint64(1)<<(r.k-1)
	d := tree.Design{
		Spec:  r.String(),
		Shape: code.Shape{Bits: k, Parts: 1, Symbols: 2 * k, Antennas: 2, Taps: 1, Coherence: 2 * k},
		Signs: k,
	}
	for t := range 2 {
		const w = 1 / math.Sqrt2
		first, second := make([]tree.Symbol, 2*k), make([]tree.Symbol, 2*k)
		var pattern string
		for i := range k {
			s, mark := 1.0, "+"
			if (i >= k/2) != (t == 1 && i%2 == 1) {
				s, mark = -1, "-"
			}
			first[i], first[k+i] = tree.Symbol{Sign: i, Weight: w}, tree.Symbol{Sign: i, Weight: -s * w}
			second[i], second[k+i] = tree.Symbol{Sign: i, Weight: s * w}, tree.Symbol{Sign: i, Weight: w}
			pattern += mark
		}
		words := ranked.Progression{Signs: k, Start: uint64(t) * half, Step: 1, Count: half}
		d.Trees = append(d.Trees, tree.Tree{Words: words, Symbols: [][]tree.Symbol{first, second}})
		d.Facts = append(d.Facts, []string{fmt.Sprintf("pattern s if the first bit is %d", t), pattern})
	}
	return tree.New(d), nil
}
