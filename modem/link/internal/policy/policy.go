// Package policy decides what the link sends: the mode and the size of packets,
// the length of turns, and the mode of polls and reports. It is the only part of
// the link that compares modes.
package policy

import (
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A Policy advises the sender of one direction of a connection.
type Policy interface {
	// PacketBytes returns the most that the next packet holds, with so many bytes waiting.
	PacketBytes(waiting int) int

	// ModeFor returns the mode for a packet of so many bytes, which may be the last
	// for now. If fits is false, its bytes should be cut into shorter packets.
	ModeFor(bytes int, last bool) (mode *modem.Mode, fits bool)

	// Repairable reports whether a damaged packet of so many bytes is better repaired than sent again.
	Repairable(m *modem.Mode, bytes int) bool

	// TurnSymbols returns the length at which the next turn takes no more packets.
	TurnSymbols() int

	// Controls lists the ways to poll: the first try, and then stronger ones.
	Controls() []Control

	// Learn takes what a report has shown.
	Learn(Feedback)
}

// Link is what a policy must keep to. Times are in symbols.
type Link struct {
	Mode         *modem.Mode // nil to choose
	Packet       int         // bytes; 0 to choose
	Overhead     int         // bytes that a frame adds to a packet
	WholePackets bool        // there are no repairs
	SamePower    bool        // in every mode, as only a simulation has it
	Waveform     modem.Waveform

	UsualTurn, LongestTurn int
	Room                   int // for the packets of one transmission
	TurnGap                int // the silence in an exchange that is answered
	Timeout                int // the further wait for an answer that does not come
}

// Feedback is the outcome of one turn.
type Feedback struct {
	Channel wire.Channel // at the receiver
	Back    float64      // dB: the SNR of its report at this end
	Control *modem.Mode  // of the poll and the report
	Symbols int          // of the turn's packets and repairs
	Tallies map[*modem.Mode]Tally
}

// A Tally is how the packets of one mode fared in a turn.
type Tally struct {
	Packets, Lost  int     // that were sent or repaired, and must go again whole
	Fresh, Damaged int     // that were sent whole, and of those need repairs
	Bytes, Symbols int     // of those
	Asked          float64 // repairs that the report asks for, in lengths of their packets
}

// canSend reports whether a frame of so many bytes can go out in a mode.
func (l *Link) canSend(m *modem.Mode, bytes int) bool {
	if m.IsBrief() {
		return bytes <= modem.MaxBriefPacket
	}
	return m.Shape().Antennas <= max(l.Waveform.Antennas, 1) && l.Symbols(m, bytes) <= modem.MaxSymbols
}

// ModeNear returns a mode if it can send so many bytes, and else one of similar reach.
func (l *Link) ModeNear(m *modem.Mode, bytes int) *modem.Mode {
	switch {
	case l.canSend(m, bytes):
		return m
	case m == modem.BriefNarrow:
		return weak
	}
	return robust
}

// Symbols returns the length of a burst that holds a frame of so many bytes.
func (l *Link) Symbols(m *modem.Mode, bytes int) int { return air.FrameSymbols(l.Waveform, m, bytes) }

// BurstSymbols returns the length of any burst.
func (l *Link) BurstSymbols(b air.Burst) int {
	b.Waveform = l.Waveform
	return b.Symbols()
}

// KindFor returns how a packet first goes out: with only the first part of each
// word, if repairs can bring the others.
func (l *Link) KindFor(m *modem.Mode) modem.Kind {
	if m.Shape().Parts > 1 && !l.WholePackets {
		return modem.LinkOpening
	}
	return modem.Link
}

// Prepare builds the tables of every mode, which the first answer should not have to wait for.
func (l *Link) Prepare() {
	for _, m := range l.candidates() {
		l.needs(m, 0, wire.Channel{})
	}
}
