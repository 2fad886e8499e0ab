// Package combine keeps the soft evidence of bursts that gave no data, and decodes
// a message from several of them (hybrid ARQ).
package combine

import (
	"sync"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/rake"
	"github.com/pilotless-sdr/pilotless/modem/internal/fec"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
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

// Of returns the evidence of an attempt that gave no message. It shares nothing with a.
func Of(a *attempt.Attempt) Buffer {
	header := a.Input.Header
	if ladder, ok := a.Input.Scheme.(*layout.Ladder); ok {
		return ofLadder(ladder.Plan(header), header, a.Soft.LLRs, a.Detector.Reliability())
	}
	return &looks{a.Input.Scheme.(*layout.Words), header, a.Detector.(*rake.Detector).Keep()}
}

// tools is the scratch space for decoding a Buffer.
type tools struct {
	demod.Scratch
	convolutional fec.Convolutional
	turbo         fec.Turbo
}

// A Buffer outlives its receiver's work, so it borrows from a pool that the garbage
// collector can empty.
var spareTools = sync.Pool{New: func() any { return new(tools) }}
