package policy

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// Only a burst in a dual mode shows how well the channel separates two streams. While
// the link sends one, it sounds the channel with a short dual packet now and then.
const (
	soundingBytes = 1024
	soundingTurns = 8 // between soundings

	// Its mode must work with this margin even between antennas that are nearly alike.
	soundingDB, soundingSeparation = 1.0, 0.15

	// A transfer with less than this waiting is over before a sounding can pay.
	soundingWorth = 8 * soundingBytes

	// Below this, a dual mode is not worth its risk.
	leastSeparation = modem.LeastSeparation
)

// Two receive antennas gather twice the energy of one stream, and fill each other's fades.
const arrayDB, diversityDB = 3.0, 0.7

// antennaGain returns the dB by which the receiver's antennas lower what a mode needs.
// That of a dual mode counts them already, but by capacity: where the streams separate
// worse than in independent fading, the equaliser falls further short of that.
func antennaGain(m *modem.Mode, c wire.Channel) float64 {
	const independent, shortfallDB = 0.72, 10.0 // a separation, and dB for each unit under it
	switch {
	case m.Streams() > 1 && c.Separation > 0:
		return -shortfallDB * max(independent-c.Separation, 0)
	case !c.Diversity || m.Streams() > 1:
		return 0
	case fades(c):
		return arrayDB + diversityDB
	}
	return arrayDB
}

// usable reports whether the channel is known to carry a mode's streams.
func (c *chooser) usable(m *modem.Mode) bool {
	return m.Streams() == 1 || m == c.Mode || c.channel.Separation >= leastSeparation
}

// followSeparation takes what a report says of the receiver's antennas.
func (c *chooser) followSeparation(seen wire.Channel, before float64) {
	c.channel.Diversity, c.channel.Separation = seen.Diversity, before
	c.unsounded++
	if seen.Separation == 0 {
		return
	}
	c.unsounded = 0
	c.channel.Separation = (before + seen.Separation) / 2
	if before == 0 || math.Abs(seen.Separation-before) > leastSeparation {
		c.channel.Separation = seen.Separation
	}
}

// soundingMode returns the dual mode for a sounding, or nil if none is due or none would be heard.
func (c *chooser) soundingMode() (mode *modem.Mode) {
	due := c.channel.Separation == 0 && c.reports%2 == 0 || c.unsounded%soundingTurns == soundingTurns-1
	if !due || !c.channel.Diversity || c.best.mode.Streams() > 1 {
		return nil
	}
	worst := c.channel
	worst.Separation = soundingSeparation
	for _, o := range c.options {
		heard := o.mode.Streams() > 1 && c.needs(o.mode, soundingBytes, worst)+soundingDB <= c.channel.SNR
		if heard && (mode == nil || c.Symbols(o.mode, soundingBytes) < c.Symbols(mode, soundingBytes)) {
			mode = o.mode
		}
	}
	return mode
}
