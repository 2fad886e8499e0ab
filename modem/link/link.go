// Package link uses the modem in both directions: [Send] and [Receive] move a
// file so that every byte arrives or both ends know that it did not, a [Station]
// dials and listens for connections that work like sockets, and [ServeKISS] lends
// the modem to packet-radio software.
//
// A receiver keeps what it heard of a damaged packet and asks only for what it
// lacks: new parity, or the words that it is least sure of, after Spyrou's
// selective transmission. Only a connection with a [Key] is authenticated or encrypted.
package link

import (
	"cmp"
	cryptorand "crypto/rand"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/files"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// Limits of a Config.
const (
	MaxPacket = modem.MaxPacket - wire.PacketOverhead // 8183 bytes
	MaxWindow = wire.MaxWindow                        // 128 packets

	DefaultMaxSize = 4_000_000_000 // bytes in a file
)

// Config is the settings of one end of a transfer or a connection. The zero value
// is sound, and the two ends need agree only on Pair, Key and AuthOnly.
type Config struct {
	// Mode is the mode of the sender's data. If it is nil, the sender chooses by
	// what the receiver reports.
	Mode *modem.Mode

	// Packet is how many bytes the sender puts in a packet: by default as many
	// as suit the channel, or 512 with a Mode that is not incremental.
	Packet int

	// Window is how many packets the sender may have under way: by default
	// MaxWindow. A turn also ends after about a second, or 2¹⁸ symbols if that
	// is longer; below 13k symbols/s, after 20 s if its poll is short enough.
	Window int

	// Queue is how many unsent bytes a Conn holds before Write waits: by default
	// enough for any turn, from 256 KiB to 1 MiB by the symbol rate, and twice that with two antennas.
	Queue int

	// Pair is any name that both ends share. It keeps pairs on one frequency
	// apart, and is no secret.
	Pair string

	// Call is this end's name in a file transfer, and To the name that Send calls. A
	// receiver answers only calls to its own name, which may be empty. See [Addr].
	// Whatever names a Station uses, it sends Call in clear at the start and the end
	// of each exchange, and every few minutes. Without one it repeats the name in use.
	Call, To string

	// Morse sends that name in Morse code too.
	Morse bool

	// Key, if set, authenticates and encrypts every connection. With AuthOnly it
	// hides nothing, as amateur bands require.
	Key      *Key
	AuthOnly bool

	// Uncompressed keeps Send from deflating what would be the shorter for it.
	Uncompressed bool

	// MaxSize is the most bytes that a receiver takes for a file: by default DefaultMaxSize.
	MaxSize int64

	// WholePackets turns selective transmission off: a sender sends every part
	// of a word at once, and a receiver keeps nothing of a damaged packet.
	WholePackets bool

	// Turnaround is the pause before answering, in which the other radio goes
	// back to listening: by default 50 ms, or what a keyed radio asks for.
	Turnaround time.Duration

	// AckTimeout is how late a report may be, beyond its time on air and both
	// turnarounds, before the sender asks again: by default 500 ms.
	AckTimeout time.Duration

	// Timeout ends a transfer that has made no progress for so long: by default
	// 30 s, or 200,000 symbols if that is longer. It never cuts a turn short, and
	// leaves time for four polls.
	Timeout time.Duration

	// Wait is how long to wait for the other end to appear: by default Timeout.
	Wait time.Duration

	// Progress, if set, is called on the caller's goroutine as bytes leave and
	// arrive. A Station calls it with the totals of either direction.
	Progress func(Stats)

	// Busy and Transmitting, if set, are told when a signal comes on
	// the channel or leaves it, and when its own turns begin and end. They are
	// called on a goroutine of the station, as is its Progress. They may use a Conn, but must not
	// wait, as Read, Write and Station.Close can.
	Busy, Transmitting func(on bool)

	// Pending, if set, is told of a call before its answer goes out, and again with
	// false if no connection follows. Notice is told why a call for this station was
	// not taken, as for a wrong key. Both are called as Busy is.
	Pending func(from, to string, on bool)
	Notice  func(error)
}

// Stats is how a transfer has gone, as one end sees it.
type Stats struct {
	Bytes, Size int64 // arrived in order, and in all; Size is −1 if unknown
	Packets     int64 // of the file, each counted once
	Repairs     int64 // requests for some words of a packet
	Repeats     int64 // packets that had to be sent again whole
	Turns       int64 // of the sender, each with its report
	Retries     int64 // times that a report was asked for again
	Symbols     int64 // that this end has sent

	Elapsed time.Duration // since the call that was answered
	SNR     float64       // dB at the receiver: the mean over the reports
	Mode    *modem.Mode   // of the latest packets

	Carried int64 // bytes that have left the sender once, or reached the receiver in any order
	Resumed int64 // of Bytes and Carried, those that an earlier transfer had brought
	Reports int64 // turns that were answered; with none, the SNR is that of the call

	Peer    string        // the other end's name
	Calling time.Duration // from the first call to the one that was answered
	Encoded int64         // of a file: what Bytes, less Resumed, came to with its records and compression
	Files   int           // that have been stored, as far as this end knows
}

// Why a transfer fails, other than by its file, its radio or its context. The
// error is or wraps one of these.
var (
	ErrTimeout = arq.ErrTimeout // see Config.Timeout and Config.Wait
	ErrPeer    = arq.ErrPeer    // the other end said that it has stopped
	ErrHash    = arq.ErrHash    // the file arrived, but not as it was sent

	ErrBusy    = arq.ErrBusy    // a Station has one connection at a time
	ErrAborted = arq.ErrAborted // by Conn.Abort at this end
	ErrKey     = arq.ErrKey     // the ends differ in Config.Key or Config.AuthOnly
	ErrRefused = arq.ErrRefused // the other end has another version or another purpose

	ErrChanged  = files.ErrChanged  // the input changed while it was being sent
	ErrAltered  = files.ErrAltered  // the output was changed by something else
	ErrTooLarge = files.ErrTooLarge // see Config.MaxSize
	ErrOneFile  = files.ErrOneFile  // several files were sent to a receiver of one
)

const (
	defaultTurnaround = 50 * time.Millisecond
	defaultAckTimeout = 500 * time.Millisecond

	// longest keeps sums of times far from overflowing.
	longest = 10 * 365 * 24 * time.Hour
)

// settings checks c for a transmitter and fills in the defaults.
func (c Config) settings(w modem.Waveform, radio pace, random *rand.Rand) (arq.Settings, error) {
	s := arq.Settings{
		Mode: c.Mode, Packet: c.Packet, Window: cmp.Or(c.Window, MaxWindow), Queue: cmp.Or(c.Queue, min(max(w.Antennas, 1), 2)*arq.LongestTurn(w.SymbolRate)),
		Pair: c.Pair, Key: c.Key.secure(), AuthOnly: c.AuthOnly, WholePackets: c.WholePackets,
		Turnaround: cmp.Or(c.Turnaround, radio.turnaround), AckTimeout: cmp.Or(c.AckTimeout, defaultAckTimeout), Timeout: c.Timeout,
		Keying: radio.keying, KeyLimit: radio.limit, Waveform: w, Rand: random, Entropy: cryptorand.Reader,
	}
	if c.Packet == 0 && c.Mode != nil && !c.Mode.Incremental() && !c.Mode.IsBrief() {
		s.Packet = policy.WordsPacket
	}
	if c.AuthOnly && c.Key == nil {
		return s, errors.New("a connection cannot be authenticated without a key")
	}
	if c.MaxSize < 0 {
		return s, fmt.Errorf("a limit of %d bytes lets no file in", c.MaxSize)
	}
	if s.Packet < 0 || s.Packet > MaxPacket {
		return s, fmt.Errorf("a packet of %d bytes is not between 1 and %d", s.Packet, MaxPacket)
	}
	if s.Window < 1 || s.Window > MaxWindow {
		return s, fmt.Errorf("a window of %d packets is not between 1 and %d", s.Window, MaxWindow)
	}
	if s.Queue < 1 {
		return s, fmt.Errorf("a queue of %d bytes holds nothing", s.Queue)
	}
	if err := cmp.Or(checkNames(c.Call, c.To), checkTimes(c.Turnaround, c.AckTimeout, c.Timeout, c.Wait), checkMode(c.Mode, s.Packet+wire.PacketOverhead+wire.MACSize, w)); err != nil {
		return s, err
	}
	s.Wait = cmp.Or(c.Wait, s.ProgressTimeout())
	return s, nil
}

func checkTimes(times ...time.Duration) error {
	for _, t := range times {
		if t < 0 || t > longest {
			return fmt.Errorf("a time of %v is not between 0 and ten years", t)
		}
	}
	return nil
}

// checkMode reports whether a transmitter can send so many bytes in a mode.
func checkMode(m *modem.Mode, bytes int, w modem.Waveform) error {
	switch antennas := max(w.Antennas, 1); {
	case !(w.SampleRate > 0 && w.SymbolRate > 0):
		return errors.New("a link needs both the sample rate and the symbol rate")
	case m.Shape().Antennas > antennas:
		return fmt.Errorf("%s needs %d transmit antennas, and the radio has %d", m.Code(), m.Shape().Antennas, antennas)
	case m.IsBrief() && w.Width() > modem.BriefWidth:
		return fmt.Errorf("a link has mode %s only at widths up to %d Hz", m.Name(), modem.BriefWidth)
	case m.IsBrief() && bytes > modem.MaxBriefPacket:
		return fmt.Errorf("a packet in mode %s holds at most %d bytes", m.Name(), modem.MaxBriefPacket-wire.PacketOverhead-wire.MACSize)
	case w.Symbols(m, bytes) > modem.MaxSymbols:
		return fmt.Errorf("with %s a burst would be over the limit of %d symbols: use shorter packets", m.Code(), modem.MaxSymbols)
	}
	_, err := modem.NewTransmitter(nil, w)
	return err
}

// freshRand returns a generator that differs from run to run.
func freshRand() *rand.Rand {
	var seed [32]byte
	cryptorand.Read(seed[:])
	return rand.New(rand.NewChaCha8(seed))
}
