package arq

import (
	"fmt"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// closeTries is how often an end sends its close unasked.
const closeTries = 3

// An ending is how a connection ends. One end sends a close, which is also its last
// acknowledgement, and the other answers with a bye.
type ending struct {
	outcome wire.Outcome
	err     error

	// Every try is the same, so that the peer can combine them.
	closeType   wire.Type
	sealedClose []byte

	closes    int           // that have been sent
	peerKnows bool          // its own close or bye has been heard
	insist    bool          // go on sending closes although the program is done with the connection
	lastClose time.Duration // when one left
}

// Stop drops what is under way and settles the outcome. What remains is to tell the peer.
func (c *Connection) Stop(why wire.Outcome, err error) {
	if c.state >= Closing {
		return
	}
	c.outcome, c.err = why, err
	c.state, c.call = Closing, nil
	c.out.exchange.tries = 0
	if !c.Met() {
		c.state, c.peerKnows = Closed, true
	}
}

// Fail ends the connection at once and in silence.
func (c *Connection) Fail(cause error) {
	c.Stop(wire.GaveUp, cause)
	c.state, c.prompt = Closed, nil
	c.peerKnows = true
}

// stepEnding sends a close or a bye if one is due.
func (c *Connection) stepEnding(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	if c.prompt != nil {
		control := c.prompt.control
		c.prompt = nil
		return c.closeOrBye(control), now
	}
	if c.closes >= closeTries && now >= c.due {
		c.state = Closed
	}
	switch {
	case c.peerKnows || c.state == Closed && !c.insist:
		return nil, never
	case c.closes >= closeTries && now < c.due:
		return nil, c.due
	case c.closes >= closeTries:
		return nil, c.lingerUntil()
	}
	ok, wake := c.clear(now, busy, c.closes > 0 || c.out.exchange.open)
	if !ok {
		return nil, wake
	}
	c.out.exchange.ask(c.out.policy.Controls())
	c.out.exchange.open = false
	return c.closeOrBye(c.out.exchange.control), now
}

// closeOrBye returns a close, or a bye if the peer has closed first. Any that may not
// be repeated goes out twice.
func (c *Connection) closeOrBye(control policy.Control) []air.Burst {
	f := wire.Frame{Type: wire.Close, ID: c.out.id, From: c.Local, Outcome: c.outcome, Taken: uint64(c.in.unread.taken)}
	if c.peerKnows {
		f.Type = wire.Bye
	} else if c.outcome == wire.Finished {
		f.Offset, f.Sum = uint64(c.out.written), sumOf(c.out.hash)
	}
	if c.peerKnows || c.outcome != wire.Finished {
		control.Copies = max(control.Copies, 2)
	}
	c.onAir = closeTurn
	c.gate.Leave()
	if c.closeType != f.Type {
		c.closeType, c.sealedClose = f.Type, c.session.Seal(f)
	}
	turn := c.copies(c.sealedClose, control, c.out.id, wire.Tag{Role: wire.OtherTag})
	if f.Type == wire.Bye { // nothing answers it, so its copies need not be counted
		for i := range turn {
			turn[i].Tag = turn[len(turn)-1].Tag
		}
	}
	return turn
}

// closeSent waits for a bye only after an orderly close. An abort does not keep its program waiting.
func (c *Connection) closeSent(now time.Duration) {
	const byeBytes = 16 + wire.MaxName
	c.closes++
	c.lastClose = now
	mode := c.out.policy.Controls()[0].Mode
	c.hold(now + c.answerTime(2*c.out.link.Symbols(mode, byeBytes+c.sealing())))
	if c.peerKnows || c.outcome != wire.Finished {
		c.state = Closed
	}
	if c.outcome == wire.GaveUp {
		c.closes = closeTries // nobody seems to be there
	}
}

// lingerUntil returns until when the peer may still need to hear the close.
func (c *Connection) lingerUntil() time.Duration {
	if c.outcome == wire.Finished {
		return max(c.lastFrame+max(c.ProgressTimeout(), fewestPolls*c.exchangeTime()), c.lastClose)
	}
	return c.lastClose
}

// lingers reports whether a closed connection should keep its station on the air.
func (c *Connection) lingers(now time.Duration) bool {
	return c.prompt != nil || !c.peerKnows && (c.closes < closeTries || now < c.lingerUntil())
}

// latePrompt returns the prompt in a burst of a peer that has not heard the close.
func (c *Connection) latePrompt(h air.Heard, f wire.Frame, ok bool) *prompt {
	tag := c.in.id.Decode(h.Tag)
	switch {
	case c.peerKnows || !ok && c.state == Closed:
	case tag.Role == wire.PollTag && (ok || tag.IsOfTurn(c.in.turn) || tag.IsOfTurn(c.in.turn+1)):
		return &prompt{control: policy.Control{Mode: h.Mode, Copies: int(tag.Number) + 1}}
	case tag.Role == wire.FinalTag && ok:
		return finalPrompt(0, tag)
	}
	return nil
}

// hearClose takes the peer's close, and answers with a bye after its last copy.
func (c *Connection) hearClose(now time.Duration, h air.Heard, f wire.Frame) {
	if c.state == Open {
		c.out.stats.Elapsed = now - c.out.began
		c.Stop(c.judge(f))
	}
	c.hearBye(f)
	copies := c.in.id.Decode(h.Tag).Number % wire.MaxCopies
	c.prompt = &prompt{control: policy.Control{Mode: h.Mode, Copies: 1}}
	c.give(c.after(now, h) + c.airtime(int(copies)*h.Symbols))
	c.reportBy = 0
}

// judge returns this end's outcome after the peer's close, which also ends the peer's stream.
func (c *Connection) judge(f wire.Frame) (wire.Outcome, error) {
	if f.Outcome != wire.Finished {
		return wire.GaveUp, c.peerStopped(f.Outcome)
	}
	c.in.deliver(true)
	if c.in.err != nil || f.Offset != uint64(c.in.unread.length) || c.in.unread.end(f.Sum) != nil {
		return wire.WrongSum, ErrHash
	}
	return wire.Finished, nil
}

// hearBye takes the peer's last word on how much it has received.
func (c *Connection) hearBye(f wire.Frame) {
	if c.state < Closing || c.peerKnows {
		return
	}
	c.peerKnows, c.prompt = true, nil
	if f.Type == wire.Bye {
		c.state = Closed
	}
	if c.err != nil {
		return
	}
	taken := int64(min(f.Taken, uint64(c.out.written)))
	c.out.arrived, c.out.stats.Bytes = taken, taken
	if c.out.exchange.open {
		c.out.stats.Reports++
	}
	switch {
	case f.Outcome == wire.WrongSum:
		c.err = ErrHash
	case taken < c.out.written:
		c.err = fmt.Errorf("%w: it closed the connection with %d bytes still on their way", ErrPeer, c.Unacknowledged())
	}
	c.progress(c.out.stats)
}
