// Package flat builds the codes for flat fading of Wu (2009), Systematic Code
// Design for Combined Channel Estimation and Error Correction and Its
// Maximum-Likelihood Decoding, chapter 5.
//
// With one tap every sequence is self-orthogonal, so word i is simply the
// number i·Δ written in signs. All the design lies in the choice of Δ.
package flat

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/ranked"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/tree"
)

// maxBlockBits limits a code of several spans, all of whose words are checked.
const maxBlockBits = 16

type recipe struct{ n, k, block int }

// New builds the code that spec names.
func New(spec code.Spec) (code.Code, error) {
	if err := spec.Check([]string{"n", "k", "block"}, nil); err != nil {
		return nil, err
	}
	if !spec.Has("n") || !spec.Has("k") {
		return nil, errors.New("give the symbols and bits of a word, as in flat:n=36,k=6,block=12")
	}
	return tree.Make(recipe{n: spec.Int("n", 0), k: spec.Int("k", 0), block: spec.Int("block", 0)})
}

func (r recipe) shape() code.Shape { return tree.OneAntennaShape(r.n, r.k, 1, r.block) }

func (r recipe) String() string {
	s := fmt.Sprintf("flat:n=%d,k=%d", r.n, r.k)
	if r.shape().Spans() > 1 {
		s += fmt.Sprintf(",block=%d", r.block)
	}
	return s
}

// Limit implements [tree.Recipe].
func (r recipe) Limit(l *tree.Limits) tree.Recipe {
	l.Clamp("n", &r.n, 2, tree.MaxSigns)
	if r.block != 0 {
		l.Clamp("block", &r.block, 2, max(r.block, 2))
	}
	if r.shape().Spans() > 1 {
		l.Clamp("with block, k", &r.k, 1, maxBlockBits)
	}
	l.Clamp("k", &r.k, 1, tree.MaxBits)
	return r
}

// Build implements [tree.Recipe].
func (r recipe) Build() (*tree.Code, *tree.Refusal) {
	shape, fewer := r.shape(), r
	if most := r.n - shape.Spans(); r.k > most {
		fewer.k = most
		return nil, tree.Refuse(fewer, fmt.Sprintf("the sign of each span carries nothing, which leaves room for %d bits", most))
	}
	step, found := newSpacing(shape).search()
	if !found {
		fewer.k--
		return nil, tree.Refuse(fewer, "with every interval Δ tried, two words differ only in the signs of whole spans")
	}
	words := ranked.Progression{Signs: r.n, Step: step, Count: 1 << r.k}
	return tree.New(tree.Design{
		Spec:  r.String(),
		Shape: shape,
		Signs: r.n,
		Trees: []tree.Tree{{Words: words, Symbols: tree.OneAntenna(r.n)}},
		Facts: [][]string{{"interval Δ", strconv.FormatUint(step, 10)}},
	}), nil
}
