package arq

import (
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// This file passes each burst that a connection hears to the part that it is for.

func (c *Connection) hear(now time.Duration, h air.Heard) {
	c.gate.Occupied(now)
	var f wire.Frame
	var ok bool
	if h.OK && h.Kind.IsLink() && c.Met() {
		f, ok = c.open(h.Data)
	}
	switch {
	case h.OK && !ok:
		c.hearOther(now, h)
		return
	case !c.Met() || !h.Kind.IsLink():
		return
	case ok:
		c.lastFrame = now
		c.state = max(c.state, Open)
	}
	switch {
	case c.out.expects(h) && (!ok || f.Type == wire.Report):
		c.hearReport(now, h, f, ok)
	case ok && f.Type == wire.Report, !ok && c.in.id.Decode(h.Tag).Role == wire.Foreign:
	case ok && f.Type == wire.Close:
		c.hearClose(now, h, f)
	case ok && f.Type == wire.Bye:
		c.hearBye(f)
	default:
		c.hearTurn(now, h, f, ok)
	}
}

// hearOther takes a burst that has decoded, and is no frame of the connection.
func (c *Connection) hearOther(now time.Duration, h air.Heard) {
	f, ok := wire.FrameOf(h.Packet)
	switch {
	case ok && c.call != nil && f.ID == c.call.frame.ID:
		c.hearReply(now, h, f)
	case ok && f.ID == c.nonce:
	case ok && f.Type == wire.Ident && (f.From == c.Remote || f.ID == c.in.id), ok && f.Type == wire.Call && c.Met() && f.Connection == c.in.id:
	default:
		c.sharedUntil = now + sharedTurns*c.turnTime()
	}
}

func (c *Connection) hearReport(now time.Duration, h air.Heard, f wire.Frame, ok bool) {
	// Further copies may follow, and the peer must turn around.
	c.lastSign, c.reportBy = now, 0
	c.give(c.after(now, h) + c.airtime(c.out.exchange.hear()*h.Symbols))
	if !ok && c.out.exchange.open {
		payload, _ := c.out.exchange.failed.add(h)
		f, ok = c.open(payload)
	}
	if ok && c.state == Open && c.out.answers(f) {
		c.call = nil
		c.gate.Leave()
		c.out.take(now, f, c.out.link.Measure(h).SNR)
	}
}

// hearTurn takes a burst of the peer's outbound half.
func (c *Connection) hearTurn(now time.Duration, h air.Heard, f wire.Frame, ok bool) {
	c.lastSign = now
	var p *prompt
	if c.state >= Closing {
		p = c.latePrompt(h, f, ok)
	} else {
		p = c.take(now, h, f, ok)
	}
	switch {
	case p != nil:
		c.prompt = p
		c.give(c.after(now, h))
		if c.out.exchange.open { // the peer's report follows
			c.due += c.airtime(c.out.reportSymbols() + decodeSymbols)
			c.reportBy = c.due + c.AckTimeout
		}
	case c.prompt == nil:
		// The peer's turn goes on, and its next burst may go unheard.
		c.hold(max(c.due, now+c.answerTime(2*h.Symbols)))
	}
}

// take passes a burst to the inbound half, and prepares the report if it prompts one.
func (c *Connection) take(now time.Duration, h air.Heard, f wire.Frame, ok bool) *prompt {
	carried := c.in.stats.Carried
	p := c.in.hear(now, h, f, ok)
	if p != nil && c.in.reportOn(now, p.turn) {
		c.sealed = c.session.Seal(*c.in.report)
	}
	if c.in.stats.Carried > carried { // a packet may have come of repairs alone
		c.state, c.lastFrame = Open, now
	}
	return p
}
