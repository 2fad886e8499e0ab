package stream

import (
	"errors"
	"math"
	"slices"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

// MaxCFOFlag is how far to search for the carrier, in Hz, if given.
type MaxCFOFlag struct{ cli.Quantity }

func (f *MaxCFOFlag) Register(flags *pflag.FlagSet) {
	flags.Var(f, "max-cfo", "Hz: how far the carrier may be off (default: 25% of the symbol rate, or 40 ppm of --freq if more)")
}

func (f *MaxCFOFlag) Set(text string) error {
	if err := f.Quantity.Set(text); err != nil {
		return err
	}
	if f.Quantity < 0 {
		return errors.New("want a number of Hz from 0 upward")
	}
	f.Quantity = max(f.Quantity, 1e-9) // to the library 0 means not given
	return nil
}

// widestSearch is the limit of ReceiverConfig.MaxCFO, in symbol rates.
const widestSearch = 2.5

// Config returns the settings of a receiver for a stream.
func (f MaxCFOFlag) Config(info iq.Info, custom *modem.Mode) modem.ReceiverConfig {
	c := modem.ReceiverConfig{Waveform: WaveformOf(info), MaxCFO: float64(f.Quantity), Custom: custom, Live: info.Live}
	if c.MaxCFO == 0 {
		c.MaxCFO = min(defaultMaxCFO(info), widestSearch*info.SymbolRate)
	}
	if info.Assumed {
		c.Others = usualWaveforms(info)
	}
	return c
}

// usualWaveforms returns those that audio is likely to hold, as far as they fit in it: the
// usual widths, and the wide pulse at its usual rate.
func usualWaveforms(info iq.Info) []modem.Waveform {
	all := []modem.Waveform{{SymbolRate: iq.DefaultAudioSymbolRate, Offset: info.Offset}}
	for _, width := range iq.UsualAudioBandwidths() {
		all = append(all, modem.Waveform{Bandwidth: width, Offset: info.Offset})
	}
	return slices.DeleteFunc(all, func(w modem.Waveform) bool {
		w.SampleRate = info.Rate
		_, err := w.Complete()
		return err != nil
	})
}

// WaveformOf returns how the signal lies in a stream.
func WaveformOf(info iq.Info) modem.Waveform {
	return modem.Waveform{SampleRate: info.Rate, SymbolRate: info.SymbolRate, Bandwidth: info.Bandwidth, Offset: info.Offset, Antennas: info.Channels}
}

// defaultMaxCFO returns how far to search for the carrier, in Hz. The crystals
// count only as far as the stream is wide enough to hold a signal that far off.
func defaultMaxCFO(info iq.Info) float64 {
	if info.Real {
		return max(iq.CarrierSearch(info.SymbolRate, 0), audioTuningError)
	}
	onAir := 0.0
	if info.Freq != 0 {
		onAir = info.Freq + info.Offset
	}
	room := info.Rate/2 - math.Abs(info.Offset) - info.SymbolRate*0.75
	return max(iq.CarrierSearch(info.SymbolRate, 0), min(iq.CarrierSearch(info.SymbolRate, onAir), room))
}
