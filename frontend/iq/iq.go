// Package iq says what a source or sink of complex baseband samples offers.
// Samples are []complex64, one slice per antenna, with full scale at ±1.
package iq

// Info describes a stream of samples.
type Info struct {
	Rate     float64 // samples/s
	Freq     float64 // centre frequency in Hz; 0 if unknown
	Channels int     // antennas
	Format   string  // sample type, such as "cs8"
	Samples  int64   // length per channel; −1 if unknown

	// SymbolRate and Offset (Hz from the centre to the signal) are set where
	// the stream knows them: from a recording's metadata, or because a radio
	// has tuned aside. Otherwise they are 0.
	SymbolRate, Offset float64

	// Bandwidth, in Hz, is set if the signal has the narrow pulse. SymbolRate is then
	// [SymbolRateFor] it.
	Bandwidth float64

	// Assumed marks audio whose SymbolRate and Bandwidth are only the default.
	Assumed bool

	// Real marks audio, which has positive frequencies only. A source yields
	// its analytic signal, whose I is the audio. A sink keeps what lies above
	// 0 Hz. SymbolRate and Offset are always set.
	Real bool

	// Live marks a stream that runs on a clock of its own, so that a slow
	// reader loses samples.
	Live bool

	// Origin says in one line where these facts came from.
	Origin string
}

// A Source yields samples.
type Source interface {
	Info() Info

	// Read stores up to len(dst[0]) samples in each of Info.Channels slices
	// and returns how many. It waits only until some are ready. At the end it
	// returns 0 and io.EOF.
	Read(dst [][]complex64) (int, error)

	Close() error
}

// A Sink takes samples.
type Sink interface {
	Info() Info

	// Write takes Info.Channels slices of one length, and retains none.
	Write(src [][]complex64) error

	// Flush returns once everything written has left. A radio then stops
	// transmitting and, if it is half of a Duplex, listens again.
	Flush() error

	// Close flushes and completes the output.
	Close() error

	// Abort stops at once. A file that was there before is left as it was.
	Abort()
}

// A Duplex sends and receives through one device. One goroutine may read while
// another writes. A half-duplex radio yields nothing from the first Write until
// Flush returns. Closing either half closes both.
type Duplex struct {
	Source Source
	Sink   Sink
}
