package modem

import (
	"cmp"
	"fmt"
	"math"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem/internal/clip"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// Bandwidth is the width in symbol rates of a signal that is set by its symbol rate.
// [Waveform.Width] gives that of any signal.
const Bandwidth = 1.35

const (
	defaultSymbolRate   = 250e3
	defaultOversampling = 4
	maxSamplesPerSymbol = 1e6
	maxAntennas         = 16
)

// A Waveform says how a signal lies in a stream of samples. The zero value is
// 250 ksymbol/s in the centre of 1 Msample/s, on one antenna.
type Waveform struct {
	SampleRate float64 // samples/s, from 2 to a million per symbol; by default 4 per symbol, or per Hz of Bandwidth
	SymbolRate float64 // symbols/s
	Offset     float64 // Hz from the centre of the stream to the signal
	Antennas   int     // channels in the stream, at most 16

	// Bandwidth, if not 0, is the Hz that hold all but −30 dB of the power. It chooses a
	// narrow pulse, low peaks and the symbol rate of [SymbolRateFor]. SymbolRate must
	// then be that, or 0.
	Bandwidth float64
}

// SymbolRateFor returns the symbols/s that fill a bandwidth in Hz.
func SymbolRateFor(bandwidth float64) float64 { return bandwidth * 15 / 16 }

// pulse returns the shape of the symbols.
func (w Waveform) pulse() *phy.Pulse {
	if w.Bandwidth != 0 {
		return phy.NarrowPulse
	}
	return phy.WidePulse
}

func (w Waveform) symbolRate() float64 {
	return cmp.Or(w.SymbolRate, SymbolRateFor(w.Bandwidth), defaultSymbolRate)
}

// Width returns the Hz that the signal takes.
func (w Waveform) Width() float64 { return cmp.Or(w.Bandwidth, Bandwidth*w.symbolRate()) }

// Complete fills in the defaults and checks the result.
func (w Waveform) Complete() (Waveform, error) {
	w.SymbolRate = w.symbolRate()
	w.SampleRate = cmp.Or(w.SampleRate, defaultOversampling*cmp.Or(w.Bandwidth, w.SymbolRate))
	w.Antennas = cmp.Or(w.Antennas, 1)
	ratio := w.SampleRate / w.SymbolRate
	room := (w.SampleRate - w.Width()) / 2
	switch {
	case !(w.Bandwidth >= 0):
		return w, fmt.Errorf("the bandwidth (%.10g) must be above 0", w.Bandwidth)
	case w.Bandwidth > 0 && w.SymbolRate != SymbolRateFor(w.Bandwidth):
		return w, fmt.Errorf("a bandwidth of %.10g Hz has %.10g symbols/s, not %.10g: give only one of the two", w.Bandwidth, SymbolRateFor(w.Bandwidth), w.SymbolRate)
	case !(w.SymbolRate > 0 && w.SampleRate > 0):
		return w, fmt.Errorf("the sample rate (%.10g) and the symbol rate (%.10g) must be above 0", w.SampleRate, w.SymbolRate)
	case !(ratio >= 2) && w.Bandwidth > 0:
		return w, fmt.Errorf("a bandwidth of %.10g Hz needs at least %.10g samples/s, not %.10g: raise the sample rate or lower the bandwidth", w.Bandwidth, 2*w.SymbolRate, w.SampleRate)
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

// Symbols returns the time on air of a packet of the given length, with sync, header
// and the pulse's tails.
func (w Waveform) Symbols(m *Mode, bytes int) int {
	if m.IsBrief() {
		return w.briefSymbols(m, briefBursts(bytes))
	}
	return m.extent(Datagram, bytes) + 2*w.pulse().Tail
}

// RepairSymbols returns the same for a repair burst of so many pieces.
func (w Waveform) RepairSymbols(m *Mode, pieces int) int {
	if m.IsBrief() {
		return 0
	}
	return m.extent(LinkRepair, pieces) + 2*w.pulse().Tail
}

// BitRate returns the bit/s of packets of the given length, sent back to back.
func (w Waveform) BitRate(m *Mode, bytes int) float64 {
	return float64(8*bytes) * w.symbolRate() / float64(w.Symbols(m, bytes))
}

// Level returns the mean power of a mode's bursts, in dB relative to that of robust.
// Every mode has the same peak.
func (w Waveform) Level(m *Mode) float64 {
	if m.IsBrief() {
		return w.briefLevel()
	}
	if !w.pulse().Clipped {
		return 20 * math.Log10(1/float64(m.scheme().Peak()))
	}
	return modes[0].clipping().crest - m.clipping().crest
}

// Crest returns how far a mode's peaks lie over its mean power, in dB, at each antenna.
// Without a Bandwidth that is a bound, which few runs of symbols come near.
func (w Waveform) Crest(m *Mode) float64 {
	if m.IsBrief() {
		return 0
	}
	shared := numeric.Decibels(float64(m.Shape().Antennas))
	if !w.pulse().Clipped {
		return 20*math.Log10(widePeak/amplitude) - w.Level(m) + shared
	}
	return m.clipping().crest + clip.Overshoot + shared
}
