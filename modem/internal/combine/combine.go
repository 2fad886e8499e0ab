// Package combine keeps the soft evidence of bursts that gave no data, and decodes
// a message from several of them (hybrid ARQ).
package combine

import (
	"sync"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/decode"
	"github.com/pilotless-sdr/pilotless/modem/internal/rake"
)

// A Buffer is what has been heard of a message, or the pieces of a repair burst.
// Buffers that meet in Add or Merge must be of one scheme.
type Buffer interface {
	Header() framing.Header

	// Reliability returns, for each word of the first burst or each piece, how much
	// it has told of its bits, from 0 to 1.
	Reliability() []float32

	// Add takes the i-th piece of a repair as one part of one word.
	Add(word, part int, repair Buffer, i int)

	// Merge takes all of another burst with the same header.
	Merge(again Buffer)

	// Lacks estimates how many more words the message needs.
	Lacks() int

	Decode() (body []byte, ok bool)
}

// tools is the scratch space for decoding a Buffer.
type tools struct {
	rake.Tools
	convolutional decode.Convolutional
	turbo         decode.Turbo
}

// A Buffer outlives its receiver's work, so it borrows from a pool that the garbage
// collector can empty.
var spareTools = sync.Pool{New: func() any { return new(tools) }}
