package burst

import (
	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/framing"
)

// Intact returns the symbol up to which the samples bear out a decoded body.
// Where samples were lost it lies before the end, and the next burst may too.
func (d *Decoder) Intact(p Payload, body []byte) int {
	f, sent := p.frame, p.scheme.Encode(p.header, body)
	if f.shape.Parts == 1 {
		return f.agreesUntil(sent)
	}
	// A word's early parts vouch for its late ones, so its LLRs prove nothing.
	d.startDecided(f)
	for i := range f.parts() {
		d.enter(f, i, chunk(sent, i%len(f.words), f.shape.Bits), 1)
	}
	return f.correlatesUntil(d.decided.rows[0])
}

// agreesUntil returns the last symbol at which the words' LLRs agree with the bits sent.
func (f *frame) agreesUntil(sent []byte) int {
	const window, enough = 64, 0.7 // bits; agreement
	for end := len(sent); end >= window; end -= window {
		if agreement(f.extrinsic[end-window:end], sent[end-window:end]) >= enough {
			if end == len(sent) {
				return f.where.symbols
			}
			return f.where.runs((end - window) / f.shape.Bits)[0]
		}
	}
	return 0
}

// correlatesUntil returns the last symbol at which the samples hold the symbols sent.
//
// It is Page's cumulative sum, run backwards. By chance a window's score is
// exponential with mean 1, and the sum reaches enough once in a million tries.
func (f *frame) correlatesUntil(sent []complex64) int {
	const window, toll, enough = framing.GroupSymbols, 1.5, 25
	f.scratch = zeroed(f.scratch, window)
	var evidence float32
	for at := len(sent) - window; at >= 0; at -= window {
		x, y := sent[at:][:window], f.scratch
		for _, br := range f.branches {
			f.read(y, br.antenna, float64(at+br.delay))
			score := window * norm(kernel.DotConj(y, x)) / (kernel.Energy(x)*kernel.Energy(y) + 1e-30)
			if evidence = max(evidence+score-toll, 0); evidence > enough {
				return at
			}
		}
	}
	return 0
}
