package iq

import (
	"fmt"
	"math"
)

// Limits on every stream.
const (
	MinRate     = 1    // samples/s
	MaxRate     = 1e11 // samples/s
	MaxFreq     = 1e12 // Hz
	MaxChannels = 16
)

// DefaultSymbolRate, in symbols/s, holds where nothing gives another.
const DefaultSymbolRate = 250e3

// Options are the user's settings for a stream. A zero field is not given; one
// that is given beats whatever a recording says of itself. The stream's Info
// holds the outcome.
type Options struct {
	Rate       float64 // samples/s; a sink without one picks its own
	Freq       float64 // centre frequency in Hz
	Offset     float64 // Hz from the centre to the signal
	SymbolRate float64 // symbols/s
	Format     string  // sample type, such as "cs8"
	Channels   int     // antennas
	SwapIQ     bool    // exchange I and Q of a source, which mirrors its spectrum

	// Description is kept in a sink's metadata, if it has any.
	Description string

	// Warn, if set, is told of trouble that does not stop the stream.
	Warn func(string)

	Radio Radio
}

// Warnf formats a message for Warn.
func (o Options) Warnf(format string, args ...any) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf(format, args...))
	}
}

// Check returns a UsageError if a setting is beyond the limits.
func (o Options) Check() error {
	isRate := func(r float64) bool { return r == 0 || r >= MinRate && r <= MaxRate }
	switch {
	case !isRate(o.Rate):
		return Usagef("--rate %g is not between 1 and 100G samples/s", o.Rate)
	case !isRate(o.SymbolRate):
		return Usagef("--symbol-rate %g is not between 1 and 100G symbols/s", o.SymbolRate)
	case !(o.Freq >= 0 && o.Freq <= MaxFreq):
		return Usagef("--freq %g is not between 0 and 1000G Hz", o.Freq)
	case !(math.Abs(o.Offset) <= MaxRate/2):
		return Usagef("--offset %g is not within ±50G Hz", o.Offset)
	case o.Channels < 0 || o.Channels > MaxChannels:
		return Usagef("%d channels is not between 1 and %d", o.Channels, MaxChannels)
	}
	return nil
}

// A UsageError reports a missing or illegal option. Its text names the flag of
// the pilotless command that sets the option.
type UsageError string

func (e UsageError) Error() string { return string(e) }

// Usagef formats a UsageError.
func Usagef(format string, args ...any) error { return UsageError(fmt.Sprintf(format, args...)) }
