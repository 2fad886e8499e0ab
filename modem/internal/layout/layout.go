// Package layout turns a message into the symbols of a burst, and tells the
// receiver where each of them lies. docs/format.md is its specification.
package layout

import (
	"sync"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// The kinds of burst that change the layout.
const (
	Opening = 3 // holds only the first part of each word
	Repair  = 4 // holds as many pieces of earlier messages as the header's length
)

// A Scheme is how a mode protects and lays out its messages: [Words] or [Ladder].
// It is safe for concurrent use.
type Scheme interface {
	// Shape returns the layout of a word.
	Shape() code.Shape

	// Count returns the number of words in a payload of length bytes.
	Count(length int) int

	// Extent returns the preamble and the length in symbols of a burst.
	Extent(h framing.Header) (*phy.Preamble, int)

	// Encode adds the outer code to a body.
	Encode(h framing.Header, body []byte) Message

	// Assemble returns the symbols of a message's own burst, and AssembleRepair
	// those of a burst of pieces: one slice per transmit antenna.
	Assemble(m Message) [][]complex64
	AssembleRepair(h framing.Header, pieces []Piece) [][]complex64

	// Peak returns the largest magnitude of a symbol.
	Peak() float32
	// Ceiling returns the mode's [phy.Mode.Ceiling].
	Ceiling() float64
}

// A Message is a body under its outer code.
type Message struct {
	Header framing.Header
	Bits   []byte
}

// A Piece is one part of one word of a message.
type Piece struct {
	Message    *Message
	Word, Part int
}

// MustParse builds a code whose spec is a constant of the format.
func MustParse(spec string) code.Code {
	inner, err := catalog.Parse(spec)
	if err != nil {
		panic(err)
	}
	return inner
}

// A cache holds what has been built for the last few lengths; most streams use
// one or two.
type cache[V any] struct {
	mu     sync.Mutex
	values map[int]V
}

func (c *cache[V]) get(key int, build func() V) V {
	const most = 8
	c.mu.Lock()
	defer c.mu.Unlock()
	value, ok := c.values[key]
	if !ok {
		if c.values == nil || len(c.values) == most {
			c.values = map[int]V{}
		}
		value = build()
		c.values[key] = value
	}
	return value
}
