package mend

import (
	"math"
	"math/cmplx"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// Settle takes out a carrier that starts off its frequency and settles, as a transmitter's does
// after keying. The turn within each word gives it roughly. The phase from word to word then
// gives it well enough for dense QAM between them.
func Settle(s *acquire.Signal, p Probe) bool {
	const mostWords = 100 // the first ones: later it has settled
	windows := p.Windows()[:min(len(p.Windows()), mostWords)]
	s.TuneTo(acquire.Carrier{Offset: s.At(float64(p.Preamble()))})
	var turns []acquire.Advance
	for i := range windows {
		turns = append(turns, read(p, i, 0, 0).turn.Advance())
	}
	rough, _ := acquire.FitSettling(turns)
	if math.Abs(rough.Settling) < untracked {
		return false
	}

	// The words are decided with the rough carrier taken out, and their phases measured with it in.
	steady := s.Carrier
	s.Tune(rough)
	var advances []acquire.Advance
	var last []complex64
	var lastWeight float64
	for i, w := range windows {
		turn, gains := read(p, i, 0, 0).turn, p.Gains(i)
		weight := cmplx.Abs(turn.Phasor)
		advances = append(advances, turn.Advance())
		if i > 0 && len(gains) == len(last) { // a word's phase has half the variance of either half's
			angle := cmplx.Phase(complex128(kernel.DotConj(gains, last)))
			advances = append(advances, acquire.Advance{From: windows[i-1].Centre(), To: w.Centre(), Phasor: cmplx.Rect(2*min(weight, lastWeight), angle)})
		}
		last, lastWeight = gains, weight
	}
	for i, a := range advances {
		advances[i].Phasor *= cmplx.Rect(1, 2*math.Pi*(rough.Phase(a.To)-rough.Phase(a.From)))
	}
	fine, settles := acquire.FitSettling(advances)
	s.TuneTo(steady)
	s.Tune(fine)
	return settles && math.Abs(fine.Settling) > untracked
}
