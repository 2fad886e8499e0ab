package wire

import (
	"fmt"
	"hash/crc32"
	"math"
	"strings"
)

// MaxName is the length of the longest name of a station.
const MaxName = 32

// ValidName reports whether a name is short, printable ASCII without spaces.
func ValidName(name string) bool {
	return len(name) <= MaxName && !strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' })
}

// PairOf returns the field that stands for the name of a pair.
func PairOf(name string) uint32 { return crc32.ChecksumIEEE([]byte(name)) }

// EarlierCall reports whether a payload opens a transfer or a connection in
// version 1 or 2 of the protocol, and for which pair.
func EarlierCall(b []byte) (pair uint32, ok bool) {
	const offer, call = 1, 10
	r := &reader{b: b}
	first := r.take(5)[0]
	r.uint32(&pair)
	return pair, !r.failed && (first == offer || first == call)
}

// A Service says what a connection's bytes mean. Both ends must want the same.
type Service uint8

// The services.
const (
	Stream Service = iota // whatever the two programs agree on
	Files                 // the records of package files
)

// Flags qualify a call or an answer.
type Flags uint8

// The flags of a call, and then those of an answer.
const (
	Keyed    Flags = 1 << iota // the body is a handshake
	AuthOnly                   // the key hides nothing
	Replaces                   // the caller has lost touch with Frame.Connection
	Holds                      // the called end has the start of a file from this caller
	Inbox                      // it takes several files, and wants their names
)

// A Reason is why a station refuses a call that is meant for it.
type Reason uint8

// The reasons.
const (
	OtherVersion Reason = iota + 1
	OtherService
	NeedsKey
	HasNoKey
	WrongKey
	Hides // the called end encrypts, and the caller asks it not to
	HidesNothing
)

// An Outcome is how a connection has ended.
type Outcome uint8

// The outcomes.
const (
	Finished Outcome = iota + 1 // all that this end has written has arrived
	GaveUp
	Aborted
	WrongSum
	CannotRead
	CannotWrite
	InputChanged
	TooLarge
	Malformed
)

var outcomeTexts = [...]string{
	Finished:     "has closed the connection",
	GaveUp:       "gave up",
	Aborted:      "was interrupted",
	WrongSum:     "has received bytes that do not match their SHA-256",
	CannotRead:   "cannot read its input",
	CannotWrite:  "cannot write its output",
	InputChanged: "found that its input had changed",
	TooLarge:     "has no room for a file of this size",
	Malformed:    "cannot make sense of what it was sent",
}

// String returns what the end has done, as the predicate of a sentence.
func (o Outcome) String() string {
	if o < Finished || o > Malformed {
		return fmt.Sprintf("has stopped for a reason that this release does not know (%d)", uint8(o))
	}
	return outcomeTexts[o]
}

// A Channel is what a receiver has measured.
type Channel struct {
	SNR     float64 // dB: the mean energy of a symbol in the default mode over the noise density
	Spread  float64 // dB: its standard deviation from packet to packet
	Doppler float64 // fd·Ts, or 0 if steady
	Delay   float64 // RMS, in symbols; on the air at most 15/16, which any longer spread works like

	Diversity  bool    // it has two antennas or more
	Separation float64 // of two streams, as in modem.Burst; 0 if no burst had two
}

// Units of a Channel on the air.
const (
	channelSize     = 4
	snrSteps        = 2  // in a dB
	spreadSteps     = 8  // in a dB
	delaySteps      = 16 // in a symbol
	dopplerSteps    = 32 // in a decade
	separationSteps = 14 // from 0 to 1
	dopplerFloor    = -8 // log₁₀ fd·Ts of step 0, which stands for none
)

// nearest rounds into a range. NaN gives its lower end.
func nearest(x, low, high float64) int {
	if !(x > low) {
		return int(low)
	}
	return int(math.Round(min(x, high)))
}

func (c Channel) pack() []byte {
	antennas := 0
	switch {
	case c.Diversity && c.Separation > 0:
		antennas = 1 + nearest(c.Separation*separationSteps, 1, separationSteps)
	case c.Diversity:
		antennas = 1
	}
	return []byte{
		byte(nearest(c.SNR*snrSteps, math.MinInt8, math.MaxInt8)),
		byte(nearest(c.Spread*spreadSteps, 0, math.MaxUint8)),
		byte(nearest((math.Log10(c.Doppler)-dopplerFloor)*dopplerSteps, 0, math.MaxUint8)),
		byte(antennas<<4 | nearest(c.Delay*delaySteps, 0, 15)),
	}
}

func unpack(b []byte) Channel {
	c := Channel{SNR: float64(int8(b[0])) / snrSteps, Spread: float64(b[1]) / spreadSteps, Delay: float64(b[3]&15) / delaySteps}
	antennas := b[3] >> 4
	if antennas > 0 {
		c.Diversity = true
		c.Separation = float64(antennas-1) / separationSteps
	}
	if b[2] > 0 {
		c.Doppler = math.Pow(10, float64(b[2])/dopplerSteps+dopplerFloor)
	}
	return c
}
