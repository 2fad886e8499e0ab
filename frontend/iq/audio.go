package iq

import "time"

// Defaults for audio, which fill the 300 to 2700 Hz of an SSB transceiver.
const (
	DefaultAudioSymbolRate = 1800 // symbols/s
	DefaultAudioOffset     = 1500 // Hz; it rises in proportion at higher symbol rates
)

// DefaultAudioBandwidth, in Hz, fills the same band with the narrow pulse. It is the
// pilotless command's [Options.AudioBandwidth].
const DefaultAudioBandwidth = 2400

// UsualAudioBandwidths returns the widths in Hz that stations on HF use.
func UsualAudioBandwidths() []float64 { return []float64{500, 2300, DefaultAudioBandwidth, 2750} }

// Keying holds the settings of a transceiver behind a sound card. The zero
// value keys nothing, and a zero time is not given.
type Keying struct {
	// PTT says how to key the transmitter: "rigctld[:HOST:PORT][,data]",
	// "rts:PORT[,invert]", "dtr:PORT[,invert]", "cm108[:DEVICE][,gpio=N][,invert]"
	// or "vox". Only a sound card takes one.
	PTT string

	// LeadIn passes between keying and the first burst, and Tail between the
	// last burst's leaving the card and unkeying. Each may be up to 10 s.
	LeadIn, Tail time.Duration

	// Limit is the longest transmission: by default 2 minutes, and at most 10.
	Limit time.Duration

	// Guard, if set, is a command line that runs frontend.GuardPTT. That process
	// then holds the PTT, and releases it even if this one is killed or stopped.
	Guard []string
}

// A Keyer is a Sink that keys a transmitter around what is written to it. Write
// only collects a transmission. Flush keys, sends it and unkeys. The methods
// here may be called from any goroutine.
type Keyer interface {
	// LeadIn and Tail are how long the transmitter stays keyed before and after
	// the samples. The Tail includes a margin for the sound card's buffers,
	// which SetTail cannot take away. The setters act from the next transmission.
	LeadIn() time.Duration
	Tail() time.Duration
	SetLeadIn(time.Duration)
	SetTail(time.Duration)

	// Turnaround is how long a transceiver like this one takes, after its last
	// burst, until it hears again.
	Turnaround() time.Duration

	// Limit is the longest transmission, lead-in and tail included. A longer one
	// is refused whole, before keying.
	Limit() time.Duration

	// WatchKeying has a function called before each transmission and after it,
	// with or without a PTT, on the goroutine of Flush. It replaces the last.
	WatchKeying(func(on bool))
}

// A Cutter is a Sink whose transmission can be ended early.
type Cutter interface {
	// Cut drops the transmission that is being written or sent, and unkeys. Its Flush
	// returns nil, and the sink stays usable. Any goroutine may call it at any time.
	Cut()
}

// A RateMeter is a Source that times its samples by the computer's clock.
type RateMeter interface {
	// MeasuredRate returns samples/s, or 0 during the first seconds. It may be
	// called from any goroutine.
	MeasuredRate() float64
}
