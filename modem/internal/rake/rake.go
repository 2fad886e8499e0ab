// Package rake demodulates the words of an inner code. A RAKE finger for each
// cluster of paths gives every word a look, and the code finds word and channel
// together. The first pass is blind; later ones give each word a prior on its
// channel from all other words, and cancel what the other fingers' paths bring.
package rake

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
)

// A Demodulator is the [iterate.Demodulator] of one message's words, which may
// have come in several bursts. Its storage is reused.
type Demodulator struct {
	*Tools
	Effort Effort

	inner  code.Code
	bursts []*burst // the message's own first
	fixed  bool     // the timing must not change
	blind  bool     // nothing has been learnt yet

	words            []code.Reception
	prior, extrinsic []float32 // the words' LLRs, end to end
	best             []byte
	posteriors       bool // the last pass gave those of the gains
}

// Effort is how a message's words were detected, on the first pass.
type Effort struct {
	Decoder string // as [code.Code.Decoders] names it
	Metrics int    // computed; 0 if the code does not count them
	Bits    int
}

// Open starts on a burst whose i-th part is part i/words of word i%words.
func (d *Demodulator) Open(f *Front, inner code.Code, where layout.Placement, words int) {
	if len(d.bursts) == 0 {
		d.bursts = []*burst{{}}
	}
	b := d.bursts[0]
	d.inner, d.bursts, d.fixed, d.Effort = inner, d.bursts[:1], false, Effort{}
	b.Front, b.shape, b.where, b.homes = f, inner.Shape(), where, b.homes[:0]
	b.parts = where.Parts() / max(words, 1)
	for i := range where.Parts() {
		b.homes = append(b.homes, home{int32(i % words), int32(i / words)})
	}
	bits := b.shape.Bits
	d.words, d.best = scratch.Sized(d.words, words), scratch.Zeroed(d.best, words*bits)
	d.prior, d.extrinsic = scratch.Zeroed(d.prior, words*bits), scratch.Zeroed(d.extrinsic, words*bits)
	for w := range d.words {
		d.words[w] = code.Reception{
			Prior: scratch.Chunk(d.prior, w, bits), Extrinsic: scratch.Chunk(d.extrinsic, w, bits), Best: scratch.Chunk(d.best, w, bits),
		}
	}
	b.place()
}

// Restart samples the words at the present timing, and forgets all else.
func (d *Demodulator) Restart() {
	clear(d.prior)
	d.bursts[0].restart()
	d.blind = true
}

// strong reports whether a burst is likely to decode in one pass: by Shannon's
// formula its SINR would carry its words, part by part, with some decibels to spare.
func (b *burst) strong() bool {
	const margin = 3
	rate := float64(b.shape.Bits) / float64(b.shape.Samples())
	return float64(b.sinr()) > margin*(math.Exp2(rate)-1)
}

// Demodulate detects a strong burst's words by the priority-first search. It
// scores every word where that is faster: in noise, and when priors are at hand.
func (d *Demodulator) Demodulate() []float32 {
	search := d.blind && len(d.bursts) == 1 && d.bursts[0].strong()
	d.gather(!search) // most strong bursts end here, and need no channel estimate
	effort := d.detect(d.inner, d.words, search)
	if d.Effort.Bits == 0 {
		d.Effort = effort
	}
	return d.extrinsic
}

// gather gives each word its looks from all bursts.
func (d *Demodulator) gather(posteriors bool) {
	d.posteriors = posteriors
	if b := d.bursts[0]; posteriors && len(d.bursts) == 1 { // they lie in order
		for w := range d.words {
			d.words[w].Looks = scratch.Chunk(b.looks, w, b.parts*len(b.branches))
		}
		return
	}
	d.counts = scratch.Zeroed(d.counts, len(d.words))
	total := 0
	for _, b := range d.bursts {
		for _, h := range b.homes {
			d.counts[h.word] += len(b.branches)
		}
		total += len(b.looks)
	}
	d.gathered = scratch.Sized(d.gathered, total)
	for w, at := 0, 0; w < len(d.words); w++ {
		d.words[w].Looks = d.gathered[at : at : at+d.counts[w]]
		at += d.counts[w]
	}
	for _, b := range d.bursts {
		for i, h := range b.homes {
			d.words[h.word].Looks = append(d.words[h.word].Looks, b.looksAt(i)...)
		}
	}
	if !posteriors {
		for i := range d.gathered {
			d.gathered[i].Posterior = nil
		}
	}
}

// Learn improves the channel estimate. After passes 2, 4, 8 and so on it moves the
// timing and the fingers too, and after the first if that pass's words are good.
func (d *Demodulator) Learn(prior []float32, pass int) (afresh bool) {
	if !d.posteriors {
		d.gather(true)
		d.detect(d.inner, d.words, false)
	}
	copy(d.prior, prior)
	d.blind = false
	for _, b := range d.bursts {
		if !b.shape.Differential {
			d.learn(b)
		}
	}
	if !d.fixed && (pass >= 2 || d.Strong()) && pass&(pass-1) == 0 {
		if afresh = d.retrack(d.bursts[0]); afresh {
			d.relearn(prior)
		}
	}
	return afresh
}

// relearn gives fingers that have moved their channel, by all that is believed of the
// words, which may have taken many passes to come so far.
func (d *Demodulator) relearn(prior []float32) {
	for i, l := range d.extrinsic {
		d.prior[i] += l
	}
	d.gather(true)
	d.detect(d.inner, d.words, false)
	d.learn(d.bursts[0])
	copy(d.prior, prior)
}

// Extrinsic returns the LLRs of the last pass.
func (d *Demodulator) Extrinsic() []float32 { return d.extrinsic }

// Words returns the number of words.
func (d *Demodulator) Words() int { return len(d.words) }

// Confidence returns the probability that a word's best guess was right.
func (d *Demodulator) Confidence(word int) float32 { return d.words[word].Confidence }

// Reliability returns for each word how much the last pass could tell of its
// bits, from 0 (nothing) to 1.
func (d *Demodulator) Reliability() []float32 {
	r := make([]float32, len(d.words))
	for w, word := range d.words {
		r[w] = iterate.Certainty(word.Extrinsic)
	}
	return r
}

// Power returns the signal that the fingers capture in the head, summed over the
// receive antennas.
func (d *Demodulator) Power() float32 { return d.bursts[0].power() }

// SINR returns the power that the fingers capture in the head over what they do
// not, summed, and the number of their taps.
func (d *Demodulator) SINR() (sinr float32, taps int) {
	b := d.bursts[0]
	return b.sinr(), len(b.tapDelays()) * len(b.Signal.Samples)
}

// Complex reports whether the words' symbols are complex, so that their upper and
// lower sidebands differ.
func (d *Demodulator) Complex() bool {
	for _, w := range d.words {
		for _, x := range d.encode(w.Best) {
			if slices.ContainsFunc(x, func(v complex64) bool { return imag(v) != 0 }) {
				return true
			}
		}
	}
	return false
}

// encode returns the symbols of a word, valid until the next call.
func (d *Demodulator) encode(bits []byte) [][]complex64 {
	shape := d.bursts[0].shape
	d.word.Reset(shape.Antennas, shape.Parts*shape.Symbols)
	d.inner.Encode(d.word.Rows, bits)
	return d.word.Rows
}

// Windows returns where the slots and the words of the message's own burst lie. It is
// valid until the next call of any method.
func (d *Demodulator) Windows() []acquire.Window { return d.soundings(d.bursts[0]) }

// soundings returns the known slots and the words, in stretches fit to sound the
// channel in.
func (d *Demodulator) soundings(b *burst) []acquire.Window {
	d.windows = d.windows[:0]
	b.eachSounding(func(w acquire.Window, _, _ int) { d.windows = append(d.windows, w) })
	d.windows = b.withSlots(d.windows)
	return d.windows
}
