// Package arq is the ends of a file transfer and of a two-way stream, as state
// machines that know neither samples nor the wall clock. docs/link-format.md is
// its specification.
//
// Bytes flow from an outbound to an inbound. Each turn of the outbound holds
// repairs, packets and a poll, which the inbound answers with a report. A
// [Sender] has one half and a [Receiver] the other; a [Stream] has both.
package arq

import (
	"errors"
	"hash/crc32"
	"math/rand/v2"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// Settings are those of link.Config, with the defaults filled in.
type Settings struct {
	Mode         *modem.Mode // nil to choose
	Packet       int         // 0 to choose
	Window       int
	Queue        int
	Pair         string
	WholePackets bool

	Turnaround, AckTimeout, Timeout, Wait time.Duration

	// OldTimeout replaces Timeout for a sender of version 1, which may be silent
	// for longer.
	OldTimeout time.Duration

	Keying   time.Duration // that a radio adds to each turn
	KeyLimit time.Duration // of a turn; 0 for none

	SymbolRate float64
	SamePower  bool // in every mode, as only a simulation has it
	Antennas   int  // that this end can transmit on
	Rand       *rand.Rand
	Progress   func(Stats) // not nil
}

// Stats is documented as link.Stats.
type Stats struct {
	Bytes, Size int64
	Packets     int64
	Repairs     int64
	Repeats     int64
	Turns       int64
	Retries     int64
	Symbols     int64
	Elapsed     time.Duration
	SNR         float64
	Mode        *modem.Mode
	Carried     int64
	Resumed     int64
	Reports     int64
}

// Why a transfer fails, other than by its file or its radio.
var (
	ErrTimeout = errors.New("timed out")
	ErrPeer    = errors.New("the other end stopped the transfer")
	ErrHash    = errors.New("what arrived does not match the sender's SHA-256")
	ErrBusy    = errors.New("the station is in another connection")
)

func (s *Settings) pair() uint32 { return crc32.ChecksumIEEE([]byte(s.Pair)) }

// canSend reports whether a frame of so many bytes can go out in a mode.
func (s *Settings) canSend(m *modem.Mode, bytes int) bool {
	return m.Shape().Antennas <= s.Antennas && m.Symbols(bytes) <= modem.MaxSymbols
}

// copiesOf returns a turn that repeats one frame.
func copiesOf(f frame, mode *modem.Mode, tag, copies int) []air.Burst {
	turn := make([]air.Burst, copies)
	for i := range turn {
		turn[i].Packet = modem.Packet{Mode: mode, Kind: modem.Link, Tag: f.id.tag(tag), Data: f.marshal()}
	}
	return turn
}

// reply returns the turn that answers in a voice, or as near to it as this end can.
func (s *Settings) reply(f frame, v voice, tag int) []air.Burst {
	if !s.canSend(v.mode, len(f.marshal())) {
		v.mode = robust
	}
	return copiesOf(f, v.mode, tag, v.copies)
}

// frameOf returns the frame in a burst, if it holds one.
func frameOf(h air.Heard) (frame, bool) {
	if !h.OK || h.Kind != modem.Link && h.Kind != modem.LinkOpening {
		return frame{}, false
	}
	return parse(h.Data)
}

// A mean is a running average.
type mean struct{ sum, n float64 }

func (m *mean) add(x float64)           { m.weigh(x, 1) }
func (m *mean) weigh(x, weight float64) { m.sum, m.n = m.sum+weight*x, m.n+weight }
func (m mean) value() float64           { return m.sum / max(m.n, 1) }
