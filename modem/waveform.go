package modem

import (
	"cmp"
	"fmt"
	"math"

	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// Bandwidth is the width of the signal in symbol rates.
const Bandwidth = 1.35

const (
	defaultSymbolRate   = 250e3
	maxSamplesPerSymbol = 1e6
	maxAntennas         = 16
)

// A Waveform says how a signal lies in a stream of samples. The zero value is
// 250 ksymbol/s in the centre of 1 Msample/s, on one antenna.
type Waveform struct {
	SampleRate float64 // samples/s, from 2 to a million per symbol; default 4 per symbol
	SymbolRate float64 // symbols/s
	Offset     float64 // Hz from the centre of the stream to the signal
	Antennas   int     // channels in the stream, at most 16
}

// pulse returns the shape of the symbols.
func (w Waveform) pulse() *phy.Pulse { return phy.WidePulse }

// complete fills in the defaults and checks the result.
func (w Waveform) complete() (Waveform, error) {
	w.SymbolRate = cmp.Or(w.SymbolRate, defaultSymbolRate)
	w.SampleRate = cmp.Or(w.SampleRate, 4*w.SymbolRate)
	w.Antennas = cmp.Or(w.Antennas, 1)
	ratio := w.SampleRate / w.SymbolRate
	room := (w.SampleRate - Bandwidth*w.SymbolRate) / 2
	switch {
	case !(w.SymbolRate > 0 && w.SampleRate > 0):
		return w, fmt.Errorf("the sample rate (%.10g) and the symbol rate (%.10g) must be above 0", w.SampleRate, w.SymbolRate)
	case !(ratio >= 2):
		return w, fmt.Errorf("%.10g samples/s at %.10g symbols/s is under 2 samples per symbol: raise the sample rate or lower the symbol rate", w.SampleRate, w.SymbolRate)
	case ratio > maxSamplesPerSymbol:
		return w, fmt.Errorf("%.10g samples/s at %.10g symbols/s is over a million samples per symbol: check both rates", w.SampleRate, w.SymbolRate)
	case !(math.Abs(w.Offset) <= room):
		return w, fmt.Errorf("an offset of %.10g Hz puts the signal outside the stream: at %.10g samples/s it can be ±%.10g Hz at most", w.Offset, w.SampleRate, room)
	case w.Antennas < 0 || w.Antennas > maxAntennas:
		return w, fmt.Errorf("%d antennas is not between 1 and %d", w.Antennas, maxAntennas)
	}
	return w, nil
}
