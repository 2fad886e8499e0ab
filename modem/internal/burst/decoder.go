package burst

import (
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/track"
)

// A Decoder holds the scratch space for decoding bursts, one at a time. The
// zero value is ready to use.
type Decoder struct {
	// Hurry, if set, is asked between passes whether to give up.
	Hurry func() bool

	frame        *frame
	demodulators map[code.Code]code.Demodulator
	outer        framing.Decoder
	tracker      track.Tracker
	profile      profile
	decided      matrix // the burst's symbols, weighted by confidence
	view         []code.Reception
	ripple       []complex128 // of the power at the symbol rate, block by block
}

const (
	maxPasses = 40

	// Decoding ends after patience passes that add less than minProgress to
	// the outer decoder's certainty. Far below the noise that starts near 0
	// and grows by factors, so there half as much again is progress too.
	patience    = 3
	minProgress = 0.004
)

// open starts a frame for a code on a signal.
func (d *Decoder) open(s signal, inner code.Code, head *headPlan) *frame {
	if d.frame == nil {
		d.frame = new(frame)
	}
	f := d.frame
	f.signal, f.inner, f.shape, f.groups = s, inner, inner.Shape(), head.groups
	f.known.reset(f.shape.Antennas, len(head.sync))
	return f
}

func (d *Decoder) demodulate(inner code.Code, words []code.Reception) {
	if d.demodulators == nil {
		d.demodulators = map[code.Code]code.Demodulator{}
	}
	if d.demodulators[inner] == nil {
		d.demodulators[inner] = inner.NewDemodulator()
	}
	d.demodulators[inner].Demodulate(words)
}

// An effort says what iterate may do to decode a frame.
type effort struct {
	retime bool
	// hopeless, if set, is asked after the first pass whether to give up.
	hopeless func() bool
}

// iterate passes beliefs round the inner code, the outer code and the channel
// until accept takes the bits or progress stops. The first pass is blind, and
// is all that a strong burst costs. It returns the number of passes.
func (d *Decoder) iterate(f *frame, coder *framing.Coder, e effort, accept func(bits []byte) bool) (passes int, ok bool) {
	var best float32
	stalled := 0
	for passes = 1; ; passes++ {
		d.demodulate(f.inner, f.words)
		if accept(d.outer.Decode(coder, f.prior, f.extrinsic)) {
			return passes, true
		}
		if passes == 1 && e.hopeless != nil && e.hopeless() {
			return passes, false
		}
		if now := certainty(f.prior); now > best+min(minProgress, best/2) {
			best, stalled = now, 0
		} else {
			stalled++
		}
		if stalled == patience || passes == maxPasses || passes > 1 && d.Hurry != nil && d.Hurry() {
			return passes, false
		}
		if !f.shape.Differential {
			f.weighNoise()
			f.learn(&d.tracker)
		}
		if e.retime && passes >= 2 && passes&(passes-1) == 0 && d.retime(f) { // 2, 4, 8, …
			stalled = 0
		}
	}
}

// certainty returns a cheap stand-in for the information per bit in some LLRs:
// 0 if they say nothing, 1 if they are sure.
func certainty(llrs []float32) float32 {
	var sum float32
	for _, l := range llrs {
		sum += l * l / (l*l + 5)
	}
	return sum / float32(len(llrs))
}
