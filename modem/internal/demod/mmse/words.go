package mmse

import (
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/band"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
)

// equalisedWords detects words in the equaliser's output, where their channel is 1.
type equalisedWords struct {
	inner code.Code
	where *layout.Placement

	reception []code.Reception // of one word
	word      [][]complex64
	effort    demod.Effort // of the last
}

func newEqualisedWords(inner code.Code, where *layout.Placement) equalisedWords {
	const known = 1e-4 // the variance of a gain
	shape := inner.Shape()
	look := code.Look{Samples: make([]complex64, shape.Samples()), Prior: make([]code.Gain, shape.Gains())}
	for g := range look.Prior {
		if look.Prior[g].Var = known; g%shape.Taps == 0 {
			look.Prior[g].Mean = 1
		}
	}
	return equalisedWords{
		inner: inner, where: where,
		reception: []code.Reception{{Looks: []code.Look{look}, Best: make([]byte, shape.Bits)}},
		word:      [][]complex64{make([]complex64, shape.Symbols)},
	}
}

// each visits the symbols of the i-th word sent, without its guard, run by run. at counts
// from the word's start, and start from the burst's.
func (e *equalisedWords) each(i int, visit func(at, start, n int)) {
	for r, start := range e.where.Runs(i) {
		at := r * e.where.RunSymbols
		visit(at, start, min(e.where.RunSymbols, len(e.word[0])-at))
	}
}

func (e *equalisedWords) setVariance(b *belief, i int, variance float32) {
	e.each(i, func(_, start, n int) { fill(b.spread[start:][:n], variance) })
}

// detect gives the LLRs of the i-th word sent. It writes the best word, scaled by its
// probability, into a burst's symbols, and returns that probability.
func (e *equalisedWords) detect(s *demod.Scratch, equalised *belief, i int, prior, extrinsic []float32, symbols []complex64) float32 {
	r := &e.reception[0]
	look, mean := &r.Looks[0], float32(band.LeastPrecision)
	e.each(i, func(_, start, n int) {
		for _, p := range equalised.spread[start:][:n] {
			mean += p / float32(len(e.word[0]))
		}
	})
	// Symbols of unequal precision are weighted to one noise.
	e.each(i, func(at, start, n int) {
		for k, p := range equalised.spread[start:][:n] {
			look.Samples[at+k] = cx.Scale(equalised.mean[start+k], p/mean)
		}
		e.where.Uncover(look.Samples[at:][:n], start)
	})
	look.Noise, r.Prior, r.Extrinsic = 1/mean, prior, extrinsic
	e.effort = s.DetectWords(e.inner, e.reception, false)

	e.inner.Encode(e.word, r.Best)
	kernel.Scale(e.word[0], e.word[0], r.Confidence)
	e.where.Write([][]complex64{symbols}, i, e.word, 0, e.inner.Shape())
	return r.Confidence
}
