package hackrf

import (
	"errors"
	"math"
	"testing"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

func TestIllegalSettingsAreRefused(t *testing.T) {
	radio := func(r iq.Radio) iq.Options { return iq.Options{Freq: 915e6, Radio: r} }
	for want, o := range map[string]iq.Options{
		"needs --freq":             {},
		"--freq 0.9M":              {Freq: 900e3},
		"--freq 6001M":             {Freq: 6001e6},
		"--rate 1M":                {Freq: 915e6, Rate: 1e6},
		"--rate 21M":               {Freq: 915e6, Rate: 21e6},
		"do not fit":               {Freq: 915e6, Rate: 8e6, Offset: 2.9e6},
		"puts the centre at 6001M": {Freq: 6e9, Offset: -1e6},
		"one antenna":              {Freq: 915e6, Channels: 2},
		"cs8":                      {Freq: 915e6, Format: "cu8"},
		"--antenna":                radio(iq.Radio{Antenna: "RX2"}),
		"--ppm":                    radio(iq.Radio{PPM: 1000}),
		"--tx-gain 48":             radio(iq.Radio{TxGain: new(48.0)}),
		"--tx-gain -1":             radio(iq.Radio{TxGain: new(-1.0)}),
		"--rx-gain 31":             radio(iq.Radio{RxGain: new(31.0)}),
		"--rx-gain NaN":            radio(iq.Radio{RxGain: new(math.NaN())}),
		"steps of 8":               radio(iq.Radio{Stages: map[string]float64{"LNA": 20}}),
		"VGA=64":                   radio(iq.Radio{Stages: map[string]float64{"VGA": 64}}),
		"has LNA and VGA":          radio(iq.Radio{Stages: map[string]float64{"AMP": 14}}),
	} {
		_, err := newSettings(o, minFreq)
		wantError(t, err, want)
		if _, ok := errors.AsType[iq.UsageError](err); !ok {
			t.Errorf("%v is not a UsageError", err)
		}
	}
}

func TestEveryOverallGainSplits(t *testing.T) {
	for total := 0.0; total <= 102; total += 2 {
		var s settings
		if err := s.setGains(iq.Radio{RxGain: &total}); err != nil || s.lna+s.vga != total {
			t.Errorf("%g dB became %g + %g, %v", total, s.lna, s.vga, err)
		}
	}
}

// Signal and carrier search lie inside the filter and clear of the centre.
func TestDefaultTuningHasRoom(t *testing.T) {
	for _, freq := range []float64{1e6, 144e6, 915e6, 2.4e9, 6e9} {
		for _, symbolRate := range []float64{1e3, 50e3, 250e3, 1e6, 3e6} {
			s, err := newSettings(iq.Options{Freq: freq, SymbolRate: symbolRate, Warn: func(w string) { t.Error(w) }}, minFreq)
			check(t, err)
			reach, aside := 0.75*symbolRate+max(40e-6*freq, symbolRate/4), math.Abs(s.Info.Offset)
			if s.Info.Freq+s.Info.Offset != freq || aside <= reach || aside+reach > s.filter/2 || s.filter > 0.75*s.Info.Rate || s.Info.Rate < 8e6 {
				t.Errorf("%g symbols/s at %g Hz: %+v", symbolRate, freq, s)
			}
		}
	}
}

func TestOldLibraryCannotTransmit(t *testing.T) {
	d := device{api: modernAPI, lib: &library{release: func() string { return "2021.03.1" }}}
	wantError(t, d.tooOld(), "libhackrf 2021.03.1 is too old")
}
