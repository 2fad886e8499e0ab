package arq

import (
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

func named(name string) *modem.Mode {
	m, _ := modem.ModeNamed(name) // the names are constants
	return m
}

var weak, robust, fast, lowestRung = named("weak"), named("robust"), named("fast"), named("qpsk-0.3")

// generalists are the modes of words that suit any channel.
var generalists = []*modem.Mode{robust, fast, weak}

// level returns the mean power of a mode on the air, in dB relative to the default
// mode's. The link compares modes at one setting of the transmitter, so all its
// SNRs are those of the default mode.
func (s *Settings) level(m *modem.Mode) float64 {
	if s.SamePower {
		return 0
	}
	return m.Level()
}

// snrOf returns the SNR that a burst would have had in the default mode.
func (s *Settings) snrOf(h air.Heard) float64 { return h.SNR - s.level(h.Mode) }

// needs returns the SNR, in dB, at which a tenth of a mode's packets fail.
func (s *Settings) needs(m *modem.Mode, bytes int, c conditions) float64 {
	if !c.fades() {
		c.doppler = 0
	}
	return m.Needs(modem.Conditions{Bytes: bytes, Doppler: c.doppler, DelaySpread: c.delay}) - s.level(m)
}
