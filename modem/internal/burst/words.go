package burst

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/decode"
	"github.com/pilotless-sdr/pilotless/modem/internal/equalise"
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
		d.sweepOf(s, where),
		d.mirror(d.words.Complex, d.words.Restart, func() { d.resume() }),
		otherClock,
	}}
}

// sweepName names the fallback that equalises.
const sweepName = "sweep"

// sweepOf returns the fallback for a strong burst whose echoes drown its words.
func (d *Decoder) sweepOf(s *layout.Words, where layout.Placement) iterate.Fallback {
	const clear = 4 // the SNR from which single decisions can be built on
	return iterate.Fallback{Name: sweepName, Costly: true, Instead: &d.sweep, Passes: 2, Try: func() bool {
		if d.front.SNR < clear || !equalise.Sweepable(s.Shape()) || len(d.front.Profile.Delays) == 1 {
			return false
		}
		front := d.frontByHead()
		d.sweep.Open(&front, s.Inner, where)
		return true
	}}
}

// timeBySymbols finds the paths and the clock afresh by all the symbols sent. The sweep
// has followed them only from stretch to stretch.
func (d *Decoder) timeBySymbols(sent [][]complex64) {
	const soundings = 128
	d.front = d.frontByHead()
	f := &d.front
	f.Profile = acquire.Profile{}
	d.tools.Timing.Track(&f.Signal, &f.Profile, acquire.Evidence{Sent: sent, Windows: d.words.Windows(), Most: soundings})
}

// resume leaves the words demodulated after a restart that came to nothing, and
// returns false.
func (d *Decoder) resume() bool {
	d.words.Demodulate()
	return false
}
