package arq

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/policy"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// An outbound is the half of a connection that sends bytes.
type outbound struct {
	*Settings
	window
	id      wire.ID
	link    *policy.Link
	policy  policy.Policy
	session *secure.Session

	turn       uint16
	symbols    int // of packets and repairs in this turn
	tallies    map[*modem.Mode]policy.Tally
	milestones []milestone
	requests   []wire.Request // of the last report
	lost       bool           // the last report knew nothing of some packet
	recutting  bool           // the receiver has not yet confirmed a recut
	exchange   exchange

	retries                         retryBudget
	draining                        bool // a peer that does not read counts as no progress
	began, lastReport, lastProgress time.Duration
	stats                           Stats
}

// hasWork reports whether a turn would hold more than a poll.
func (o *outbound) hasWork() bool {
	return len(o.requests) > 0 || o.recutting || o.canAdd() || slices.ContainsFunc(o.packets, func(p outgoing) bool { return p.resend })
}

// nextPoll returns when to poll although there is nothing to send, given when the
// peer was last heard. A peer that has stopped reading is asked soon, then ever
// less often.
func (o *outbound) nextPoll(heard, keepAlive time.Duration) time.Duration {
	if len(o.packets) > 0 {
		return o.lastReport + min(o.lastReport-o.lastProgress, keepAlive)
	}
	return heard + keepAlive
}

// speak makes the next turn, or polls again if the last went unanswered.
func (o *outbound) speak(now time.Duration) (turn []air.Burst) {
	var newest *outgoing
	if o.exchange.open {
		o.stats.Retries++
	} else {
		turn, newest = o.fill(now)
		o.turn++
		o.stats.Turns++
	}
	o.exchange.ask(o.policy.Controls())
	control := o.exchange.control

	// The tag of the last packet can stand for the poll, where packets are being heard.
	reportMode := slices.Index(wire.ReportModes[:], control.Mode)
	if newest != nil && !o.lost && o.exchange.level == 0 && control.Copies == 1 && reportMode >= 0 {
		newest.sent.Tag = o.id.Encode(wire.Tag{Role: wire.FinalTag, Turn: o.turn, Number: newest.frame.Seq, ReportMode: reportMode})
		turn[len(turn)-1].Packet = newest.sent
		return turn
	}
	poll := wire.Frame{Type: wire.Poll, ID: o.id, Turn: o.turn, Seq: o.base + uint32(o.sentPackets())}
	if o.recutting {
		poll.Type, poll.Offset = wire.Recut, uint64(o.delivered)
	}
	tag := wire.Tag{Role: wire.PollTag, Turn: o.turn, Number: uint32(control.Copies - 1)}
	return append(turn, o.copies(o.session.Seal(poll), policy.Control{Mode: control.Mode, Copies: 1}, o.id, tag)...)
}

// reportSymbols bounds the length of the answer to the last poll.
func (o *outbound) reportSymbols() int {
	packets := 1 << bits.Len(uint(max(o.sentPackets(), 1)-1)) // each length needs an interleaver of its own
	control := o.exchange.control
	return control.Copies * o.link.Symbols(control.Mode, wire.ReportSize(packets)+o.sealing())
}

// asked notes that a turn which asks for a report has left.
func (o *outbound) asked(now time.Duration) {
	o.pass(math.MaxInt64)
	o.retries.tried(now)
}

// expects reports whether a burst's header is that of the report on this turn.
func (o *outbound) expects(h air.Heard) bool {
	tag := o.id.Decode(h.Tag)
	return h.Kind == modem.Link && tag.Role == wire.ReportTag && tag.IsOfTurn(o.turn)
}

// answers reports whether a frame is the report that is awaited.
func (o *outbound) answers(f wire.Frame) bool {
	inWindow := f.Seq-o.base <= uint32(o.sentPackets()) || o.recutting && f.Seq < o.base
	return o.exchange.open && f.Type == wire.Report && f.Turn == o.turn && inWindow
}

// take acts on the report of the present turn, which was heard at an SNR of back.
func (o *outbound) take(now time.Duration, report wire.Frame, back float64) {
	o.exchange.answered()
	o.retries.answered()
	o.lastReport = now
	if o.recutting && report.Seq != o.base {
		return // only the tag of the recut was heard
	}
	o.recutting = false
	progress := o.settle(report)
	if progress {
		o.lastProgress = now
	}
	if progress || o.symbols == 0 && !(o.draining && len(o.packets) > 0) {
		o.retries = retryBudget{}
	}
	o.policy.Learn(policy.Feedback{Channel: report.Channel, Back: back, Control: o.exchange.control.Mode, Symbols: o.symbols, Tallies: o.tallies})
	o.stats.addReport(report.Channel.SNR)
	o.stats.Elapsed = now - o.began
	o.progress(o.stats)
}

// timedOut returns an error once the peer has had its time.
func (o *outbound) timedOut(now time.Duration, who string) error {
	if !o.retries.over(now, o.ProgressTimeout()) {
		return nil
	}
	waited := (now - o.retries.turns.since).Round(time.Second)
	switch {
	case !o.retries.silent() && o.symbols == 0 && len(o.packets) > 0:
		return fmt.Errorf("%w: %s has read nothing for %v", ErrTimeout, who, waited)
	case !o.retries.silent() && o.lastReport > o.retries.turns.since:
		return fmt.Errorf("%w: %s answers, but no packet has reached it in %v", ErrTimeout, who, waited)
	case o.ended && o.sentPackets() == len(o.packets):
		return fmt.Errorf("%w: everything was sent, but %s has not confirmed it in %v", ErrTimeout, who, waited)
	}
	return fmt.Errorf("%w: %s has stopped answering, and nothing has arrived for %v", ErrTimeout, who, waited)
}
