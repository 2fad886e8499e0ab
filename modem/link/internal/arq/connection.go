package arq

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A State is how far a connection has come.
type State uint8

// The states, in their order.
const (
	Calling  State = iota // this end calls, and has no answer yet
	Answered              // this end has answered a call, and the caller has not come back yet
	Open
	Closing // the outcome is settled, and the peer is being told
	Closed
)

var stateNames = [...]string{"calling", "answered", "open", "closing", "closed"}

func (s State) String() string { return stateNames[s] }

// A turnKind is what a connection has on the air.
type turnKind uint8

const (
	answerTurn turnKind = iota // nothing follows from it
	pollTurn
	callTurn
	closeTurn
)

// A Connection is one end of a stream of bytes in each direction. A turn holds this
// end's repairs, packets and poll, and then its report on the peer's. With nothing
// under way, either end may start.
//
// None of its methods waits. A [Port] drives it.
type Connection struct {
	Local, Remote string
	Service       wire.Service
	Flags         wire.Flags // of the answer

	*Settings
	access
	state   State
	caller  bool
	nonce   wire.ID // of the call
	session *secure.Session
	out     outbound
	in      inbound

	call      *call       // while calling, or calling again
	redial    bool        // call again when the peer falls silent
	successor *Connection // that the new call has led to

	prompt   *prompt       // that awaits its answer
	sealed   []byte        // the latest report, as it goes on the air
	reportBy time.Duration // a report that is on the air now is worth waiting for until then
	onAir    turnKind

	pollNow   bool          // the peer should hear from this end at once
	lastFrame time.Duration // from the peer
	lastSign  time.Duration // of a signal that may be the peer's

	ending
}

func newConnection(s *Settings, local, remote string, service wire.Service) *Connection {
	c := &Connection{Local: local, Remote: remote, Service: service, Settings: s, access: newAccess(s)}
	link := s.Link()
	c.out = outbound{Settings: s, link: link, window: window{hash: sha256.New()}, stats: Stats{Size: -1}}
	c.in = inbound{Settings: s, link: link, open: c.open, unread: newReadBuffer(), stats: Stats{Size: -1}}
	return c
}

// meet sets up both directions. This end sends under id, and the call began at began.
func (c *Connection) meet(now, began time.Duration, id wire.ID, session *secure.Session, g policy.Greeting) {
	c.session, c.out.session = session, session
	c.out.id, c.in.id = id, id.Reverse()
	c.out.policy = policy.New(c.out.link, g)
	c.out.began, c.in.began = began, began
	c.out.lastReport, c.out.lastProgress = now, now
	c.lastFrame, c.lastSign = now, now
	c.out.stats.SNR, c.in.stats.SNR = g.There.SNR, g.Here.SNR
	c.out.stats.Peer, c.in.stats.Peer = c.Remote, c.Remote
	c.gate.Limit = c.limit
	c.gate.Leave()
}

// State returns how far the connection has come.
func (c *Connection) State() State { return c.state }

// Met reports whether the call has ever been answered.
func (c *Connection) Met() bool { return c.out.policy != nil }

// Err returns why the connection has failed, as soon as that is settled.
func (c *Connection) Err() error { return c.err }

// Released reports whether the connection only remains to be wound up.
func (c *Connection) Released() bool { return c.in.unread.discard || c.state >= Closing }

// Stats returns the totals of each direction.
func (c *Connection) Stats() (sent, received Stats) { return c.out.stats, c.in.stats }

// Unacknowledged returns how many bytes have been written, and are not known to have arrived.
func (c *Connection) Unacknowledged() int { return int(c.out.written - c.out.arrived) }

// DropQueued forgets the bytes that have not been on the air, and returns how many they were.
func (c *Connection) DropQueued() int { return c.out.dropQueued() }

// Write queues as much of p as there is room for.
func (c *Connection) Write(p []byte) (int, error) {
	switch {
	case c.out.closed:
		return 0, io.ErrClosedPipe
	case c.err != nil:
		return 0, c.err
	case c.state >= Closing:
		return 0, c.peerStopped(wire.Finished)
	}
	n := min(len(p), max(c.Queue-len(c.out.queue), 0))
	c.out.queue = append(c.out.queue, p[:n]...)
	c.out.written += int64(n)
	return n, nil
}

// Read takes what has arrived, which may be nothing.
func (c *Connection) Read(p []byte) (int, error) {
	if c.in.unread.Len() > 0 {
		defer c.in.deliver(false)
		return c.in.unread.Read(p)
	}
	if c.in.unread.ended {
		return 0, io.EOF
	}
	return 0, c.err
}

// CloseWrite sends the end of the stream after what is queued.
func (c *Connection) CloseWrite() { c.out.closed = true }

// Close is CloseWrite, and ends the connection once the peer has everything.
func (c *Connection) Close() {
	c.in.deliver(true)
	c.in.unread.Reset()
	c.in.unread.discard = true
	c.out.closed, c.out.draining = true, true
}

// peer returns what messages call the other end.
func (c *Connection) peer() string {
	switch {
	case c.Service != wire.Files:
		return "the other end"
	case c.caller:
		return "the receiver"
	}
	return "the sender"
}

// stale reports whether the peer has left two polls unanswered.
func (c *Connection) stale() bool { return c.out.exchange.tries > 2 }

// open is the opener of the connection.
func (c *Connection) open(payload []byte) (wire.Frame, bool) {
	f, ok := wire.Parse(payload)
	id := c.in.id
	if f.Type == wire.Report {
		id = c.out.id
	}
	if !ok || !f.Type.InConnection() || f.ID != id {
		return f, false
	}
	return c.session.Open(f)
}

// review ends the connection if either half says so.
func (c *Connection) review(now time.Duration) {
	delivered := c.out.closed && c.Unacknowledged() == 0
	switch {
	case c.in.err != nil:
		c.Stop(wire.WrongSum, c.in.err)
	case delivered && (c.in.unread.ended || c.in.unread.discard):
		c.Stop(wire.Finished, nil)
	case c.out.spent() || c.session.Spent():
		c.Stop(wire.GaveUp, errors.New("the connection has reached its limit of 2³² frames"))
	case now >= c.due:
		if err := c.out.timedOut(now, c.peer()); err != nil {
			c.Stop(wire.GaveUp, err)
		}
	}
}

func (c *Connection) step(now time.Duration, busy bool) (turn []air.Burst, wake time.Duration) {
	if c.state == Calling {
		return c.stepCall(now, busy)
	}
	if busy {
		c.lastSign = now
	}
	if c.state == Open {
		c.review(now)
	}
	switch {
	case c.prompt != nil && now < c.due:
		return nil, c.due
	case c.prompt != nil && busy && now < c.reportBy:
		return nil, now + c.Turnaround/4
	case c.state >= Closing:
		return c.stepEnding(now, busy)
	case c.prompt != nil:
		return c.answer(now), now
	case c.state == Answered:
		return nil, never
	case !c.eager() && now < c.nextPoll():
		return nil, c.nextPoll()
	case busy && len(c.out.packets) == 0 && !c.out.hasWork() && now < c.lastFrame+c.longestTurnTime():
		c.gate.Occupied(now) // a mere poll is not worth spoiling what may be the peer's turn
		return nil, now + c.gate.Slot
	}
	// After one silence the caller asks again at once. Had both ends spoken together,
	// the other would now wait for a slot.
	tries := c.out.exchange.tries
	ok, wake := c.clear(now, busy, tries > 1 || tries == 1 && !c.caller)
	if !ok {
		return nil, wake
	}
	if c.callsAgain() {
		return c.callAgain(now), now
	}
	if !c.eager() && len(c.out.packets) == 0 {
		c.out.retries.silentSince(c.lastFrame)
	}
	return c.speak(now), now
}

// eager reports whether this end has a reason to poll, other than a long silence.
func (c *Connection) eager() bool { return c.pollNow || c.out.exchange.open || c.out.hasWork() }

func (c *Connection) speak(now time.Duration) []air.Burst {
	c.onAir, c.pollNow = pollTurn, false
	return c.out.speak(now)
}

// answer returns the report that is due, behind whatever this end has to send. Where
// others want the channel, that queues with theirs.
func (c *Connection) answer(now time.Duration) (turn []air.Burst) {
	p := c.prompt
	c.prompt, c.onAir = nil, answerTurn
	c.gate.Leave()
	if c.state == Open && c.eager() && !c.shared(now) {
		turn = c.speak(now)
	}
	return append(turn, c.copies(c.sealed, p.control, c.in.id, wire.Tag{Role: wire.ReportTag, Turn: p.turn})...)
}

// nextPoll returns when to poll without having anything to send. The caller does so first.
// A long turn of the peer's may bring no frame, so signals put it off, but not for ever.
func (c *Connection) nextPoll() time.Duration {
	keepAlive := c.keepAlive()
	if !c.caller {
		keepAlive += keepAlive / 2
	}
	return c.out.nextPoll(min(c.lastSign, c.lastFrame+c.longestTurnTime()), keepAlive)
}

// sending reports whether the rest of the turn on the air is still wanted.
func (c *Connection) sending(now time.Duration) bool {
	if c.state >= Closing && c.onAir != closeTurn {
		return false
	}
	c.out.pass(now)
	return true
}

func (c *Connection) sent(now time.Duration, symbols int64) {
	c.out.stats.Symbols += symbols
	c.lastSign = now
	switch {
	case c.onAir == closeTurn:
		c.closeSent(now)
	case c.state >= Closing: // the turn has been cut short
		c.out.milestones = nil
		c.out.exchange.open = false
		c.give(now)
	case c.onAir == callTurn:
		c.hold(now + c.answerTime(c.call.answerSymbols))
	case c.onAir == pollTurn:
		c.out.asked(now)
		c.out.stats.Elapsed = now - c.out.began
		c.hold(now + c.answerTime(c.out.reportSymbols()))
	default:
		c.hold(now + c.gate.Quiet) // the peer may have more
	}
}

func (c *Connection) peerStopped(why wire.Outcome) error {
	switch {
	case why == wire.WrongSum:
		return ErrHash
	case c.Service != wire.Files:
		return fmt.Errorf("%w: it %v", ErrPeer, why)
	}
	return fmt.Errorf("%w: %s %v", ErrPeer, c.peer(), why)
}
