// Package fec holds the outer decoders. Beliefs are LLRs, ln P(0)/P(1), one for each
// bit sent.
package fec

import (
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/conv"
	"github.com/pilotless-sdr/pilotless/modem/internal/turbo"
)

// A Decoder applies the constraints of an outer code, and stops as soon as a check on
// the data holds. It may build on its earlier passes over the same message.
type Decoder interface {
	Decode(llrs []float32) Result
}

// A Result is what one pass of a Decoder found. Its Extrinsic is valid until the next.
type Result struct {
	Done    bool
	Message []byte // if Done
	Clean   bool   // if Done: no data bit is known to have needed correction

	Extrinsic []float32 // if not Done: what the other bits say of each bit
	Certainty float32   // a measure of progress, from 0 to 1
}

// A Check returns the message in some data bits, if they are one.
type Check func(bits []byte) (message []byte, ok bool)

// Convolutional is the [Decoder] of the word modes and of the header. Its storage is reused.
type Convolutional struct {
	coder *conv.Coder
	check Check

	bcjr      conv.Decoder
	extrinsic []float32
}

// Open starts on a message, and returns d.
func (d *Convolutional) Open(coder *conv.Coder, check Check) *Convolutional {
	d.coder, d.check = coder, check
	return d
}

func (d *Convolutional) Decode(llrs []float32) Result {
	d.extrinsic = scratch.Sized(d.extrinsic, len(llrs))
	message, ok := d.check(d.bcjr.Decode(d.coder, d.extrinsic, llrs))
	if ok {
		return Result{Done: true, Message: message, Certainty: 1}
	}
	return Result{Extrinsic: d.extrinsic, Certainty: Certainty(d.extrinsic)}
}

// Turbo is the [Decoder] of the ladder. Its storage is reused.
type Turbo struct {
	sources []int32
	check   Check

	decoder   turbo.Decoder
	extrinsic []float32
	certainty float32
}

// Open starts on a message, and returns d. sources gives the place of each bit sent in
// the mother word; nil stands for the whole word.
func (d *Turbo) Open(code *turbo.Code, sources []int32, check Check) *Turbo {
	d.sources, d.check = sources, check
	d.decoder.Reset(code)
	d.certainty = 0
	return d
}

// Decode iterates while that gains more than a pass of the detector is likely to.
func (d *Turbo) Decode(llrs []float32) Result {
	message, ok := d.check(d.decoder.Load(llrs, d.sources))
	if ok {
		return Result{Done: true, Message: message, Clean: true, Certainty: 1}
	}
	message, ok = d.iterate(effort{least: 2, most: 12, progress: 0.015})
	if ok {
		return Result{Done: true, Message: message, Certainty: 1}
	}
	d.extrinsic = scratch.Sized(d.extrinsic, len(llrs))
	d.decoder.Extrinsic(d.extrinsic)
	return Result{Extrinsic: d.extrinsic, Certainty: d.certainty}
}

// DecodeOnce is Decode for LLRs that will not improve, so it iterates for longer.
func (d *Turbo) DecodeOnce(llrs []float32) (message []byte, ok bool) {
	d.decoder.Load(llrs, d.sources)
	return d.iterate(effort{least: 6, most: 24, progress: 1e-3})
}

// An effort is a range of iterations, within which each must add some certainty.
type effort struct {
	least, most int
	progress    float32
}

func (d *Turbo) iterate(e effort) (message []byte, ok bool) {
	const ofDoubt = 0.07 // near the end, progress is to clear this share of what is left
	for i := 1; i <= e.most; i++ {
		message, ok = d.check(d.decoder.Iterate())
		if ok {
			return message, true
		}
		before := d.certainty
		d.certainty = d.decoder.Certainty()
		if i >= e.least && d.certainty < before+min(e.progress, ofDoubt*(1-before)) {
			break
		}
	}
	return nil, false
}

// Certainty returns a cheap stand-in for the information per bit in some LLRs:
// 0 if they say nothing, 1 if they are sure.
func Certainty(llrs []float32) float32 {
	const half = 5 // the square of the LLR that carries about half a bit
	var sum float32
	for _, l := range llrs {
		sum += l * l / (l*l + half)
	}
	return sum / float32(max(len(llrs), 1))
}
