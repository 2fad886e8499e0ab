package iq

import (
	"fmt"
	"time"
)

// DefaultSymbolRate, in symbols/s, holds where nothing gives another.
const DefaultSymbolRate = 250e3

// SymbolRateFor returns the symbols/s that fill a bandwidth in Hz, as the modem has them.
func SymbolRateFor(bandwidth float64) float64 { return bandwidth * 15 / 16 }

// DefaultAudioRate, in samples/s, holds for audio where nothing gives another.
const DefaultAudioRate = 48e3

// Options are the user's settings for a stream. A zero field is not given; one
// that is given beats whatever a recording says of itself. The stream's Info
// holds the outcome.
//
// Rates may be from 1 to 10¹¹ per second, Freq up to 10¹² Hz and Channels up to 16.
type Options struct {
	Rate       float64 // samples/s; a sink without one picks its own
	Freq       float64 // centre frequency in Hz
	Offset     float64 // Hz from the centre to the signal
	SymbolRate float64 // symbols/s
	Bandwidth  float64 // Hz, in place of SymbolRate: the narrow pulse that fills them
	Format     string  // sample type, such as "cs8"
	Channels   int     // antennas
	SwapIQ     bool    // exchange I and Q of a source, which mirrors its spectrum

	// Real says that the stream is audio, one value a sample, rather than IQ.
	// A mono WAV file and a Format such as "s16" say so too. Audio is s16 at
	// DefaultAudioRate unless told otherwise.
	Real bool

	// AudioBandwidth is the Bandwidth of audio for which nothing gives that or a
	// symbol rate. If it is 0, such audio has DefaultAudioSymbolRate.
	AudioBandwidth float64

	// Unlabelled keeps the symbol rate and the bandwidth out of a sink's metadata, for
	// samples whose waveform is not known.
	Unlabelled bool

	// Track, from 1, picks the track of a source that is audio, and implies
	// Real. Raw samples are then taken for stereo. The default is the first.
	Track int

	// Join names further captures that continue the source: the later parts of
	// a recording that was split.
	Join []string

	// Retune, if set, is called from within Read when a later part or member of an
	// archive begins, with the sample where it does and what it says of itself.
	Retune func(sample int64, part Info)

	// These are kept in a sink's metadata, if it has any. Hardware names the
	// radio and its gains, and Started is when it took the first sample.
	Description, Hardware string
	Started               time.Time

	// Clock, if set, is where a source notes when its samples were taken, as far as
	// it knows. A SigMF pair that is written keeps those times.
	Clock *Clock

	// MadeFrom names the captures, end to end, whose samples a sink's correspond
	// to. A SigMF sink keeps their metadata and annotations.
	MadeFrom []string

	// Recording marks a sink whose samples cannot be had again. Its files are in
	// place and readable from the first Write on, and stay after an error. If
	// nothing is written, Close leaves no file.
	Recording bool

	// Reconnect lets a sound card outlive the loss of its device or of its PTT. The
	// source pauses and transmissions are dropped until they are back. Warn is told.
	Reconnect bool

	// Warn, if set, is told of trouble that does not stop the stream.
	Warn func(string)

	Radio  Radio
	Keying Keying
}

// Warnf formats a message for Warn.
func (o Options) Warnf(format string, args ...any) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf(format, args...))
	}
}

// A UsageError reports a missing or illegal option. Its text names the flag of
// the pilotless command that sets the option.
type UsageError string

func (e UsageError) Error() string { return string(e) }

// Usagef formats a UsageError.
func Usagef(format string, args ...any) error { return UsageError(fmt.Sprintf(format, args...)) }
