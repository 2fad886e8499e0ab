package arq

import (
	"fmt"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

const (
	// An answer is longer than its call by at most this many bytes.
	answerExtra = 32

	// Nothing vouches for a refusal, and another station may yet answer. So it takes two.
	fatalRefusals = 2
)

// A call is the caller's side of the handshake.
type call struct {
	frame     wire.Frame
	handshake *secure.Caller // nil without a key

	tries         int
	first, latest time.Duration // when tries began
	answerSymbols int
	deadline      time.Duration // 0 before the first step
	polls         int           // that had gone unanswered at the latest try

	refusals int
	refusal  error
}

// newCall prepares a call, which replaces the connection if the ends have met.
func (c *Connection) newCall() (*call, error) {
	f := wire.Frame{
		Type: wire.Call, ID: wire.ID(c.Rand.Uint32()), Version: wire.Version, Pair: wire.PairOf(c.Pair),
		From: c.Local, To: c.Remote, Service: c.Service, Flags: c.keyFlags(),
	}
	if c.Met() {
		f.Flags |= wire.Replaces
		f.Connection = c.out.id
	}
	if c.Key == nil {
		return &call{frame: f}, nil
	}
	handshake, f, err := secure.Call(c.Key, f, c.Entropy)
	return &call{frame: f, handshake: handshake}, err
}

func (s *Settings) keyFlags() wire.Flags {
	switch {
	case s.Key == nil:
		return 0
	case s.AuthOnly:
		return wire.Keyed | wire.AuthOnly
	}
	return wire.Keyed
}

func (c *Connection) stepCall(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	k := c.call
	if k.deadline == 0 {
		k.deadline = now + c.Wait
	}
	if now >= k.deadline && (k.tries != 1 || now >= c.due) { // one call gets its chance
		c.Stop(wire.GaveUp, c.unanswered())
		return nil, now
	}
	ok, wake := c.clearToCall(now, busy, k.tries > 1)
	if !ok && now < k.deadline {
		return nil, min(wake, k.deadline)
	}
	if !ok {
		return nil, wake
	}
	modes := c.out.link.CallModes()
	return c.try(now, policy.Control{Mode: modes[k.tries%len(modes)]}), now
}

func (c *Connection) try(now time.Duration, control policy.Control) []air.Burst {
	k := c.call
	if k.tries == 0 {
		k.first = now
	}
	k.tries++
	k.latest = now
	turn := c.once(k.frame, control.Mode)
	k.answerSymbols = c.out.link.Symbols(turn[0].Mode, len(turn[0].Data)+answerExtra)
	c.onAir = callTurn
	return turn
}

// unanswered explains a call whose time is up.
func (c *Connection) unanswered() error {
	who := "nobody"
	if c.Service == wire.Files {
		who = "no receiver"
	}
	switch {
	case c.call.refusal != nil:
		return c.call.refusal
	case c.call.tries == 0 && c.gate.Waiting():
		return fmt.Errorf("%w: the channel was busy for %v, so no call went out", ErrTimeout, c.Wait)
	case c.Remote != "":
		return fmt.Errorf("%w: %s answered in %v to the name %s", ErrTimeout, who, c.Wait, c.Remote)
	}
	return fmt.Errorf("%w: %s answered in %v", ErrTimeout, who, c.Wait)
}

// callsAgain reports whether the next turn should be a call. A peer that has been
// restarted ignores polls, and one that has not ignores this call, so every third try is one.
func (c *Connection) callsAgain() bool {
	polls := c.out.exchange.tries
	return c.redial && c.stale() && polls%2 == 1 && (c.call == nil || c.call.polls != polls)
}

func (c *Connection) callAgain(now time.Duration) []air.Burst {
	if c.call == nil {
		again, err := c.newCall()
		if err != nil {
			c.Stop(wire.GaveUp, err)
			return nil
		}
		c.call = again
	}
	c.call.polls = c.out.exchange.tries
	return c.try(now, c.out.exchange.control)
}

// hearReply takes a frame that has the nonce of this end's call.
func (c *Connection) hearReply(now time.Duration, h air.Heard, f wire.Frame) {
	k := c.call
	if k.tries == 0 || !strings.EqualFold(f.From, c.Remote) {
		return
	}
	if f.Type == wire.Refusal && c.state == Calling {
		k.refusals++
		k.refusal = refusedBy(f)
		if k.refusals == fatalRefusals {
			c.Stop(wire.GaveUp, k.refusal)
		}
	}
	if f.Type != wire.Answer {
		return
	}
	var session *secure.Session
	if k.handshake != nil {
		var err error
		session, err = k.handshake.Finish(f)
		if err != nil {
			return
		}
	}
	c.narrowTo(h)
	next := c
	if c.state == Open {
		next = newConnection(c.Settings, c.Local, c.Remote, c.Service)
		next.caller, next.redial = true, true
		c.successor = next
		c.Fail(ErrRestarted)
	}
	next.state, next.call = Open, nil
	next.nonce, next.Flags = k.frame.ID, f.Flags
	next.meet(now, k.latest, f.Connection, session, policy.Greeting{There: f.Channel, Here: c.out.link.Measure(h), Mode: h.Mode})
	next.out.stats.Calling = k.latest - k.first
	next.pollNow = true // the peer does not know that its answer was heard
	next.give(c.after(now, h))
}
