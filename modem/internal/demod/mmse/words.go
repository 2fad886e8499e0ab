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

// newEqualisedWords gives each transmit antenna a look of its own, in which it alone is heard.
func newEqualisedWords(inner code.Code, where *layout.Placement) equalisedWords {
	const known = 1e-4 // the variance of a gain
	shape := inner.Shape()
	reception := code.Reception{Best: make([]byte, shape.Bits)}
	var word [][]complex64
	for antenna := range shape.Antennas {
		look := code.Look{Samples: make([]complex64, shape.Samples()), Prior: make([]code.Gain, shape.Gains())}
		for g := range look.Prior {
			look.Prior[g].Var = known
			if g%(shape.Antennas*shape.Taps) == antenna*shape.Taps {
				look.Prior[g].Mean = 1
			}
		}
		reception.Looks = append(reception.Looks, look)
		word = append(word, make([]complex64, shape.Symbols))
	}
	return equalisedWords{inner: inner, where: where, reception: []code.Reception{reception}, word: word}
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
func (e *equalisedWords) detect(s *demod.Scratch, equalised *belief, i int, prior, extrinsic []float32, symbols [][]complex64) float32 {
	r := &e.reception[0]
	for stream := range r.Looks {
		e.load(&r.Looks[stream], equalised.stream(stream, len(r.Looks)), i)
	}
	r.Prior, r.Extrinsic = prior, extrinsic
	e.effort = s.DetectWords(e.inner, e.reception, false)

	e.inner.Encode(e.word, r.Best)
	for _, x := range e.word {
		kernel.Scale(x, x, r.Confidence)
	}
	e.where.Write(symbols, i, e.word, 0, e.inner.Shape())
	return r.Confidence
}

// load makes a look of one stream's part of the i-th word sent.
func (e *equalisedWords) load(look *code.Look, equalised belief, i int) {
	mean := float32(band.LeastPrecision)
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
	look.Noise = 1 / mean
}
