package arq

import "github.com/pilotless-sdr/pilotless/modem"

func named(name string) *modem.Mode {
	m, _ := modem.ModeNamed(name) // the names are constants
	return m
}

var weak, robust, fast = named("weak"), named("robust"), named("fast")

func incremental(m *modem.Mode) bool {
	i, ok := any(m).(interface{ Incremental() bool })
	return ok && i.Incremental()
}

// level returns a mode's mean power in dB, relative to the default mode's.
func level(*modem.Mode) float64 { return 0 }

// needs returns the SNR at full level, in dB, at which a tenth of packets fail.
func needs(m *modem.Mode, _ int, _ conditions) float64 {
	if snr, ok := map[*modem.Mode]float64{weak: -12.5, robust: -4, fast: 1.5}[m]; ok {
		return snr
	}
	return 100
}
