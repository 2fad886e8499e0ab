// Package demod says what a detector is: the stage that turns a burst's samples into
// LLRs, ln P(0)/P(1). Package rake detects the words of an inner code, and package mmse
// QAM symbols.
package demod

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/fec"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// A Detector is opened on one burst. Between calls it remembers only its own last
// decisions. The clock and the paths come and go as a Sync, and the gains lie in h.
type Detector interface {
	// Sideband tells whether the spectrum is mirrored, and whether that is beyond doubt.
	// The preamble is real, so it reads the same either way.
	Sideband() (mirrored, sure bool)

	// Start decides what can be found blind. By that it extends the clock over the
	// burst, and makes h a first estimate or leaves it empty.
	Start(h *estimate.Channel, sync acquire.Sync) acquire.Sync

	// Detect returns what the samples say of each bit, given the channel and the priors
	// of all other bits. In the first pass prior is nil.
	Detect(sync acquire.Sync, h *estimate.Channel, prior []float32) Soft

	// Learn takes the decoder's beliefs after a pass, counted from 1. It improves h, and
	// returns a better clock and paths. afresh tells that h had to start again.
	Learn(h *estimate.Channel, sync acquire.Sync, prior []float32, pass int) (_ acquire.Sync, afresh bool)

	// Decided returns all symbols of the burst, by stream, as the last pass would decide them.
	Decided() [][]complex64

	// Expected is Decided with each symbol scaled down by its doubt, as the last Learn left it.
	Expected() [][]complex64

	// Reliability returns for each word how much the last pass told of its bits, from 0 to 1.
	Reliability() []float32
}

// Soft is what one pass of a Detector found. Its slices are valid until the next Learn.
type Soft struct {
	LLRs []float32 // one for each bit sent

	// Equalised holds the QAM symbols of each stream at unit mean power. Words are
	// detected together with their channel, and give none.
	Equalised [][]complex64

	Reliable bool // single words are mostly decided right
	Effort   Effort
}

// Effort is how a message's words were detected, on the first pass.
type Effort struct {
	Decoder string // as [code.Code.Decoders] names it
	Metrics int    // computed; 0 if the code does not count them
	Bits    int
}

// Words is the codewords in a burst that can be found blind. The i-th part placed is
// part i/Count of word i%Count.
type Words struct {
	Code  code.Code
	Where layout.Placement
	Count int

	Anchors bool // QAM symbols lie between them
	Exposed bool // an unknown symbol, and not a guard, may come right before a word
}

// Reliability returns for each word how much some LLRs tell of its bits, from 0 to 1.
func (w Words) Reliability(llrs []float32) []float32 {
	r := make([]float32, w.Count)
	for i := range r {
		r[i] = fec.Certainty(scratch.Chunk(llrs, i, w.Code.Shape().Bits))
	}
	return r
}

// Occupied returns the stretches in which a burst with these words and some known slots
// is not silent, in order of time.
func (w Words) Occupied(slots []acquire.Window) (stretches []acquire.Window) {
	if w.Anchors {
		return []acquire.Window{{Length: w.Where.Symbols}}
	}
	all := slices.Clone(slots)
	for _, start := range w.Where.Starts {
		all = append(all, acquire.Window{Start: start, Length: w.Where.RunSymbols})
	}
	acquire.SortWindows(all)
	const guard = phy.SlotSymbols - phy.WordSymbols
	for _, next := range all {
		last := len(stretches) - 1
		if last >= 0 && next.Start <= stretches[last].End()+guard {
			stretches[last].Length = next.End() - stretches[last].Start
		} else {
			stretches = append(stretches, next)
		}
	}
	return stretches
}
