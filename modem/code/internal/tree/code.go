// Package tree decodes every code whose words are paths through trees of signs.
//
// A word is a vector b of up to 64 signs, held in a uint64: the first sign is
// the most significant of the bits in use, and a set bit is +1. The word
// arrives as y = B·h + noise, where the real matrix B is linear in b and h is
// unknown. All words of one tree share the Gram matrix G = BᵀB, so within a
// tree every likelihood is a quadratic form in b.
package tree

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/codebook"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/ranked"
)

const (
	// MaxSigns is the length of the longest word.
	MaxSigns = 64
	// MaxBits is the most bits that a word carries.
	MaxBits = 32
	// MaxSpanGains is the most channel coefficients in one span.
	MaxSpanGains = codebook.MaxGains

	maxTrees      = 2
	maxListedBits = 20 // of a code whose words are ever all listed
	maxTableBits  = 16
	smallBits     = 11 // of a code whose words are quicker to look up than to build
	// maxTableSize limits words × spans, and so a table to a few megabytes a look.
	maxTableSize = 1 << 18
)

// A Design is what a family supplies to make a [Code].
type Design struct {
	Spec  string
	Shape code.Shape
	Signs int

	// Trees hold equal shares of the words, in order of index. Two trees
	// whose Symbols differ must differ in their first sign.
	Trees []Tree
	// Trellis, if not nil, makes the decoders f1 and f2 merge paths.
	Trellis Trellis
	// Facts are what the family adds to the code's description: names and values.
	Facts [][]string
}

// A Trellis says which nodes of a single tree are one state.
type Trellis interface {
	States() int
	State(ranked.Node) int
}

// A Tree is a set of words with one Gram matrix.
type Tree struct {
	Words ranked.Words
	// Symbols says how to transmit a word: one row per antenna.
	Symbols [][]Symbol
}

// A Symbol is one of a word's signs times a weight.
type Symbol struct {
	Sign   int
	Weight float64
}

// A Code implements [code.Code] for a [Design].
type Code struct {
	design   Design
	treeBits int      // log₂ of the words in a tree
	gains    int      // channel coefficients per span
	spans    [][]span // by tree
	codebook func() []uint64
	table    func() *table
	fixed    func() []uint64 // by tree, a mask of the signs that its words share
}

// New returns the code of d.
func New(d Design) *Code {
	c := &Code{design: d, treeBits: d.Shape.Bits + 1 - len(d.Trees), gains: d.Shape.Antennas * d.Shape.Taps}
	for _, t := range d.Trees {
		c.spans = append(c.spans, spansOf(d, t))
	}
	c.codebook = sync.OnceValue(func() (words []uint64) {
		for _, t := range d.Trees {
			words = append(words, ranked.All(t.Words)...)
		}
		return words
	})
	c.fixed = sync.OnceValue(func() (masks []uint64) {
		for _, t := range d.Trees {
			masks = append(masks, t.Words.Fixed())
		}
		return masks
	})
	c.table = sync.OnceValue(c.newTable)
	return c
}

// Spec implements [code.Code].
func (c *Code) Spec() string { return c.design.Spec }

// Shape implements [code.Code].
func (c *Code) Shape() code.Shape { return c.design.Shape }

// Word returns the signs of the word with the given index.
func (c *Code) Word(index uint64) uint64 {
	if c.design.Shape.Bits <= smallBits {
		return c.codebook()[index]
	}
	return c.design.Trees[c.treeOf(index)].Words.Word(index & (1<<c.treeBits - 1))
}

func (c *Code) treeOf(index uint64) int { return int(index >> c.treeBits) }

// Encode implements [code.Code].
func (c *Code) Encode(dst [][]complex64, bits []byte) {
	var index uint64
	for _, bit := range bits[:c.design.Shape.Bits] {
		index = index<<1 | uint64(bit&1)
	}
	word := c.Word(index)
	for m, row := range c.design.Trees[c.treeOf(index)].Symbols {
		for i, s := range row {
			dst[m][i] = complex(float32(s.Weight*signAt(word, c.design.Signs, s.Sign)), 0)
		}
	}
}

// signAt returns sign i, counted from the first, of a word of n signs.
func signAt(word uint64, n, i int) float64 { return signs[word>>((n-1-i)&63)&1] }

var signs = [2]float64{-1, 1}

func (c *Code) writeBits(bits []byte, index uint64) {
	k := c.design.Shape.Bits
	for j := range bits[:k] {
		bits[j] = byte(index >> (k - 1 - j) & 1)
	}
}

func (c *Code) fitsTable() bool {
	return c.design.Shape.Bits <= maxTableBits && c.design.Shape.Spans()<<c.design.Shape.Bits <= maxTableSize
}

// Decoders implements [code.Code].
func (c *Code) Decoders() []string {
	names := []string{"auto", "tight", "f2", "f1"}
	if c.design.Shape.Bits <= maxListedBits {
		names = append(names, "exhaustive")
	}
	return names
}

func (c *Code) checkDecoder(name string) error {
	names := c.Decoders()
	if slices.Contains(names, name) {
		return nil
	}
	problem := fmt.Sprintf("has no decoder %q", name)
	if name == "exhaustive" {
		problem = fmt.Sprintf("has too many words for the exhaustive decoder, whose limit is k=%d", maxListedBits)
	}
	return fmt.Errorf("%s %s; choose from %s", c.Spec(), problem, strings.Join(names, ", "))
}

// NewDecoder implements [code.Code].
func (c *Code) NewDecoder(name string) (code.Decoder, error) {
	if err := c.checkDecoder(name); err != nil {
		return nil, err
	}
	switch m, named := metricNamed[name]; {
	case named:
		return c.newSearch(m), nil
	case name == "exhaustive":
		return c.newExhaustive(), nil
	case c.fitsTable():
		return c.newTableDecoder(), nil
	}
	return c.newSearch(tight), nil
}

// NewDemodulator implements [code.Code].
func (c *Code) NewDemodulator() code.Demodulator {
	if c.fitsTable() {
		return tableDemodulator{c.newScorer()}
	}
	return c.newSearchDemodulator("auto", false)
}
