package main

import (
	"errors"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

// maxCFOFlag is how far to search for the carrier, in Hz, if given.
type maxCFOFlag struct{ quantity }

func (f *maxCFOFlag) register(flags *pflag.FlagSet) {
	flags.Var(f, "max-cfo", "Hz: how far the carrier may be off (default: 25% of the symbol rate, or 40 ppm of --freq if more)")
}

func (f *maxCFOFlag) Set(text string) error {
	if err := f.quantity.Set(text); err != nil {
		return err
	}
	if f.quantity < 0 {
		return errors.New("want a number of Hz from 0 upward")
	}
	f.quantity = max(f.quantity, 1e-9) // to the library 0 means not given
	return nil
}

// widestSearch is the limit of ReceiverConfig.MaxCFO, in symbol rates.
const widestSearch = 2.5

// config returns the settings of a receiver for a stream.
func (f maxCFOFlag) config(info iq.Info, custom *modem.Mode) modem.ReceiverConfig {
	c := modem.ReceiverConfig{Waveform: waveformOf(info), MaxCFO: float64(f.quantity), Custom: custom, Live: info.Live}
	if c.MaxCFO == 0 {
		c.MaxCFO = min(defaultMaxCFO(info), widestSearch*info.SymbolRate)
	}
	return c
}
