package policy

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

var (
	quick      = wire.ReportModes[0] // the strongest mode with the shortest preamble
	lowestRung = wire.ReportModes[1]
	robust     = wire.ReportModes[2]
	weak       = wire.ReportModes[3]
	fast, _    = modem.ModeNamed("fast")
)

// generalists are the modes outside the ladder that suit any channel.
var generalists = []*modem.Mode{robust, fast, weak, modem.Brief, modem.BriefNarrow}

// isSpecialist reports whether a mode of words is made for one kind of channel.
func isSpecialist(m *modem.Mode) bool { return !m.Incremental() && !slices.Contains(generalists, m) }

// candidates returns the modes that the link may choose from.
func (l *Link) candidates() []*modem.Mode {
	if l.Mode != nil {
		return []*modem.Mode{l.Mode}
	}
	modes := modem.Modes()
	if l.hasBrief() {
		modes = append(modes, modem.BriefModes()...)
	}
	return slices.DeleteFunc(modes, func(m *modem.Mode) bool {
		return m.Shape().Antennas > 1 && (m.Streams() == 1 || l.Waveform.Antennas < 2)
	})
}

// level returns the mean power of a mode on the air, in dB relative to the default
// mode's. The link compares modes at one setting of the transmitter, so all its
// SNRs are those of the default mode.
func (l *Link) level(m *modem.Mode) float64 {
	if l.SamePower {
		return 0
	}
	return l.Waveform.Level(m)
}

// The ionosphere's Doppler spectrum has tails beyond the fd that is measured. They alias
// between a rung's anchors as if the fading were faster by dopplerTails. A wider signal
// than hfWidth, in Hz, has not come that way.
// From aliasedCycles between anchors on, the body of the spectrum aliases too.
const dopplerTails, hfWidth, aliasedCycles = 1.12, 48e3, 0.42

// needs returns the SNR, in dB, at which a tenth of a mode's packets fail.
func (l *Link) needs(m *modem.Mode, bytes int, c wire.Channel) float64 {
	if !fades(c) {
		c.Doppler = 0
	}
	conditions := modem.Conditions{Bytes: bytes, Doppler: c.Doppler, DelaySpread: c.Delay, Separation: c.Separation}
	if m.Incremental() && l.Waveform.Width() <= hfWidth {
		conditions.Doppler = max(c.Doppler, min(c.Doppler*dopplerTails, aliasedCycles/float64(m.Shape().Samples())))
	}
	return l.Waveform.Needs(m, conditions) - l.level(m) - antennaGain(m, c)
}

// LeastParity returns the fewest words of parity that are worth a request, for a
// packet of so many. In the lowest rung, a repair of 8 words has a longer preamble
// than a shorter one, which is heard 4 dB further down.
func LeastParity(m *modem.Mode, words int) int {
	if m == lowestRung {
		return min(8, words)
	}
	return 1
}
