// Package ident makes a transmitter say who it is: when it starts, every few
// minutes while it goes on, and when it ends.
package ident

import (
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// Licences ask for a call sign every ten minutes.
const (
	// frameEvery gives a listener two chances in that time.
	frameEvery = 4 * time.Minute

	// morseEvery leaves room for Idle, and for the wait for a clear channel.
	morseEvery = 7 * time.Minute

	// Idle is the silence that ends a run of transmissions.
	Idle = 2 * time.Minute
)

// A Sign is a call sign, and how it is sent.
type Sign struct {
	Call     string
	ID       wire.ID        // of the sender's direction, in a connection
	Waveform modem.Waveform // complete
	Beside   *modem.Mode    // of the bursts that it goes with
}

// Frame returns the call sign as a burst that any receiver can read wherever it hears the others.
func (s Sign) Frame() air.Burst {
	f := wire.Frame{Type: wire.Ident, ID: s.ID, From: s.Call}
	p := modem.Packet{Mode: modem.Modes()[0], Kind: modem.Link, Tag: s.ID.Encode(wire.Tag{Role: wire.OtherTag}), Data: f.Marshal()}
	listed := slices.Contains(modem.Modes(), s.Beside) || s.Beside.IsBrief()
	slower := s.Beside.Symbols(len(p.Data)) > p.Mode.Symbols(len(p.Data))
	if listed && slower && s.Beside.Shape().Antennas == 1 {
		p.Mode = s.Beside
	}
	return air.Burst{Packet: p, Waveform: s.Waveform}
}

// Morse returns the call sign in Morse code.
func (s Sign) Morse() air.Burst {
	b := air.Morse(s.Call)
	b.Waveform = s.Waveform
	return b
}

// A log is when the call sign has last gone out.
type log struct {
	frameAt, morseAt time.Duration
	framed, keyed    bool // they are set
}

// due returns the bursts that must precede a transmission which lasts from now until end, and notes them as sent.
func (l *log) due(s Sign, morse bool, now, end time.Duration) (bursts []air.Burst) {
	if morse && (!l.keyed || end-l.morseAt > morseEvery) {
		bursts = append(bursts, s.Morse())
		l.noteMorse(now)
	}
	if !l.framed || end-l.frameAt > frameEvery {
		bursts = append(bursts, s.Frame())
		l.noteFrame(now)
	}
	return bursts
}

func (l *log) noteFrame(now time.Duration) { l.frameAt, l.framed = now, true }
func (l *log) noteMorse(now time.Duration) { l.morseAt, l.keyed = now, true }
