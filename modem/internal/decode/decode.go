// Package decode holds the outer decoders, each an [iterate.Decoder] that stops
// as soon as a check on the data holds.
package decode

import (
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/conv"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/turbo"
)

// A Check reports whether data bits are a message, and keeps it if so.
type Check func(bits []byte) bool

// Payload returns the check of a payload's CRC, which stores the body if it holds.
func Payload(h framing.Header, body *[]byte) Check {
	return func(bits []byte) bool {
		parsed, ok := h.ParsePayload(bits)
		if ok {
			*body = parsed
		}
		return ok
	}
}

// Convolutional decodes the outer code of the word modes and of the header. Its
// storage is reused.
type Convolutional struct {
	Coder *conv.Coder
	Check Check

	bcjr      conv.Decoder
	extrinsic []float32
}

func (d *Convolutional) Reset() {}

func (d *Convolutional) Decode(llrs []float32) (extrinsic []float32, certainty float32, done bool) {
	d.extrinsic = scratch.Sized(d.extrinsic, len(llrs))
	if d.Check(d.bcjr.Decode(d.Coder, d.extrinsic, llrs)) {
		return nil, 1, true
	}
	return d.extrinsic, iterate.Certainty(d.extrinsic), false
}

// Turbo decodes the code of the ladder. Its storage is reused.
type Turbo struct {
	Code    *turbo.Code
	Sources []int32 // for each bit sent, its place in the mother word
	Check   Check

	// Clean tells that the last Decode found no data bit to correct.
	Clean bool

	decoder   turbo.Decoder
	extrinsic []float32
	certainty float32
}

func (d *Turbo) Reset() {
	d.decoder.Reset(d.Code)
	d.certainty = 0
}

// Decode iterates while that gains more than a pass of the demodulator is likely to.
func (d *Turbo) Decode(llrs []float32) (extrinsic []float32, certainty float32, done bool) {
	const least, most, brisk = 2, 8, 0.015 // iterations; the certainty that each should add
	if d.Clean = d.Check(d.decoder.Load(llrs, d.Sources)); d.Clean || d.iterate(least, most, brisk) {
		return nil, 1, true
	}
	d.extrinsic = scratch.Sized(d.extrinsic, len(llrs))
	d.decoder.Extrinsic(d.extrinsic)
	return d.extrinsic, d.certainty, false
}

// Iterate decodes the LLRs of a mother word, and reports whether the check holds.
// Between least and most iterations, it stops at one that adds too little certainty.
func (d *Turbo) Iterate(channel []float32, least, most int, progress float32) bool {
	d.decoder.Load(channel, nil)
	return d.iterate(least, most, progress)
}

func (d *Turbo) iterate(least, most int, progress float32) bool {
	for i := 1; i <= most; i++ {
		if d.Check(d.decoder.Iterate()) {
			return true
		}
		before := d.certainty
		if d.certainty = d.decoder.Certainty(); i >= least && d.certainty < before+progress {
			break
		}
	}
	return false
}
