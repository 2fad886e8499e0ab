// Package rake detects the words of an inner code. A RAKE finger for each cluster of
// paths gives every word a look, and the code finds word and channel together. The first
// pass is blind; later ones give each word a prior on its channel from all other words,
// and cancel what the other fingers' paths bring.
package rake

import (
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
)

// A Detector is the [demod.Detector] of one message's words, which may have come in
// several bursts. Its channel has a path for each tap of each finger. Its storage is reused.
type Detector struct {
	scratch *demod.Scratch
	inner   code.Code
	clock   Clock
	bursts  []*burst // the message's own first
	blind   bool     // nothing has been learnt yet
	effort  demod.Effort

	words            []code.Reception
	prior, extrinsic []float32 // the words' LLRs, end to end
	best             []byte
	posteriors       bool // the last pass gave those of the gains

	buffers
}

// buffers holds nothing from one call to the next.
type buffers struct {
	decided, word scratch.Matrix
	gathered      []code.Look
	some          []code.Reception
	counts        []int
	windows       []acquire.Window
	ramp          []complex64
	variances     []float32
}

// Open starts on the words of a burst, and returns d.
func (d *Detector) Open(s *demod.Scratch, sync acquire.Sync, words demod.Words, clock Clock) *Detector {
	if len(d.bursts) == 0 {
		d.bursts = []*burst{{}}
	}
	d.scratch = s
	d.inner, d.clock = words.Code, clock
	d.bursts = d.bursts[:1]
	d.effort = demod.Effort{}

	b := d.bursts[0]
	b.Sync = sync
	b.shape, b.where = words.Code.Shape(), words.Where
	b.exposed = words.Exposed
	b.parts = words.Where.Parts() / max(words.Count, 1)
	b.homes = b.homes[:0]
	for i := range words.Where.Parts() {
		b.homes = append(b.homes, home{word: int32(i % words.Count), part: int32(i / words.Count)})
	}
	b.place()
	d.allotWords(words.Count)
	return d
}

// allotWords makes room for the beliefs about n words, of which nothing is known.
func (d *Detector) allotWords(n int) {
	bits := d.inner.Shape().Bits
	d.best = scratch.Zeroed(d.best, n*bits)
	d.prior = scratch.Zeroed(d.prior, n*bits)
	d.extrinsic = scratch.Zeroed(d.extrinsic, n*bits)
	d.words = scratch.Sized(d.words, n)
	for w := range d.words {
		d.words[w] = code.Reception{
			Prior: scratch.Chunk(d.prior, w, bits), Extrinsic: scratch.Chunk(d.extrinsic, w, bits), Best: scratch.Chunk(d.best, w, bits),
		}
	}
}

// own returns the message's own burst, as a caller now has it.
func (d *Detector) own(sync acquire.Sync, h *estimate.Channel) *burst {
	b := d.bursts[0]
	b.newSamples = b.newSamples || sync.Cleanings != b.Cleanings
	b.Sync, b.channel = sync, h
	return b
}

// Start extends the clock, and leaves h empty: the first pass is blind.
func (d *Detector) Start(h *estimate.Channel, sync acquire.Sync) acquire.Sync {
	b := d.own(sync, h)
	d.extendClock(b)
	b.restart()
	clear(d.prior)
	d.blind = true
	return b.Sync
}

// Detect finds a strong burst's words by the priority-first search. It scores every
// word where that is faster: in noise, and when priors are at hand.
func (d *Detector) Detect(sync acquire.Sync, h *estimate.Channel, prior []float32) demod.Soft {
	own := d.own(sync, h)
	copy(d.prior, prior)
	for _, b := range d.bursts {
		d.updateLooks(b)
	}
	search := d.blind && len(d.bursts) == 1 && own.strong()
	d.gather(!search) // most strong bursts end here, and need no channel estimate
	effort := d.scratch.DetectWords(d.inner, d.words, search)
	if d.effort.Bits == 0 {
		d.effort = effort
	}
	return demod.Soft{LLRs: d.extrinsic, Reliable: own.reliable(), Effort: d.effort}
}

// gather gives each word its looks from all bursts.
func (d *Detector) gather(posteriors bool) {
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
func (d *Detector) Learn(h *estimate.Channel, sync acquire.Sync, prior []float32, pass int) (_ acquire.Sync, afresh bool) {
	own := d.own(sync, h)
	if !d.posteriors {
		d.detectWithPosteriors()
	}
	d.blind = false
	for _, b := range d.bursts {
		if !b.shape.Differential {
			d.learn(b)
		}
	}
	due := pass&(pass-1) == 0 && (pass >= 2 || own.reliable())
	if d.clock == fixed || !due {
		return sync, false
	}
	afresh = d.retrack(own)
	if afresh {
		// The new fingers learn their channel from all that is believed of the words,
		// which may have taken many passes to come so far.
		for i, l := range d.extrinsic {
			d.prior[i] = prior[i] + l
		}
		d.detectWithPosteriors()
		d.learn(own)
	}
	return own.Sync, afresh
}

func (d *Detector) detectWithPosteriors() {
	d.gather(true)
	d.scratch.DetectWords(d.inner, d.words, false)
}

// Decided returns the symbols of the message's own burst, with every word at full size.
// They are valid until the next call of any method.
func (d *Detector) Decided() [][]complex64 { return d.decide(d.bursts[0], 1) }

// Expected is Decided with each word scaled by its confidence.
func (d *Detector) Expected() [][]complex64 { return d.decide(d.bursts[0], 0) }

// Confidence returns the probability that a word's best guess was right.
func (d *Detector) Confidence(word int) float32 { return d.words[word].Confidence }

func (d *Detector) Reliability() []float32 {
	return demod.Words{Code: d.inner, Count: len(d.words)}.Reliability(d.extrinsic)
}

// encode returns the symbols of a word, valid until the next call.
func (d *Detector) encode(bits []byte) [][]complex64 {
	shape := d.bursts[0].shape
	d.word.Reset(shape.Antennas, shape.Parts*shape.Symbols)
	d.inner.Encode(d.word.Rows, bits)
	return d.word.Rows
}

// A Strength is what the fingers capture of the known slots, summed over the antennas.
type Strength struct {
	Power float32
	SINR  float32 // that power over what the fingers do not capture
	Taps  int
}

// Measure returns the strength of a burst to the fingers of some code.
func Measure(sync acquire.Sync, inner code.Code) Strength {
	b := burst{Sync: sync, shape: inner.Shape()}
	b.place()
	return Strength{Power: b.power(), SINR: b.sinr(), Taps: len(b.tapDelays()) * len(b.Signal.Samples)}
}
