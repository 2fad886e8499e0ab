package burst

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/internal/decode"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
)

// openWords readies the payload of a word mode.
func (d *Decoder) openWords(s *layout.Words, check decode.Check) iterate.Loop {
	f, h := &d.front, d.last.header
	words, parts := s.Contents(h)
	where, byHead := s.Place(parts), d.last.byHead
	long := f.Profile.Trusted < where.Symbols

	// A long burst is timed by its decided words if they can be relied on, and else
	// by its spectral line. A repair does not say which parts it holds.
	time := func(blind bool) {
		if blind && long {
			d.tools.Timing.TrackBlind(&f.Signal, &f.Profile, where.Symbols)
		}
		if h.Kind != layout.Repair || s.Shape().Parts == 1 {
			d.words.Follow()
		}
		d.words.Restart()
	}
	d.words.Open(f, s.Inner, where, words)
	blind := !d.words.Strong() || h.Kind == layout.Repair && s.Shape().Parts > 1
	time(blind)
	if h.Kind == layout.Repair {
		return iterate.Loop{}
	}

	otherClock := iterate.Fallback{Name: "other clock", Try: func() bool {
		if !long {
			return false
		}
		tried := f.Signal.Timing
		f.Signal.Origin, f.Signal.Step = byHead.Origin, byHead.Step
		d.sound()
		d.words.Open(f, s.Inner, where, words)
		time(!blind)
		const tolerable = 0.2 // symbols of slip over the burst
		return math.Abs(f.Signal.Step/tried.Step-1)*float64(where.Symbols) > tolerable || d.resume()
	}}
	d.convolutional.Coder, d.convolutional.Check = s.Coder(h.Length), check
	return iterate.Loop{Demodulator: &d.words, Decoder: &d.convolutional, Fallbacks: []iterate.Fallback{
		d.mirror(d.words.Complex, d.words.Restart, func() { d.resume() }),
		otherClock,
	}}
}

// resume leaves the words demodulated after a restart that came to nothing, and
// returns false.
func (d *Decoder) resume() bool {
	d.words.Demodulate()
	return false
}
