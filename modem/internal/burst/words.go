package burst

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/internal/decode"
	"github.com/pilotless-sdr/pilotless/modem/internal/equalise"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/rake"
)

// openWords readies the payload of a word mode.
func (d *Decoder) openWords(s *layout.Words, check decode.Check) iterate.Loop {
	f, h := &d.front, d.last.header
	words, parts := s.Contents(h)
	where := s.Place(parts)
	long := f.Profile.Trusted < where.Symbols

	// A long burst is timed by its decided words if they can be relied on, and else
	// by its spectral line. A repair does not say which parts it holds.
	time := func(words *rake.Demodulator, f *rake.Front, blind bool) {
		if blind && long {
			d.tools.Timing.TrackBlind(&f.Signal, &f.Profile, where.Symbols)
		}
		if h.Kind != layout.Repair || s.Shape().Parts == 1 {
			words.Follow()
		}
	}
	d.words.Open(f, s.Inner, where, words)
	blind := !d.words.Strong() || h.Kind == layout.Repair && s.Shape().Parts > 1
	time(&d.words, f, blind)
	if d.words.Restart(); h.Kind == layout.Repair {
		return iterate.Loop{}
	}

	var other rake.Front
	swap := func() {
		*f, other = other, *f
		d.words.Open(f, s.Inner, where, words)
		d.words.Restart()
	}
	otherClock := iterate.Fallback{Name: "other clock", Undo: func() { swap(); d.resume() }, Try: func() bool {
		if !long {
			return false
		}
		other = d.frontByHead()
		d.prober.Open(&other, s.Inner, where, words)
		time(&d.prober, &other, !blind)
		const tolerable = 0.2 // symbols of slip over the burst
		if math.Abs(other.Signal.Step/f.Signal.Step-1)*float64(where.Symbols) <= tolerable {
			return false
		}
		swap()
		return true
	}}
	d.convolutional.Coder, d.convolutional.Check = s.Coder(h.Length), check
	return iterate.Loop{Demodulator: &d.words, Decoder: &d.convolutional, Fallbacks: []iterate.Fallback{
		d.sweepOf(s, where),
		d.mirror(d.words.Complex, d.words.Restart, d.resume),
		otherClock,
	}}
}

// sweepOf returns the fallback for a strong burst whose echoes drown its words.
func (d *Decoder) sweepOf(s *layout.Words, where layout.Placement) iterate.Fallback {
	const clear = 4 // the SNR from which single decisions can be built on
	var before rake.Front
	undo := func() { d.front = before }
	return iterate.Fallback{Name: "sweep", Costly: true, Instead: &d.sweep, Passes: 2, Undo: undo, Try: func() bool {
		if d.front.SNR < clear || !equalise.Sweepable(s.Shape()) || len(d.front.Profile.Delays) == 1 {
			return false
		}
		before, d.front = d.front, d.frontByHead()
		d.sweep.Open(&d.front, s.Inner, where)
		return true
	}}
}

// resume follows a restart that came to nothing. It gets the best LLRs that the words give
// without a decoder, by which a link chooses its repairs.
func (d *Decoder) resume() {
	for pass := 1; pass < uncodedPasses; pass++ {
		d.words.Learn(make([]float32, len(d.words.Demodulate())), pass)
	}
	d.words.Demodulate()
}
