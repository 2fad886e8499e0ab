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
)

const (
	// MaxSigns is the length of the longest word.
	MaxSigns = 64
	// MaxBits is the most bits that a word carries.
	MaxBits = 32
	// MaxSpanGains is the most channel coefficients in one span.
	MaxSpanGains = 3
)

// A Design is what a family supplies to make a [Code].
type Design struct {
	Spec  string
	Shape code.Shape
	Signs int

	// Trees hold equal shares of the words, in order of index.
	Trees []Tree
}

// A Tree is a set of words with one Gram matrix.
type Tree struct {
	Words Words
	// Symbols says how to transmit a word: one row per antenna.
	Symbols [][]Symbol
}

// A Symbol is one of a word's signs times a weight.
type Symbol struct {
	Sign   int
	Weight float64
}

// Words is a list of sign vectors.
type Words interface {
	Word(index uint64) uint64
}

// OneAntenna returns the Symbols that send n signs as they are.
func OneAntenna(n int) [][]Symbol {
	row := make([]Symbol, n)
	for i := range row {
		row[i] = Symbol{Sign: i, Weight: 1}
	}
	return [][]Symbol{row}
}

// A Code implements [code.Code] for a [Design].
type Code struct {
	design   Design
	treeBits int      // log₂ of the words in a tree
	gains    int      // channel coefficients per span
	spans    [][]span // by tree
	codebook func() []uint64
	table    func() *table
}

// New returns the code of d.
func New(d Design) *Code {
	c := &Code{design: d, treeBits: d.Shape.Bits + 1 - len(d.Trees), gains: d.Shape.Antennas * d.Shape.Taps}
	for _, t := range d.Trees {
		c.spans = append(c.spans, spansOf(d, t))
	}
	c.codebook = sync.OnceValue(func() []uint64 {
		words := make([]uint64, 1<<d.Shape.Bits)
		for i := range words {
			words[i] = c.Word(uint64(i))
		}
		return words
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
func signAt(word uint64, n, i int) float64 { return float64(int(word>>(n-1-i)&1)*2 - 1) }

func (c *Code) writeBits(bits []byte, index uint64) {
	k := c.design.Shape.Bits
	for j := range bits[:k] {
		bits[j] = byte(index >> (k - 1 - j) & 1)
	}
}

// Decoders implements [code.Code].
func (c *Code) Decoders() []string { return []string{"exhaustive"} }

// NewDecoder implements [code.Code].
func (c *Code) NewDecoder(name string) (code.Decoder, error) {
	if !slices.Contains(c.Decoders(), name) {
		return nil, fmt.Errorf("%s has no decoder %q; choose from %s", c.Spec(), name, strings.Join(c.Decoders(), ", "))
	}
	return &exhaustive{code: c, forms: make([]form, len(c.spans))}, nil
}

// NewDemodulator implements [code.Code].
func (c *Code) NewDemodulator() code.Demodulator {
	return tableDemodulator{c.newScorer()}
}
