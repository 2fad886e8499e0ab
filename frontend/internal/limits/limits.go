// Package limits bounds the settings of every stream, whether a user or a
// recording gives them.
package limits

import (
	"math"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// Limits on every stream.
const (
	MinRate     = iq.MinRate // samples/s
	MaxRate     = iq.MaxRate // samples/s
	MaxFreq     = 1e12       // Hz
	MaxChannels = iq.MaxChannels
)

// Check returns an iq.UsageError if a setting is beyond the limits.
func Check(o iq.Options) error {
	isRate := func(r float64) bool { return r == 0 || r >= MinRate && r <= MaxRate }
	switch {
	case !isRate(o.Rate):
		return iq.Usagef("--rate %g is not between 1 and 100G samples/s", o.Rate)
	case !isRate(o.Bandwidth) || !isRate(iq.SymbolRateFor(o.Bandwidth)):
		return iq.Usagef("--bandwidth %g is not between 1.07 and 100G Hz", o.Bandwidth)
	case o.Bandwidth != 0 && o.SymbolRate != 0 && o.SymbolRate != iq.SymbolRateFor(o.Bandwidth):
		return iq.Usagef("give --bandwidth or --symbol-rate, not both")
	case !isRate(o.SymbolRate):
		return iq.Usagef("--symbol-rate %g is not between 1 and 100G symbols/s", o.SymbolRate)
	case !(o.Freq >= 0 && o.Freq <= MaxFreq):
		return iq.Usagef("--freq %g is not between 0 and 1000G Hz", o.Freq)
	case !(math.Abs(o.Offset) <= MaxRate/2):
		return iq.Usagef("--offset %g is not within ±50G Hz", o.Offset)
	case o.Track < 0 || o.Track > MaxChannels:
		return iq.Usagef("track %d is not between 1 and %d", o.Track, MaxChannels)
	case o.Channels < 0 || o.Channels > MaxChannels:
		return iq.Usagef("%d channels is not between 1 and %d", o.Channels, MaxChannels)
	}
	return nil
}
