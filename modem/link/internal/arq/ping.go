package arq

import (
	"fmt"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A Ping is one question to a listening station, outside any connection.
type Ping struct {
	Done        bool
	Err         error
	There, Here wire.Channel // as the other station has heard this one, and the reverse
	RoundTrip   time.Duration
	Mode        *modem.Mode // in which a transfer would begin
	Packet      int

	*Settings
	access
	frame          wire.Frame
	strong, onAir  bool
	symbols        int           // of the frame
	deadline, sent time.Duration // of the wait for a clear channel; when the frame began
}

// Ping starts a ping, in the slowest mode if strong. There must be no connection and no other ping.
func (p *Port) Ping(from, to string, strong bool) *Ping {
	settings := p.settings
	f := wire.Frame{Type: wire.Ping, ID: wire.ID(settings.Rand.Uint32()), Pair: wire.PairOf(settings.Pair), From: from, To: to}
	p.ping = &Ping{Settings: &settings, access: newAccess(&settings), frame: f, strong: strong}
	p.ping.hold(p.quietUntil)
	return p.ping
}

// pinging reports whether a ping is under way.
func (p *Port) pinging() bool { return p.ping != nil && !p.ping.Done }

// Fail ends a ping that is under way.
func (g *Ping) Fail(err error) {
	if !g.Done {
		g.Done, g.Err = true, err
	}
}

func (g *Ping) step(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	if g.deadline == 0 {
		g.deadline = max(now, g.due) + g.Wait
	}
	switch {
	case now < g.due, g.sent > 0 && busy && now < g.due+g.exchangeTime():
		return nil, max(g.due, now+g.Turnaround/4)
	case g.sent > 0:
		g.Fail(fmt.Errorf("%w: no answer in %v", ErrTimeout, (now - g.sent).Round(10*time.Millisecond)))
		return nil, now
	case now > g.deadline:
		g.Fail(fmt.Errorf("%w: the channel was busy for %v", ErrTimeout, g.Wait))
		return nil, now
	}
	ok, wake := g.clearToCall(now, busy, false)
	if !ok {
		return nil, wake
	}
	turn := g.once(g.frame, g.Link().PingMode(g.strong))
	g.sent, g.onAir = now, true
	g.symbols = turn[0].Symbols()
	return turn, now
}

// left starts the wait for the answer. A call sign in front of the ping is no part of the round trip.
func (g *Ping) left(now time.Duration) {
	g.sent = max(g.sent, now-g.airtime(g.symbols)-g.Keying)
	g.onAir = false
	g.hold(now + g.answerTime(g.symbols))
}

func (g *Ping) hear(now time.Duration, h air.Heard, f wire.Frame, ok bool) {
	g.gate.Occupied(now)
	if !ok || g.sent == 0 || f.Type != wire.Pong || f.ID != g.frame.ID || !strings.EqualFold(f.From, g.frame.To) {
		return
	}
	link := g.Link()
	g.Done, g.RoundTrip = true, now-g.sent
	g.There, g.Here = f.Channel, link.Measure(h)
	choice := policy.New(link, policy.Greeting{There: g.There, Here: g.Here, Mode: h.Mode})
	g.Packet = choice.PacketBytes(0)
	g.Mode, _ = choice.ModeFor(g.Packet, false)
}

// hearPing answers a ping, whatever the station listens for. It needs no key, since it changes nothing.
func (p *Port) hearPing(now time.Duration, h air.Heard, f wire.Frame) {
	ours := f.To != "" || f.Pair == wire.PairOf(p.settings.Pair)
	if p.listener != nil && p.listener.answersTo(f.To) && ours && !p.Connected() {
		p.replyTo(now, h, wire.Frame{Type: wire.Pong, ID: f.ID, Channel: p.settings.on(h).Link().Measure(h), From: f.To, To: f.From})
	}
}
