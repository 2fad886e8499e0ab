package arq

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// maxHalfOpen are remembered while none has come back.
const maxHalfOpen = 8

// A Listener says which calls a port answers.
type Listener struct {
	Service wire.Service
	Names   []string                     // in any case; none for all
	Flags   func(from string) wire.Flags // of the answer; may be nil
}

// A halfOpen is a call that has been answered. Its connection has an ID that nobody
// could know before, and opens when that comes back. So an old call cannot capture a station.
type halfOpen struct {
	*Connection
	call    []byte
	answer  wire.Frame
	heardAt time.Duration
}

// listening is the called end's side of the handshake.
type listening struct {
	listener *Listener
	backlog  []*halfOpen // the latest last
	pending  *halfOpen   // of which the program has been told
	incoming *Connection

	refusal      error // the latest
	refusedNonce wire.ID
	refusedTimes int
}

// Listen starts answering calls.
func (p *Port) Listen(l Listener) { p.listener = &l }

// Unlisten stops answering, and aborts a connection that has not been accepted.
func (p *Port) Unlisten() {
	if p.incoming != nil {
		p.Accept().Stop(wire.Aborted, ErrAborted)
	}
	p.listener = nil
	p.clearBacklog()
}

// Accept returns the connection of a call that was answered, once, or nil.
func (p *Port) Accept() *Connection {
	c := p.incoming
	p.incoming = nil
	return c
}

// Refusal returns why the latest call that was turned away could not be taken, or nil.
func (p *Port) Refusal() error { return p.refusal }

// WaitedUntil reports whether a time has passed, and no caller that has been answered
// may still be in its first turn. If not, the port steps when that may have changed.
func (p *Port) WaitedUntil(t time.Duration) bool {
	if len(p.backlog) > 0 {
		g := p.latestHalfOpen()
		t = max(t, min(g.expiry(max(g.ProgressTimeout(), g.exchangeTime())), t+g.longestTurnTime()))
	}
	p.alarm = t
	return p.now >= t
}

func (p *Port) latestHalfOpen() *halfOpen { return p.backlog[len(p.backlog)-1] }

// expiry returns when its caller has been silent for so long.
func (g *halfOpen) expiry(silence time.Duration) time.Duration {
	return min(g.lastSign, g.heardAt+g.longestTurnTime()) + silence
}

func (p *Port) clearBacklog() {
	p.setPending(nil)
	if len(p.backlog) > 0 {
		p.backlog, p.reply = nil, nil
	}
}

func (p *Port) setPending(g *halfOpen) {
	if p.settings.Pending != nil && p.pending != g {
		if p.pending != nil {
			p.settings.Pending(p.pending.Remote, p.pending.Local, false)
		}
		if g != nil {
			p.settings.Pending(g.Remote, g.Local, true)
		}
	}
	p.pending = g
}

func (l *Listener) answersTo(name string) bool {
	return len(l.Names) == 0 || slices.ContainsFunc(l.Names, func(own string) bool { return strings.EqualFold(own, name) })
}

// free reports whether a call can be taken now. While a connection is open, only its
// own peer may call, having fallen silent in it: that peer has been restarted.
func (p *Port) free(f wire.Frame) bool {
	replaced := func(c *Connection) bool {
		return c != nil && c.Met() && f.Flags&wire.Replaces != 0 && f.Connection == c.in.id
	}
	c := p.Connection()
	switch {
	case p.incoming != nil || replaced(p.current) || replaced(p.previous):
		return false
	case c == nil || c.state == Calling:
		return true
	case c.state != Open || f.ID == c.nonce || !strings.EqualFold(f.From, c.Remote) || !strings.EqualFold(f.To, c.Local):
		return false
	}
	c.pollNow = true // to find out sooner
	return c.stale()
}

// hearCall answers or refuses a call.
func (p *Port) hearCall(now time.Duration, h air.Heard, f wire.Frame) {
	if p.listener == nil || f.Pair != wire.PairOf(p.settings.Pair) {
		return
	}
	if !p.listener.answersTo(f.To) {
		if f.To == "" && f.Service == p.listener.Service {
			p.note(f.ID, fmt.Errorf("%s has called no name, and this end answers only to %s", cmp.Or(f.From, "a station"), p.listener.Names[0]))
		}
		return
	}
	if !p.free(f) {
		return
	}
	i := slices.IndexFunc(p.backlog, func(g *halfOpen) bool { return bytes.Equal(g.call, h.Data) })
	var g *halfOpen
	if i >= 0 {
		g = p.backlog[i]
		p.backlog = slices.Delete(p.backlog, i, i+1)
	} else {
		var reason wire.Reason
		g, reason = p.admit(now, h, f)
		if g == nil {
			p.refuse(now, h, f, reason)
			return
		}
	}
	g.heardAt, g.lastSign = now, now
	g.in.began = max(now-g.airtime(h.Symbols)-h.Age, 0)
	g.out.began = g.in.began
	p.backlog = append(p.backlog[max(len(p.backlog)-maxHalfOpen+1, 0):], g)
	p.setPending(g)
	p.replyTo(now, h, g.answer)
}

// admit prepares the connection for a new call, or says why there can be none.
func (p *Port) admit(now time.Duration, h air.Heard, f wire.Frame) (*halfOpen, wire.Reason) {
	s := p.settings.on(h)
	keyed := f.Flags&wire.Keyed != 0
	switch {
	case f.Version != wire.Version:
		return nil, wire.OtherVersion
	case f.Service != p.listener.Service:
		return nil, wire.OtherService
	case s.Key != nil && !keyed:
		return nil, wire.NeedsKey
	case s.Key == nil && keyed:
		return nil, wire.HasNoKey
	case keyed && s.AuthOnly && f.Flags&wire.AuthOnly == 0:
		return nil, wire.HidesNothing
	case keyed && !s.AuthOnly && f.Flags&wire.AuthOnly != 0:
		return nil, wire.Hides
	}
	c := newConnection(s, f.To, f.From, f.Service)
	if p.listener.Flags != nil {
		c.Flags = p.listener.Flags(f.From)
	}
	channel := c.in.link.Measure(h)
	answer := wire.Frame{Type: wire.Answer, ID: f.ID, Connection: wire.ID(s.Rand.Uint32()), Flags: c.Flags, Channel: channel, From: f.To, To: f.From}
	var session *secure.Session
	if keyed {
		var err error
		session, answer, err = secure.Answer(s.Key, f, answer, s.Entropy)
		if err != nil {
			return nil, wire.WrongKey
		}
	}
	c.state, c.nonce = Answered, f.ID
	c.meet(now, now, answer.Connection.Reverse(), session, policy.Greeting{There: channel, Here: channel, Mode: h.Mode, OneWay: true})
	return &halfOpen{Connection: c, call: bytes.Clone(h.Data), answer: answer}, 0
}

// refuse tells the program and the caller why a call is not taken. A call to no name
// may be meant for another station, whose answer every second one leaves room for.
func (p *Port) refuse(now time.Duration, h air.Heard, f wire.Frame, reason wire.Reason) {
	if reason == wire.OtherService && f.To == "" {
		return
	}
	p.note(f.ID, refusing(f, reason))
	if f.To != "" || p.refusedTimes%2 == 0 {
		p.replyTo(now, h, wire.Frame{Type: wire.Refusal, ID: f.ID, Version: wire.Version, Reason: reason, From: f.To, To: f.From})
	}
}

// note counts a call that is not taken, and tells the program once.
func (p *Port) note(nonce wire.ID, why error) {
	if p.refusedTimes == 0 || nonce != p.refusedNonce {
		p.refusedNonce, p.refusedTimes = nonce, 0
		if p.settings.Notice != nil && (p.refusal == nil || p.refusal.Error() != why.Error()) {
			p.settings.Notice(why)
		}
		p.refusal = why
	}
	p.refusedTimes++
}

// hearEarlierCall notes a call that may be for this station, from a release that cannot read a refusal.
func (p *Port) hearEarlierCall(h air.Heard) {
	pair, ok := wire.EarlierCall(h.Data)
	if ok && p.listener != nil && pair == wire.PairOf(p.settings.Pair) {
		p.note(0, fmt.Errorf("%w: a station has called in version 1 or 2 of the link's protocol, and this end speaks version %d: upgrade it", ErrRefused, wire.Version))
	}
}

// hearBacklog passes a burst to the callers that have been answered, and connects the
// one that has come back. A bare tag is taken to be the latest one's.
func (p *Port) hearBacklog(now time.Duration, h air.Heard) {
	for _, g := range p.backlog {
		if h.OK || g == p.latestHalfOpen() {
			g.hear(now, h)
		}
		if g.state != Answered {
			p.connect(g.Connection)
			return
		}
	}
}

func (p *Port) connect(c *Connection) {
	old := p.Connection()
	if old != nil && old.Met() {
		old.Fail(ErrRestarted)
	} else if old != nil {
		old.Fail(ErrBusy)
	}
	p.pending = nil
	p.clearBacklog()
	p.replace(c)
	p.incoming, p.refusal = c, nil
}
