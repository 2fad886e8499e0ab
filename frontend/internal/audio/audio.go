// Package audio lets the modem use streams of real samples. A source is made
// analytic, so that each signal appears once, at its positive frequency. A sink
// keeps the positive frequencies alone, so that noise at negative ones does not
// fold onto the signal.
package audio

import (
	"cmp"
	"fmt"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	// edgeHz is where the two sides of the spectrum are told apart in full. It
	// lies below any transceiver's passband.
	edgeHz = 200

	// narrowEdgeHz is the same for the narrow pulse, which may fill a channel of 2800 Hz.
	narrowEdgeHz = 100

	// The limits of that edge in cycles per sample. The lower one bounds the
	// filter's length, and is reached above 100k or 200k samples/s.
	minEdge, maxEdge = 1e-3, 0.05

	halfWidth = 0.675 // of the symbol rate, each side of the carrier, holds the signal
)

func newFilter(info iq.Info) *dsp.Analytic {
	edge := float64(edgeHz)
	if info.Bandwidth != 0 {
		edge = narrowEdgeHz
	}
	return dsp.NewAnalytic(min(max(edge/info.Rate, minEdge), maxEdge))
}

// Place completes the waveform of an audio stream: from the options where info has none,
// and from audio's defaults where neither has.
func Place(info iq.Info, o iq.Options) iq.Info {
	if info.SymbolRate == 0 {
		info.SymbolRate, info.Bandwidth = o.SymbolRate, o.Bandwidth
	}
	if info.SymbolRate == 0 {
		info.SymbolRate = cmp.Or(iq.SymbolRateFor(o.AudioBandwidth), iq.DefaultAudioSymbolRate)
		info.Bandwidth = o.AudioBandwidth
		info.Assumed = true
	}
	info.Offset = cmp.Or(info.Offset, o.Offset, usualOffset(info))
	return info
}

// usualOffset returns the middle of a voice channel, unless the signal is too wide for that.
func usualOffset(info iq.Info) float64 {
	const lowestVoice = 300 // Hz
	switch half := info.Bandwidth / 2; {
	case half == 0:
		return max(iq.DefaultAudioOffset, info.SymbolRate*iq.DefaultAudioOffset/iq.DefaultAudioSymbolRate)
	case half+narrowEdgeHz <= iq.DefaultAudioOffset:
		return iq.DefaultAudioOffset
	default:
		return lowestVoice + half
	}
}

// CheckFit reports whether the signal lies between 0 Hz and half the rate.
func CheckFit(info iq.Info) error {
	half := cmp.Or(info.Bandwidth/2, halfWidth*info.SymbolRate)
	low, high := info.Offset-half, info.Offset+half
	if low >= 0 && high <= info.Rate/2 {
		return nil
	}
	signal, flag := fmt.Sprintf("%.6g symbols/s", info.SymbolRate), "--symbol-rate"
	if info.Bandwidth != 0 {
		signal, flag = fmt.Sprintf("%.6g Hz", info.Bandwidth), "--bandwidth"
	}
	return iq.Usagef("%s around %.6g Hz take %.6g to %.6g Hz, but this audio holds 0 to %.6g Hz: change %s, --offset or --rate",
		signal, info.Offset, low, high, info.Rate/2, flag)
}
