// Package link uses the modem in both directions: [Send] and [Receive] move a
// file so that every byte arrives or both ends know that it did not, a [Station]
// dials and listens for connections that work like sockets, and [ServeKISS] lends
// the modem to packet-radio software.
//
// A receiver keeps what it heard of a damaged packet and asks only for what it
// lacks: new parity, or the words that it is least sure of, after Spyrou's
// selective transmission. Nothing is encrypted or authenticated.
package link

import (
	"cmp"
	cryptorand "crypto/rand"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
)

// Limits of a Config.
const (
	MaxPacket = 2048 - arq.Overhead // 2039 bytes
	MaxWindow = arq.MaxWindow       // 128 packets
)

// Config is the settings of one end of a transfer or a connection. The zero value
// is sound, and the two ends need agree only on Pair.
type Config struct {
	// Mode is the mode of the sender's data. If it is nil, or the receiver is too
	// old to read it, the sender chooses by what the receiver reports.
	Mode *modem.Mode

	// Packet is how many bytes the sender puts in a packet: by default as many
	// as suit the channel, or 512 with a Mode that is not incremental.
	Packet int

	// Window is how many packets the sender may have under way: by default
	// MaxWindow. A turn also ends after about a second, or 2¹⁸ symbols if that
	// is longer; below 13k symbols/s, after 20 s if its poll is short enough.
	Window int

	// Queue is how many unsent bytes a Conn holds before Write waits: by default
	// 256 KiB, which fills any turn.
	Queue int

	// Pair is any name that both ends share. It keeps pairs on one frequency
	// apart, and is no secret.
	Pair string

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

	// Busy and Transmitting, if set, are told by a Station when a signal comes on
	// the channel or leaves it, and when its own turns begin and end. A Station
	// calls all three on a goroutine of its own. They may use a Conn, but must not
	// wait, as Read, Write and Station.Close can.
	Busy, Transmitting func(on bool)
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

	Elapsed time.Duration // since the offer that was answered
	SNR     float64       // dB at the receiver: the mean over the reports
	Mode    *modem.Mode   // of the latest packets

	Carried int64 // bytes that have left the sender once, or reached the receiver in any order
	Resumed int64 // of Bytes and Carried, those that an earlier transfer had brought
	Reports int64 // turns that were answered; with none, the sender knows no SNR
}

// Why a transfer fails, other than by its file, its radio or its context. The
// error is or wraps one of these.
var (
	ErrTimeout = arq.ErrTimeout // see Config.Timeout and Config.Wait
	ErrPeer    = arq.ErrPeer    // the other end said that it has stopped
	ErrHash    = arq.ErrHash    // the file arrived, but not as it was sent

	ErrBusy    = arq.ErrBusy    // a Station has one connection at a time
	ErrAborted = arq.ErrAborted // by Conn.Abort at this end
)

const (
	defaultQueue      = 1 << 18
	defaultTurnaround = 50 * time.Millisecond
	defaultAckTimeout = 500 * time.Millisecond
	defaultTimeout    = 30 * time.Second

	// timeoutSymbols lets polls grow stronger until they have tried the slowest mode.
	timeoutSymbols    = 2e5
	oldTimeoutSymbols = 3e6 // of version 1

	// longest keeps sums of times far from overflowing.
	longest = 10 * 365 * 24 * time.Hour
)

// settings checks c for a transmitter and fills in the defaults.
func (c Config) settings(w modem.Waveform, radio pace, random *rand.Rand) (arq.Settings, error) {
	s := arq.Settings{
		Mode: c.Mode, Packet: cmp.Or(c.Packet, arq.DefaultPacket(c.Mode)), Window: cmp.Or(c.Window, MaxWindow), Queue: cmp.Or(c.Queue, defaultQueue),
		Keying: radio.keying, KeyLimit: radio.limit,
		Pair: c.Pair, WholePackets: c.WholePackets, SymbolRate: w.SymbolRate, Antennas: max(w.Antennas, 1), Rand: random,
		Progress: func(s arq.Stats) {
			if c.Progress != nil {
				c.Progress(Stats(s))
			}
		},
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
	if err := cmp.Or(checkTimes(c.Turnaround, c.AckTimeout, c.Timeout, c.Wait), checkMode(c.Mode, s.Packet+arq.Overhead, w)); err != nil {
		return s, err
	}
	s.Turnaround, s.AckTimeout = cmp.Or(c.Turnaround, radio.turnaround), cmp.Or(c.AckTimeout, defaultAckTimeout)
	timeout := func(symbols int) time.Duration {
		return cmp.Or(c.Timeout, max(defaultTimeout, air.Airtime(symbols, w.SymbolRate).Round(time.Second)))
	}
	s.Timeout, s.OldTimeout = timeout(timeoutSymbols), timeout(oldTimeoutSymbols)
	s.Wait = cmp.Or(c.Wait, s.Timeout)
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
	case m.Symbols(bytes) > modem.MaxSymbols:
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
