// Package arq is the two ends of a connection, as state machines that know neither
// samples nor the wall clock. docs/link-format.md is its specification.
//
// A [Port] makes and answers calls. In a [Connection], bytes flow from the outbound
// half of each end to the inbound half of the other. Each turn of an outbound holds
// repairs and packets, and asks for a report. A [policy.Policy] chooses the modes.
package arq

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// Settings are those of link.Config, with the defaults filled in.
type Settings struct {
	Mode         *modem.Mode // nil to choose
	Packet       int         // 0 to choose
	Window       int
	Queue        int
	Pair         string
	WholePackets bool
	Key          *secure.Key
	AuthOnly     bool

	Turnaround, AckTimeout, Wait time.Duration
	Timeout                      time.Duration // 0 for the default; see ProgressTimeout

	Keying   time.Duration // that a radio adds to each turn
	KeyLimit time.Duration // of a turn; 0 for none

	Waveform  modem.Waveform
	Widest    modem.Waveform // in which a burst is answered; zero for any
	SamePower bool           // in every mode, as only a simulation has it

	Rand    *rand.Rand
	Entropy io.Reader // for handshakes

	// These may be nil.
	Progress func(Stats)
	Pending  func(from, to string, on bool)
	Notice   func(error)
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
	Peer        string
	Calling     time.Duration
	Encoded     int64
	Files       int
}

// Why a connection fails, other than by its radio.
var (
	ErrTimeout = errors.New("timed out")
	ErrPeer    = errors.New("the other end stopped the transfer")
	ErrHash    = errors.New("what arrived does not match the sender's SHA-256")
	ErrBusy    = errors.New("the station is in another connection")
	ErrAborted = errors.New("the connection was aborted")
	ErrRefused = errors.New("the call was refused")
	ErrKey     = errors.New("the keys do not match")

	// ErrRestarted says that a new connection with the same peer has taken this one's place.
	ErrRestarted = fmt.Errorf("%w: it has been restarted", ErrPeer)
)

func (s *Settings) progress(stats Stats) {
	if s.Progress != nil {
		s.Progress(stats)
	}
}

// on returns the settings for answering a burst, which may have another width than this end's own.
func (s *Settings) on(h air.Heard) *Settings {
	other := *s
	if h.Waveform.SymbolRate > 0 {
		other.Waveform = h.Waveform
		other.Waveform.Antennas = s.Waveform.Antennas
	}
	if s.Widest.SymbolRate > 0 && air.Width(other.Waveform) > air.Width(s.Widest) {
		other.Waveform = s.Widest
	}
	return &other
}

// sealing returns the bytes that the key adds to a frame that is no packet.
func (s *Settings) sealing() int {
	if s.Key == nil {
		return 0
	}
	return wire.SealOverhead
}

// Link returns what the settings mean for a policy.
func (s *Settings) Link() *policy.Link {
	l := &policy.Link{
		Mode: s.Mode, Packet: s.Packet, Overhead: wire.PacketOverhead,
		WholePackets: s.WholePackets, SamePower: s.SamePower, Waveform: s.Waveform,
		UsualTurn: TurnSymbols(s.Waveform.SymbolRate), LongestTurn: LongestTurn(s.Waveform.SymbolRate), Room: s.room(),
		TurnGap: s.symbolsIn(2 * (s.Turnaround + s.Keying)), Timeout: s.symbolsIn(s.AckTimeout) + 2*decodeSymbols,
	}
	if s.Key != nil {
		l.Overhead += wire.MACSize
	}
	return l
}

// copies returns a turn that repeats a frame, in a mode or as near to it as this end can.
func (s *Settings) copies(data []byte, c policy.Control, id wire.ID, tag wire.Tag) []air.Burst {
	c.Mode = s.Link().ModeNear(c.Mode, len(data))
	turn := make([]air.Burst, c.Copies)
	for i := range turn {
		if tag.Role == wire.OtherTag {
			tag.Number = uint32(c.Copies - 1 - i)
		}
		turn[i].Waveform = s.Waveform
		turn[i].Packet = modem.Packet{Mode: c.Mode, Kind: modem.Link, Tag: id.Encode(tag), Data: data}
	}
	return turn
}

// once returns a turn of one frame that belongs to no connection.
func (s *Settings) once(f wire.Frame, mode *modem.Mode) []air.Burst {
	return s.copies(f.Marshal(), policy.Control{Mode: mode, Copies: 1}, f.ID, wire.Tag{Role: wire.OtherTag})
}

var robust = modem.Modes()[0]

// An opener returns the frame in a payload, if the other end of the connection has sent it.
type opener func(payload []byte) (wire.Frame, bool)

// addReport counts a report, and its SNR in the mean.
func (s *Stats) addReport(snr float64) {
	s.Reports++
	s.SNR += (snr - s.SNR) / float64(s.Reports)
}
