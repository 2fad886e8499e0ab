package arq

import (
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A Port is the air.Station that makes and answers calls. It has one connection at a time.
type Port struct {
	settings Settings
	listening

	current  *Connection // the latest, which may be closed
	previous *Connection // whose peer may yet ask for its close
	redialed *Connection // that Dial has not returned yet
	ping     *Ping
	speaker  *Connection // whose turn is on the air

	announcement *Announcement

	reply    []air.Burst // to a frame that belongs to no connection
	replyDue time.Duration

	failed combiner

	now        time.Duration
	quietUntil time.Duration // a call waits until then, in case an exchange goes on
	alarm      time.Duration
	closed     error
}

// NewPort returns a port that neither calls nor listens.
func NewPort(s Settings) *Port {
	p := &Port{settings: s}
	p.quietUntil = newAccess(&p.settings).gate.Slot // it listens first
	return p
}

// Now returns the time of the latest step.
func (p *Port) Now() time.Duration { return p.now }

// Err returns why the port takes no more connections, or nil.
func (p *Port) Err() error { return p.closed }

// Connection returns the connection that has not closed, or nil.
func (p *Port) Connection() *Connection {
	if p.current == nil || p.current.state == Closed {
		return nil
	}
	return p.current
}

// Latest returns the latest connection, which may have closed, or nil.
func (p *Port) Latest() *Connection { return p.current }

// Connected reports whether the station is in a connection.
func (p *Port) Connected() bool { return p.Connection() != nil && p.current.Met() }

func (p *Port) replace(c *Connection) {
	if p.current != nil && p.current.Met() {
		p.previous = p.current
	}
	p.current = c
}

// Dial starts a call. There must be no connection. With redial, the connection calls
// again when its peer falls silent; see Redialed.
func (p *Port) Dial(from, to string, service wire.Service, redial bool) *Connection {
	settings := p.settings
	c := newConnection(&settings, from, to, service)
	c.caller, c.redial = true, redial
	c.hold(p.quietUntil)
	call, err := c.newCall()
	c.call, c.nonce = call, call.frame.ID
	if err != nil {
		c.Fail(err)
	}
	p.replace(c)
	return c
}

// Redialed returns, once, the connection that has replaced one which failed with ErrRestarted.
func (p *Port) Redialed() *Connection {
	c := p.redialed
	p.redialed = nil
	return c
}

// Interrupt implements air.Station. A connection that has been closed may finish.
func (p *Port) Interrupt(_ time.Duration, cause error) {
	p.Unlisten()
	if p.closed == nil {
		p.closed = cause
	}
	if p.pinging() {
		p.ping.Fail(cause)
	}
	p.announcement.Fail(cause)
	if p.current != nil {
		p.current.insist = true
		if !p.current.Released() {
			p.current.Stop(wire.Aborted, cause)
		}
	}
}

// Fail ends everything at once, for want of a radio.
func (p *Port) Fail(cause error) {
	if p.current != nil {
		p.current.Fail(cause)
	}
	p.Interrupt(p.now, cause)
}

// Done implements air.Station.
func (p *Port) Done() bool {
	return p.closed != nil && p.Connection() == nil && (p.current == nil || !p.current.lingers(p.now))
}

func (p *Port) replyTo(now time.Duration, h air.Heard, f wire.Frame) {
	p.reply, p.replyDue = p.settings.on(h).once(f, h.Mode), p.settings.after(now, h)
}

// Step implements air.Station.
func (p *Port) Step(now time.Duration, busy bool) (turn []air.Burst, wake time.Duration) {
	p.now, p.speaker = now, nil
	if p.reply != nil && now < p.replyDue {
		return nil, p.replyDue
	}
	if p.reply != nil {
		turn, p.reply = p.reply, nil
		return turn, now
	}
	wake = p.watchPending(now)
	if now < p.alarm {
		wake = min(wake, p.alarm)
	}
	if p.pinging() {
		turn, next := p.ping.step(now, busy)
		return turn, min(wake, next)
	}
	if p.announcement.underWay() {
		turn, next := p.announce(now, busy)
		return turn, min(wake, next)
	}
	speakers := []*Connection{p.previous, nil, p.current}
	if len(p.backlog) > 0 {
		speakers[1] = p.latestHalfOpen().Connection
	}
	for _, c := range speakers {
		if c == nil {
			continue
		}
		turn, next := c.step(now, busy)
		if len(turn) > 0 {
			p.speaker = c
			return turn, now
		}
		if c.prompt != nil {
			return nil, next // nobody else may speak in its place
		}
		wake = min(wake, next)
	}
	return nil, wake
}

// watchPending tells the program when a caller has not come back, and returns when to look again.
func (p *Port) watchPending(now time.Duration) time.Duration {
	if p.pending == nil {
		return never
	}
	expiry := p.pending.expiry(fewestPolls * p.settings.exchangeTime())
	if now < expiry {
		return expiry
	}
	p.setPending(nil)
	return never
}

// Sending implements air.Station.
func (p *Port) Sending(now time.Duration) bool {
	if a := p.announcement; a != nil && a.onAir {
		return !a.Done
	}
	return p.speaker == nil || p.speaker.sending(now)
}

// Sent implements air.Station.
func (p *Port) Sent(now time.Duration, symbols int64) {
	p.now = now
	c := p.Connection()
	switch {
	case p.speaker != nil:
		p.speaker.sent(now, symbols)
	case p.announcement != nil && p.announcement.onAir:
		p.announcement.onAir, p.announcement.Done = false, true
	case p.pinging() && p.ping.onAir:
		p.ping.left(now)
	case len(p.backlog) > 0:
		p.latestHalfOpen().out.stats.Symbols += symbols
		p.latestHalfOpen().lastSign = now
	}
	if c != nil && c != p.speaker {
		c.due = max(c.due, now+c.exchangeTime()) // the other station comes first
	}
}

// Hear implements air.Station.
func (p *Port) Hear(now time.Duration, h air.Heard) {
	p.now = now
	p.quietUntil = now + p.settings.Turnaround + p.settings.on(h).airtime(min(h.Symbols, robust.Symbols(0))+decodeSymbols)
	if !h.OK && p.mayRepeat(h) {
		h = p.combine(h)
	}
	f, ok := wire.FrameOf(h.Packet)
	if p.pinging() {
		p.ping.hear(now, h, f, ok)
	}
	switch {
	case ok && f.Type == wire.Ping:
		p.hearPing(now, h, f)
	case ok && f.Type == wire.Call:
		p.hearCall(now, h, f)
	case ok && f.Type == wire.Answer && p.yields(now):
		return
	case !ok && h.OK && h.Kind.IsLink():
		p.hearEarlierCall(h)
	}
	if p.previous != nil {
		p.previous.hear(now, h)
	}
	c := p.current
	if c != nil {
		c.hear(now, h)
	}
	if c != nil && c.successor != nil {
		p.replace(c.successor)
		p.redialed = c.successor
	}
	if p.Connected() && !p.current.stale() {
		p.clearBacklog()
	}
	p.hearBacklog(now, h)
}

// mayRepeat reports whether a burst's header is that of a call, an answer, a close or a bye.
func (p *Port) mayRepeat(h air.Heard) bool {
	isOther := func(id wire.ID) bool { return id.Decode(h.Tag).Role == wire.OtherTag }
	switch {
	case h.Kind != modem.Link || h.Mode.Incremental():
		return false
	case p.Connected():
		return isOther(p.current.in.id)
	case len(p.backlog) > 0:
		g := p.latestHalfOpen()
		return isOther(g.nonce) || g.in.id.Decode(h.Tag).Role == wire.Foreign
	}
	return true
}

// combine returns a burst that failed as a good one, if it decodes together with earlier tries.
func (p *Port) combine(h air.Heard) air.Heard {
	payload, ok := p.failed.add(h)
	if ok {
		h.OK, h.Data, h.Evidence = true, payload, nil
		p.failed = combiner{}
	}
	return h
}

// yields reports whether this end's call gives way to one that has crossed it.
// Each end has then answered the other, and the call with the higher nonce wins.
func (p *Port) yields(now time.Duration) bool {
	c := p.Connection()
	return c != nil && c.state == Calling && slices.ContainsFunc(p.backlog, func(g *halfOpen) bool {
		return g.nonce > c.nonce && now < g.heardAt+2*c.exchangeTime()
	})
}
