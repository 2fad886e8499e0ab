package hackrf

import (
	"cmp"
	"math"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// The library checks neither frequency nor rate, and rounds gains down unasked.
const (
	minFreq, maxFreq = 1e6, 6e9
	minFreqPro       = 100e3
	minRate, maxRate = 2e6, 20e6
	cleanRate        = 8e6 // below it the converter is out of specification
	defaultRxGain    = 32
)

// filters lists the bandwidths of the baseband filter in MHz.
var filters = []float64{1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28}

// A gainRange goes from 0 to most dB.
type gainRange struct {
	flag       string
	most, step float64
}

var (
	lnaRange = gainRange{flag: "--rx-stages LNA=", most: 40, step: 8}
	vgaRange = gainRange{flag: "--rx-stages VGA=", most: 62, step: 2}
	rxRange  = gainRange{flag: "--rx-gain ", most: lnaRange.most + vgaRange.most, step: 2}
	txRange  = gainRange{flag: "--tx-gain ", most: 47, step: 1}
)

func (r gainRange) check(dB float64) error {
	if !(dB >= 0 && dB <= r.most && math.Mod(dB, r.step) == 0) {
		return iq.Usagef("%s%g: a HackRF takes 0 to %g dB in steps of %g", r.flag, dB, r.most, r.step)
	}
	return nil
}

type settings struct {
	live.Tuning
	filter          float64 // Hz
	lna, vga, txVGA float64 // dB
	amp, biasTee    bool
}

// newSettings plans for a HackRF that tunes down to lowest Hz.
func newSettings(o iq.Options, lowest float64) (s settings, err error) {
	request, err := live.NewRequest(o)
	if err != nil {
		return s, err
	}
	rate := request.Rate(cleanRate, 10e6, 12e6, 16e6, maxRate)
	switch {
	case o.Freq < lowest || o.Freq > maxFreq:
		return s, iq.Usagef("--freq %s: a HackRF tunes from 1M to 6G, and a Pro from 100k", live.Mega(o.Freq, ""))
	case rate < minRate || rate > maxRate:
		return s, iq.Usagef("--rate %s: a HackRF takes 2M to 20M samples/s", live.Mega(rate, ""))
	case o.Channels > 1:
		return s, iq.Usagef("a HackRF has one antenna, not %d: use a mode for one antenna, or a soapy: radio with more", o.Channels)
	case o.Radio.Antenna != "":
		return s, iq.Usagef("a HackRF has one port: leave --antenna out")
	}
	s.Tuning, err = request.Tune(rate, lowest, pcm.CS8)
	if err != nil {
		return s, err
	}
	if s.Info.Freq < lowest || s.Info.Freq > maxFreq {
		return s, iq.Usagef("--offset puts the centre at %s, but a HackRF tunes from 1M to 6G, and a Pro from 100k", live.Mega(s.Info.Freq, ""))
	}
	if rate < cleanRate {
		o.Warnf("below --rate 8M a HackRF lets neighbouring signals alias in")
	}
	s.filter = filterFor(s.Bandwidth, rate)
	s.amp, s.biasTee = o.Radio.Amp, o.Radio.BiasTee
	return s, s.setGains(o.Radio)
}

// filterFor returns the narrowest filter that passes bandwidth, as far as the
// rate allows. Narrow keeps strong neighbours out of the 8-bit converter.
func filterFor(bandwidth, rate float64) float64 {
	i := 0
	for filters[i]*1e6 < bandwidth && filters[i+1]*1e6 <= 0.75*rate {
		i++
	}
	return filters[i] * 1e6
}

// setGains shares the receive gain about equally between the two stages.
func (s *settings) setGains(r iq.Radio) error {
	total := *cmp.Or(r.RxGain, new(float64(defaultRxGain)))
	s.txVGA = *cmp.Or(r.TxGain, new(0.0))
	s.lna = min(lnaRange.step*math.Round(total/2/lnaRange.step), lnaRange.most)
	s.vga = total - s.lna
	for stage, dB := range r.Stages {
		switch strings.ToUpper(stage) {
		case "LNA":
			s.lna = dB
		case "VGA":
			s.vga = dB
		default:
			return iq.Usagef("--rx-stages %s: a HackRF has LNA and VGA, and --amp for its amplifier", stage)
		}
	}
	return cmp.Or(rxRange.check(total), lnaRange.check(s.lna), vgaRange.check(s.vga), txRange.check(s.txVGA))
}
