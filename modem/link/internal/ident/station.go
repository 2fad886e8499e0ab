package ident

import (
	"cmp"
	"math"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/kiss"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

const (
	// morseGap is longer than any silence within Morse code.
	morseGap = 500 * time.Millisecond

	// lastWait bounds the wait for a clear channel of a station that is stopping.
	lastWait = 30 * time.Second

	lookEvery = 50 * time.Millisecond
)

// A Station is another station with its call sign added. A frame that names the
// sender counts, so a short connection costs nothing more.
type Station struct {
	air.Station

	// Call is the call sign. Without one it is the name in the station's latest frame, if any.
	Call string

	// Morse adds Morse code. So does MorseAtEnd, but never at the start; it may change at any time.
	Morse, MorseAtEnd bool

	// Engaged, if set, reports whether the station is in an exchange. The end of one ends the run.
	Engaged func() bool

	Own                modem.Waveform // of a turn that names none
	Turnaround, Keying time.Duration

	// Lead is how much has been put in front of the latest turn.
	Lead time.Duration

	log
	sign Sign

	hiddenCall *wire.Frame // the latest call, if it asks for encryption
	salt       []air.Burst // for the next turn

	running   bool // something has been sent since the last closing
	unnamed   bool // and the latest burst did not name the station
	exchanged bool // and it was part of an exchange
	called    bool // the other station began that
	byeLast   bool // the last frame either way was a bye, which nothing answers
	closing   bool // the turn on the air is this station's own
	inMorse   bool // and has Morse in it

	lastSent, lastSign time.Duration
	stoppedAt          time.Duration // when the inner station was first seen to be done
}

func (s *Station) wantsMorse() bool { return s.Morse || s.MorseAtEnd }

// Longest returns about the most that Call can add to a turn.
func (s *Station) Longest() time.Duration {
	if s.Call == "" {
		return 0
	}
	return air.Length(new(log).due(Sign{Call: s.Call}, s.Morse, 0, 0), s.Own)
}

// Owes reports whether the call sign has yet to end a run of transmissions.
func (s *Station) Owes() bool {
	return s.closing || s.running && s.sign.Call != "" && (s.unnamed || s.wantsMorse())
}

// Done implements air.Station.
func (s *Station) Done() bool { return s.Station.Done() && !s.Owes() }

// Hear implements air.Station.
func (s *Station) Hear(now time.Duration, h air.Heard) {
	s.lastSign = now - h.Age
	f, ok := wire.FrameOf(h.Packet)
	s.byeLast = ok && f.Type == wire.Bye
	if ok && f.Type == wire.Answer && s.hiddenCall != nil && f.ID == s.hiddenCall.ID {
		s.salt = s.repeatSalt(f)
	}
	if !s.Station.Done() {
		s.Station.Hear(now, h)
	}
}

// repeatSalt returns a frame with what the key needs of an answer. Without it the key could
// not open the called station's own recording, which holds only the caller's side.
func (s *Station) repeatSalt(answer wire.Frame) []air.Burst {
	f := wire.Frame{Type: wire.Ident, ID: answer.Connection, From: s.hiddenCall.From, Body: secure.Salt(answer)}
	tag := f.ID.Encode(wire.Tag{Role: wire.OtherTag})
	return []air.Burst{{Packet: modem.Packet{Mode: s.sign.Beside, Kind: modem.Link, Tag: tag, Data: f.Marshal()}}}
}

// Step implements air.Station.
func (s *Station) Step(now time.Duration, busy bool) (turn []air.Burst, wake time.Duration) {
	wake = math.MaxInt64 / 2
	if !s.Station.Done() {
		turn, wake = s.Station.Step(now, busy)
	}
	if busy {
		s.lastSign = now
	}
	engaged := s.Engaged != nil && s.Engaged()
	if len(turn) > 0 {
		s.exchanged = s.exchanged || engaged
		return s.precede(now, turn), wake
	}
	if !s.running || engaged {
		return nil, wake
	}
	turn, next := s.close(now)
	return turn, min(wake, next)
}

// precede puts the call sign in front of a turn, if it is due. Behind it, it would meet the answer.
func (s *Station) precede(now time.Duration, turn []air.Burst) []air.Burst {
	s.sign.Waveform, _ = cmp.Or(turn[0].Waveform, s.Own).Complete() // the turn's own error will come
	s.sign.Call = cmp.Or(s.Call, s.sign.Call)
	s.running, s.Lead = true, 0
	if s.salt != nil {
		s.salt[0].Waveform = turn[0].Waveform
		turn, s.salt = append(s.salt, turn...), nil
	}
	for _, b := range turn {
		s.read(now, b)
	}
	if s.sign.Call == "" {
		return turn
	}
	// Morse in front of the first answer would last until the caller gives up.
	if !s.keyed && (s.called || !s.Morse) {
		s.noteMorse(now)
	}
	lead := s.due(s.sign, s.wantsMorse(), now, now+air.Length(turn, s.Own))
	s.Lead = air.Length(lead, s.Own)
	return append(lead, turn...)
}

// read notes what a burst of the station's own says of it.
func (s *Station) read(now time.Duration, b air.Burst) {
	s.unnamed = true
	if b.Carrier != nil {
		return
	}
	s.sign.Beside = b.Mode
	f, ok := wire.FrameOf(b.Packet)
	s.byeLast = ok && f.Type == wire.Bye
	if packet, isAX25 := kiss.ParseAX25(b.Data); isAX25 && b.Kind == modem.Datagram && b.Tag != kiss.PieceTag {
		s.noteName(now, packet.From)
	}
	if !ok {
		return
	}
	if f.Type == wire.Call && f.Flags&(wire.Keyed|wire.AuthOnly) == wire.Keyed {
		s.hiddenCall = &f
	}
	s.sign.ID = f.ID
	switch f.Type {
	case wire.Report:
		s.sign.ID = f.ID.Reverse()
		return
	case wire.Data, wire.End, wire.Poll, wire.Recut:
		return
	case wire.Answer, wire.Refusal, wire.Pong:
		s.called = true
	case wire.Call, wire.Ping, wire.CQ:
		s.called = false
	}
	s.sign.Call = cmp.Or(s.Call, f.From)
	s.noteName(now, f.From)
}

// noteName counts a burst that gives its sender's name, if that is the call sign with any SSID.
func (s *Station) noteName(now time.Duration, from string) {
	if strings.HasPrefix(strings.ToUpper(from)+"-", strings.ToUpper(s.sign.Call)+"-") {
		s.noteFrame(now)
		s.unnamed = false
	}
}

// close returns the call sign that ends a run, or when to ask again.
func (s *Station) close(now time.Duration) (turn []air.Burst, wake time.Duration) {
	stopped := s.Station.Done()
	if stopped && s.stoppedAt == 0 {
		s.stoppedAt = now
	}
	if !stopped && !s.exchanged && now < s.lastSent+Idle {
		return nil, s.lastSent + Idle
	}
	clear := now >= max(s.lastSent, s.lastSign)+s.quiet() || stopped && now >= s.stoppedAt+lastWait
	if s.Owes() && !clear {
		return nil, now + lookEvery
	}
	if s.Owes() && s.unnamed {
		turn = append(turn, s.sign.Frame())
	}
	s.inMorse = s.Owes() && s.wantsMorse()
	if s.inMorse {
		turn = append(turn, s.sign.Morse())
	}
	s.closing = len(turn) > 0
	s.running = false
	s.exchanged = false
	s.log = log{}
	return turn, now
}

// quiet returns how long the channel must have been clear before a closing. When both
// ends of a connection have one, the caller's comes first.
func (s *Station) quiet() time.Duration {
	const noticeSymbols = 1400
	notice := s.Turnaround + s.Keying + morseGap + air.Airtime(noticeSymbols, s.sign.Waveform.SymbolRate)
	switch {
	case s.called && !s.byeLast:
		return 2 * notice
	case s.called || !s.byeLast:
		return notice
	}
	return s.Turnaround
}

// Sending implements air.Station.
func (s *Station) Sending(now time.Duration) bool {
	if s.closing {
		return !s.inMorse || s.wantsMorse()
	}
	return s.Station.Sending(now)
}

// Sent implements air.Station.
func (s *Station) Sent(now time.Duration, symbols int64) {
	s.lastSent = now
	if !s.closing {
		s.Station.Sent(now, symbols)
	}
	s.closing = false
}
