package arq

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// A Port is the station that makes and answers calls. It has one stream at a time.
type Port struct {
	settings Settings
	lobby
	listening bool
	names     []string // that it answers to; none for any

	stream   *Stream // the latest, which may be done
	incoming *Stream // that Accept has not taken yet
	speaking bool    // the turn on the air is the stream's

	answer []air.Burst // to a call, or to a poll of a stream that has ended
	due    time.Duration

	closed error
}

// NewPort returns a port that neither calls nor listens.
func NewPort(c Settings) *Port {
	return &Port{settings: c, lobby: lobby{nonce: transferID(c.Rand.Uint32())}}
}

// Stream returns the stream that is calling or open, or nil.
func (p *Port) Stream() *Stream {
	if p.stream == nil || p.stream.done {
		return nil
	}
	return p.stream
}

// Dial starts a call. There must be no stream.
func (p *Port) Dial(from, to string) *Stream {
	p.stream = newStream(&p.settings, 0, from, to)
	p.stream.caller = true
	return p.stream
}

// Listen answers calls to the given names in any case, or with none to any name.
func (p *Port) Listen(names []string) { p.listening, p.names = true, slices.Clone(names) }

// Unlisten stops answering, and aborts a stream that has not been accepted.
func (p *Port) Unlisten() {
	if s := p.Accept(); s != nil {
		s.Abort(ErrAborted)
	}
	p.listening, p.guests = false, nil
}

// Accept returns the stream of a call that was answered, once, or nil.
func (p *Port) Accept() *Stream {
	s := p.incoming
	p.incoming = nil
	return s
}

// Interrupt implements air.Station. A stream that has been closed may finish.
func (p *Port) Interrupt(_ time.Duration, cause error) {
	p.Unlisten()
	if p.closed = cause; p.Stream() != nil && !p.stream.Closed() {
		p.stream.Abort(cause)
	}
}

// Done implements air.Station.
func (p *Port) Done() bool { return p.closed != nil && p.Stream() == nil }

// Step implements air.Station.
func (p *Port) Step(now time.Duration, busy bool) (turn []air.Burst, wake time.Duration) {
	switch p.speaking = false; {
	case p.answer != nil && now < p.due:
		return nil, p.due
	case p.answer != nil:
		turn, p.answer = p.answer, nil
		return turn, now
	case p.Stream() == nil:
		return nil, math.MaxInt64 / 2
	}
	p.speaking = true
	return p.stream.step(now, busy)
}

// Sending implements air.Station.
func (p *Port) Sending(time.Duration) bool {
	return !p.speaking || p.stream.ending == underWay || p.stream.closing
}

// Sent implements air.Station.
func (p *Port) Sent(now time.Duration, symbols int64) {
	if p.speaking {
		p.stream.sent(now, symbols)
	} else if s := p.Stream(); s != nil {
		s.out.due = max(s.out.due, now+s.out.exchangeTime()) // the other caller comes first
	}
}

// Hear implements air.Station.
func (p *Port) Hear(now time.Duration, h air.Heard) {
	f, ok := frameOf(h)
	if ok {
		p.attend(now, f, h)
	}
	if s := p.Stream(); s != nil && !(ok && f.kind == answerFrame && p.yields(now, s)) {
		if s.hear(now, h, f, ok); s.Open() && !s.stale() {
			p.answer, p.guests = nil, nil
		}
	}
}

// yields reports whether this end's call gives way to one that has crossed it.
// Each end has then answered the other, and the call with the higher nonce wins.
func (p *Port) yields(now time.Duration, calling *Stream) bool {
	return slices.ContainsFunc(p.guests, func(g guest) bool { return g.frame.id > calling.out.id && now < g.at+2*p.settings.exchangeTime() })
}

// attend takes a frame that may be for the port itself.
func (p *Port) attend(now time.Duration, f frame, h air.Heard) {
	v := voice{mode: h.Mode, copies: 1}
	if g, ok := p.find(f.id); ok && f.kind != closeFrame {
		p.connect(now, g)
	} else if from, to, ok := parseNames(f.body); ok && f.kind == callFrame && f.pair == p.settings.pair() && p.answers(from, to) {
		id := p.admit(guest{frame: f, at: now, snr: p.settings.snrOf(h)})
		answer := frame{kind: answerFrame, id: f.id, transfer: id, snr: halfDecibels(p.settings.snrOf(h)), modes: knownModes(), body: marshalNames(to, from)}
		p.answer, p.due = p.settings.reply(answer, v, otherTag), now+p.settings.Turnaround
	} else if s := p.stream; s != nil && s.Open() && s.done && f.kind == pollFrame && f.id == s.in.id {
		// The peer has missed the farewell. Its report may follow the poll.
		p.answer = p.settings.reply(frame{kind: closeFrame, id: s.out.id, outcome: s.ending}, v, otherTag)
		p.due = now + p.settings.Turnaround + p.settings.airtime(2*h.Symbols)
	}
}

// answers reports whether a call is wanted. While a stream is open, only its own
// peer may call, having fallen silent in it: that peer has been restarted.
func (p *Port) answers(from, to string) bool {
	if s := p.Stream(); s != nil && s.Open() && !(s.stale() && from == s.Remote && to == s.Local) {
		return false
	}
	return p.listening && p.incoming == nil &&
		(len(p.names) == 0 || slices.ContainsFunc(p.names, func(own string) bool { return strings.EqualFold(own, to) }))
}

// connect opens the stream of a caller that has come back.
func (p *Port) connect(now time.Duration, g guest) {
	if old := p.Stream(); old != nil && old.Open() {
		old.Fail(fmt.Errorf("%w: it has called again", ErrPeer))
	} else if old != nil {
		old.Fail(ErrBusy)
	}
	p.answer, p.guests = nil, nil
	from, to, _ := parseNames(g.frame.body)
	p.stream = newStream(&p.settings, now, to, from)
	p.stream.meet(now, g.id.reverse(), g.frame.modes, g.snr, g.snr)
	p.incoming, p.nonce = p.stream, transferID(p.settings.Rand.Uint32()) // so that a replay finds no id
}
