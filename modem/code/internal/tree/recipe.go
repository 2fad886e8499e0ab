package tree

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// A Recipe is the keys of a family's spec, which may not name a code.
type Recipe interface {
	// String returns the canonical spec.
	String() string
	// Limit returns the recipe with every key brought into its range.
	Limit(*Limits) Recipe
	// Build makes the code of a recipe whose keys are in range.
	Build() (*Code, *Refusal)
}

// Limits remembers the first key that was out of range.
type Limits struct{ reason string }

// Clamp brings a key's value into its range.
func (l *Limits) Clamp(key string, value *int, least, most int) {
	switch {
	case *value < least:
		l.reason, *value = cmp.Or(l.reason, fmt.Sprintf("%s must be at least %d", key, least)), least
	case *value > most:
		l.reason, *value = cmp.Or(l.reason, fmt.Sprintf("%s must be at most %d", key, most)), most
	}
}

// A Refusal says why a recipe names no code.
type Refusal struct {
	reason string
	nearer Recipe
}

// Refuse returns a refusal. Following nearer from one refusal to the next must
// lead to a recipe that works.
func Refuse(nearer Recipe, reason string) *Refusal { return &Refusal{reason, nearer} }

// Make builds the code of r, or says why not and names the nearest that works.
func Make(r Recipe) (code.Code, error) {
	var limits Limits
	for r = r.Limit(&limits); ; {
		c, refusal := r.Build()
		switch {
		case refusal != nil:
			limits.reason, r = cmp.Or(limits.reason, refusal.reason), refusal.nearer
		case limits.reason != "":
			return nil, fmt.Errorf("%s; the nearest code that works is %s", limits.reason, r)
		default:
			return c, nil
		}
	}
}

// OneAntennaShape returns the shape of a word of n symbols and k bits. A block
// of 0 makes the word one span.
func OneAntennaShape(n, k, taps, block int) code.Shape {
	s := code.Shape{Bits: k, Parts: 1, Symbols: n, Antennas: 1, Taps: taps}
	s.Coherence = min(cmp.Or(block, s.Samples()), s.Samples())
	return s
}

// OneAntenna returns the Symbols that send n signs as they are.
func OneAntenna(n int) [][]Symbol {
	row := make([]Symbol, n)
	for i := range row {
		row[i] = Symbol{Sign: i, Weight: 1}
	}
	return [][]Symbol{row}
}

// Twins looks for two words that have the same projection P_B, which no blind
// decoder can tell apart. Of a code with more than 16 bits it tries only the
// words at the ends of each tree.
func (c *Code) Twins() (i, j uint64, found bool) {
	const sameScore, ends = 1e-10, 1 << 12
	if len(c.spans[0]) == 1 {
		return 0, 0, false // the guard and the fixed first sign rule them out
	}
	// Only twins score the same on two random inputs.
	rng := rand.New(rand.NewPCG(0, 0))
	var probes [2][2]form
	for p := range probes {
		look := code.Look{Noise: 1, Samples: make([]complex64, c.design.Shape.Samples())}
		for n := range look.Samples {
			look.Samples[n] = complex(rng.Float32()-0.5, rng.Float32()-0.5)
		}
		for t := range c.spans {
			c.setForm(&probes[p][t], t, []code.Look{look}, false)
		}
	}
	score := func(probe int, index uint64) float64 { return probes[probe][c.treeOf(index)].at(c.Word(index)) }
	var words []candidate
	for index, size := uint64(0), uint64(1)<<c.treeBits; index < 1<<c.design.Shape.Bits; index++ {
		if c.design.Shape.Bits > maxTableBits && index%size == ends {
			index += size - 2*ends
		}
		words = append(words, candidate{bound: score(0, index), index: uint32(index)})
	}
	slices.SortFunc(words, func(a, b candidate) int { return cmp.Compare(a.bound, b.bound) })
	for w, word := range words[1:] {
		i, j = uint64(min(word.index, words[w].index)), uint64(max(word.index, words[w].index))
		if word.bound-words[w].bound < sameScore && math.Abs(score(1, i)-score(1, j)) < sameScore {
			return i, j, true
		}
	}
	return 0, 0, false
}
