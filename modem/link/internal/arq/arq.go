// Package arq is the two ends of a file transfer, as state machines that know
// neither samples nor the wall clock. docs/link-format.md is its specification.
//
// The sender leads. Each of its turns holds repairs, packets and a poll, and the
// receiver speaks only to answer a poll with a report.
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
	Packet       int
	Window       int
	Pair         string
	WholePackets bool

	Turnaround, AckTimeout, Timeout, Wait time.Duration

	SymbolRate float64
	Antennas   int // that this end can transmit on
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
}

// Why a transfer fails, other than by its file or its radio.
var (
	ErrTimeout = errors.New("timed out")
	ErrPeer    = errors.New("the other end stopped the transfer")
	ErrHash    = errors.New("what arrived does not match the sender's SHA-256")
)

// TurnSymbols returns the length at which a turn takes no more packets: a second,
// within bounds that keep feedback cheap and evidence small.
func TurnSymbols(symbolRate float64) int { return int(min(max(symbolRate, 1<<18), 1<<20)) }

func (s *Settings) airtime(symbols int) time.Duration { return air.Airtime(symbols, s.SymbolRate) }
func (s *Settings) turnTime() time.Duration           { return s.airtime(TurnSymbols(s.SymbolRate)) }
func (s *Settings) pair() uint32                      { return crc32.ChecksumIEEE([]byte(s.Pair)) }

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

// frameOf returns the frame in a burst, if it holds one.
func frameOf(h air.Heard) (frame, bool) {
	if !h.OK || h.Kind != modem.Link && h.Kind != modem.LinkOpening {
		return frame{}, false
	}
	return parse(h.Data)
}

// A mean is a running average.
type mean struct{ sum, n float64 }

func (m *mean) add(x float64) { m.sum, m.n = m.sum+x, m.n+1 }
func (m mean) value() float64 { return m.sum / max(m.n, 1) }
