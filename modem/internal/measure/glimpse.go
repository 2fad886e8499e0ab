package measure

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
)

const (
	glimpseSymbols = 1024
	glimpseStretch = 32 // symbols of words that share one gain
)

// A Glimpse is a little of a Trace. It fits nothing again, so it costs next to nothing.
type Glimpse struct {
	Symbols        []complex64 // at unit mean power, spread over the burst
	Delays, Powers []float64
}

// Glimpse looks at the attempt that Quality has just measured, which must not be a repair.
func (m *Meter) Glimpse(a *attempt.Attempt) (g Glimpse) {
	h := a.Channel
	if a.Soft.Equalised == nil {
		h = &m.channel // a detector of words keeps no estimate of the paths, so Quality has made one
	}
	g.Delays, g.Powers = delayProfile(h)
	for _, stream := range a.Soft.Equalised {
		count := min(len(stream), glimpseSymbols/len(a.Soft.Equalised))
		for i := range count {
			g.Symbols = append(g.Symbols, stream[i*len(stream)/count])
		}
	}
	if a.Soft.Equalised == nil && h.Streams() == 1 {
		g.Symbols = wordSymbols(a)
	}
	return g
}

// wordSymbols reads words along the strongest path, since no equaliser has seen them. Each stretch is
// divided by its least-squares gain Σ y·x* / Σ |x|², with x the symbols decided.
func wordSymbols(a *attempt.Attempt) (symbols []complex64) {
	delays, _ := delayProfile(a.PreambleChannel)
	strongest := a.PreambleChannel.Delays()[max(slices.Index(delays, 0), 0)]
	decided := a.Detector.Decided()[0]
	stretches := min(len(decided), glimpseSymbols/2) / glimpseStretch
	var y [glimpseStretch]complex64
	for i := range stretches {
		at := i * len(decided) / stretches
		x := decided[at:][:glimpseStretch]
		a.Sync.Signal.Read(y[:], 0, float64(at)+strongest)
		var match complex64
		for k, v := range x {
			match += y[k] * cx.Conj(v)
		}
		for k, v := range x {
			if v != 0 && match != 0 { // a guard is silent
				symbols = append(symbols, y[k]*complex(kernel.Energy(x), 0)/match)
			}
		}
	}
	return symbols
}
