package mend

import (
	"math"
	"math/cmplx"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// untracked is the least change of carrier, in cycles per symbol, that the channel
// estimate may fail to follow. Anchors 239 symbols apart alias from 2.1e-3.
const untracked = 1.5e-3

// Drift takes out a steady drift of the carrier. It fits the words of the preamble's
// span, and trusts each fit for a span twice as long.
func Drift(s *acquire.Signal, p Probe) bool {
	windows := p.Windows()
	var carrier acquire.Carrier
	var readings []reading
	for horizon := p.Preamble(); len(readings) < len(windows); horizon *= 2 {
		readings = readings[:0]
		for i := 0; i < len(windows) && windows[i].Start < horizon; i++ {
			readings = append(readings, read(p, i, carrier.At(windows[i].Centre()), 0))
		}
		more := acquire.FitCarrier(turnsOf(readings)).Drifting
		carrier = acquire.Carrier{Offset: carrier.Offset + more.Offset, Drift: carrier.Drift + more.Drift}
	}
	if math.Abs(carrier.Drift)*readings[len(readings)-1].turn.Time < untracked {
		return false
	}
	// A jump, large or small, can pass for a drift.
	readings = readAll(p, carrier, 0)
	first, end, _ := upset(s, p, readings)
	turns := turnsOf(readings)
	var length complex128
	for i, t := range turns {
		length += t.Phasor
		turns[i].Phasor = t.Against(-carrier.At(t.Time))
	}
	fit := acquire.FitCarrier(turns)
	if end-first > len(windows)/3 || !fit.Beats(cmplx.Abs(length)) || fit.Step.Length() > cmplx.Abs(length) {
		return false
	}
	s.Tune(carrier)
	return true
}
