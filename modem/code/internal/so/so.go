// Package so builds Wu's self-orthogonal codes.
package so

import (
	"fmt"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/ranked"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/tree"
)

// New builds the code that spec names.
func New(spec code.Spec) (code.Code, error) {
	if err := spec.Check([]string{"n", "k", "trees", "taps", "block"}, nil); err != nil {
		return nil, err
	}
	n, k, taps, block := spec.Int("n", 0), spec.Int("k", 0), spec.Int("taps", 2), spec.Int("block", 0)
	usual := 2 - n%2
	if taps == 1 {
		usual = 1
	}
	trees := spec.Int("trees", usual)
	if n < 3 || n > tree.MaxSigns || k < 1 || k > 16 || taps < 1 || taps > 3 || trees < 1 || trees > usual {
		return nil, fmt.Errorf("n must be 3 to 64, k 1 to 16, taps 1 to 3 and trees 1 to %d", usual)
	}
	d := tree.Design{
		Spec:  fmt.Sprintf("so:n=%d,k=%d", n, k),
		Shape: code.Shape{Bits: k, Parts: 1, Symbols: n, Antennas: 1, Taps: taps, Coherence: n + taps - 1},
		Signs: n,
	}
	if trees != usual {
		d.Spec += fmt.Sprintf(",trees=%d", trees)
	}
	if taps != 2 {
		d.Spec += fmt.Sprintf(",taps=%d", taps)
	}
	if block != 0 && block < d.Shape.Coherence {
		d.Spec += fmt.Sprintf(",block=%d", block)
		d.Shape.Coherence = block
	}
	for t := range trees {
		set := ranked.NewSet(ranked.Constraint{Signs: n, Taps: taps, Block: d.Shape.Coherence, Theta: 2*t - 1})
		count := uint64(1) << k / uint64(trees)
		if set.Size() < count {
			return nil, fmt.Errorf("a tree needs %d words and has only %d", count, set.Size())
		}
		d.Trees = append(d.Trees, tree.Tree{Words: set.Spread(count), Symbols: tree.OneAntenna(n)})
	}
	return tree.New(d), nil
}
