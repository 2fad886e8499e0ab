// Package audio lets the modem use streams of real samples. A source is made
// analytic, so that each signal appears once, at its positive frequency. A sink
// keeps the positive frequencies alone, so that noise at negative ones does not
// fold onto the signal.
package audio

import (
	"cmp"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	// edgeHz is where the two sides of the spectrum are told apart in full. It
	// lies below any transceiver's passband.
	edgeHz = 200

	// The limits of that edge in cycles per sample. The lower one bounds the
	// filter's length, and is reached above 192k samples/s.
	minEdge, maxEdge = 1e-3, 0.05

	halfWidth = 0.675 // of the symbol rate, each side of the carrier, holds the signal
)

func newFilter(rate float64) *dsp.Analytic {
	return dsp.NewAnalytic(min(max(edgeHz/rate, minEdge), maxEdge))
}

// Place fills in audio's defaults for a symbol rate and an offset that are 0.
func Place(symbolRate, offset float64) (float64, float64) {
	symbolRate = cmp.Or(symbolRate, iq.DefaultAudioSymbolRate)
	return symbolRate, cmp.Or(offset, max(iq.DefaultAudioOffset, symbolRate*iq.DefaultAudioOffset/iq.DefaultAudioSymbolRate))
}

// CheckFit reports whether the signal lies between 0 Hz and half the rate.
func CheckFit(info iq.Info) error {
	low, high := info.Offset-halfWidth*info.SymbolRate, info.Offset+halfWidth*info.SymbolRate
	if low < 0 || high > info.Rate/2 {
		return iq.Usagef("%.6g symbols/s around %.6g Hz take %.6g to %.6g Hz, but this audio holds 0 to %.6g Hz: change --symbol-rate, --offset or --rate",
			info.SymbolRate, info.Offset, low, high, info.Rate/2)
	}
	return nil
}
