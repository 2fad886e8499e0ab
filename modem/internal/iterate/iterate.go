// Package iterate passes beliefs back and forth between a detector and a decoder until
// a message holds.
package iterate

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/fec"
)

// MaxPasses is the budget of one message, over all attempts at it.
const MaxPasses = 40

// Limits says when to give up.
type Limits struct {
	Passes int

	// Hopeless, if set, is asked after each pass whether to end the run.
	Hopeless func(pass int, fromDetector, fromDecoder []float32) bool

	// Hurry, if set, is asked the same after each pass but the first.
	Hurry func() bool
}

// Hurried reports whether the receiver is falling behind.
func (l Limits) Hurried() bool { return l.Hurry != nil && l.Hurry() }

// An Outcome is where a run ended.
type Outcome struct {
	Sync   acquire.Sync
	Soft   demod.Soft
	Passes int
	fec.Result

	FirstLLRs []float32 // of the first pass, which had no help from the decoder
}

// Run iterates until the message holds, progress stops or a limit is reached. It improves
// h as it goes. A strong burst costs one pass.
func Run(h *estimate.Channel, sync acquire.Sync, detector demod.Detector, decoder fec.Decoder, limits Limits) Outcome {
	o := Outcome{Sync: sync}
	var progress progress
	for {
		o.Passes++
		o.Soft = detector.Detect(o.Sync, h, o.Extrinsic)
		if o.Passes == 1 {
			o.FirstLLRs = o.Soft.LLRs
		}
		o.Result = decoder.Decode(o.Soft.LLRs)
		switch {
		case o.Done,
			limits.Hopeless != nil && limits.Hopeless(o.Passes, o.Soft.LLRs, o.Extrinsic),
			progress.stalls(o.Certainty, o.Soft.LLRs, o.Extrinsic),
			o.Passes >= limits.Passes,
			o.Passes > 1 && limits.Hurried():
			return o
		}
		if o.Passes == 1 {
			o.FirstLLRs = slices.Clone(o.FirstLLRs) // the next pass writes over them
		}
		var afresh bool
		o.Sync, afresh = detector.Learn(h, o.Sync, o.Extrinsic, o.Passes)
		if afresh {
			progress.idle, progress.conflict = 0, 0
		}
	}
}

// Uncoded returns what some passes give without a decoder, as for the pieces of a repair.
// They do not count as passes of the Outcome.
func Uncoded(h *estimate.Channel, sync acquire.Sync, detector demod.Detector, passes int) Outcome {
	o := Outcome{Sync: sync}
	var nothing []float32
	for pass := 1; pass <= passes; pass++ {
		o.Soft = detector.Detect(o.Sync, h, nothing)
		if pass < passes {
			nothing = make([]float32, len(o.Soft.LLRs))
			o.Sync, _ = detector.Learn(h, o.Sync, nothing, pass)
		}
	}
	return o
}
