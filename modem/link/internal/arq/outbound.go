package arq

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// In units of a full turn: the wait for a clear channel, and how long the
// channel counts as shared after a stranger's burst.
const (
	deferTurns  = 3
	sharedTurns = 20
)

// An outbound is the half of a station that sends bytes. It also decides when
// the station may speak unasked.
type outbound struct {
	*Settings
	window
	id     transferID // the nonce, until an answer names the transfer
	choice *chooser   // nil until the ends have met

	turn       uint16
	symbols    int // of data and repairs in this turn
	tallies    map[*modem.Mode]tally
	milestones []milestone
	requests   []request // of the last report
	exchange   exchange

	gate             *air.Gate
	due, sharedUntil time.Duration
	floor            bool // the peer has just spoken, and leaves the channel to this end

	patience                        patience
	impatient                       bool // a peer that does not read counts as no progress
	began, lastReport, lastProgress time.Duration

	outcome outcome
	err     error
	arrived int64 // bytes, in any order
	stats   Stats
	snr     mean
}

func newOutbound(s *Settings, input Input, now time.Duration) outbound {
	o := outbound{Settings: s, window: window{input: input, hash: sha256.New()}, id: transferID(s.Rand.Uint32()), began: now}
	o.gate = air.NewGate(s.Turnaround+s.Keying, s.SymbolRate, s.Rand)
	o.gate.Limit = max(min(deferTurns*s.turnTime(), s.Timeout/4), s.turnTime())
	o.due, o.stats.Size = now+o.gate.Slot, -1 // it listens first
	return o
}

// greet returns an offer or a call, in a mode that every version reads.
func (o *outbound) greet(f frame) []air.Burst {
	o.exchange.ask(voicesFor(o.Mode))
	f.id, f.pair = o.id, o.pair()
	return copiesOf(f, o.exchange.voice.mode, otherTag, 1)
}

// meet starts a transfer with a peer, at the SNR of their greetings at each end.
func (o *outbound) meet(now time.Duration, id transferID, peer terms, snr, back float64) {
	o.id, o.choice = id, newChooser(o.Settings, peer, firstSNR(snr, o.exchange.voice.mode), back)
	o.due, o.floor, o.lastReport, o.lastProgress = now+o.Turnaround, true, now, now
	o.exchange, o.patience = exchange{}, patience{} // the tries may only mean that the peer started late
	o.gate.Leave()
}

// hasWork reports whether a turn would hold more than its poll.
func (o *outbound) hasWork() bool {
	return len(o.requests) > 0 || slices.ContainsFunc(o.packets, func(p outgoing) bool { return p.resend }) || o.canRead()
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

// clear reports whether to start a turn now, and if not, when to ask again. A
// channel that nobody else wants is taken at once.
func (o *outbound) clear(now time.Duration, busy bool) (ok bool, wake time.Duration) {
	if now < o.due {
		return false, o.due
	}
	contested := o.exchange.open || now < o.sharedUntil || o.gate.Waiting()
	if !contested && (!busy || o.floor && now <= o.due+o.gate.Slot) {
		return true, now
	}
	o.gate.Eager = now >= o.sharedUntil
	return o.gate.Open(now, busy)
}

// speak makes the next turn, or polls again if the last went unanswered.
func (o *outbound) speak(now time.Duration) (turn []air.Burst) {
	if o.exchange.open {
		o.stats.Retries++
	} else {
		if turn = o.fill(now); o.outcome == fileFailed {
			o.milestones = nil
			return nil
		}
		o.turn++
		o.stats.Turns++
	}
	o.exchange.ask(o.choice.voices)
	poll := frame{kind: pollFrame, id: o.id, turn: o.turn, seq: o.base + uint32(o.sentPackets())}
	return append(turn, copiesOf(poll, o.exchange.voice.mode, pollTag(o.turn, o.exchange.voice.copies), 1)...)
}

// reportSymbols bounds the length of the answer to the last question.
func (o *outbound) reportSymbols() int {
	v, bytes := o.exchange.voice, reportSize(o.sentPackets())
	if o.choice == nil {
		bytes = longestGreeting
	}
	return v.copies * v.mode.Symbols(bytes)
}

// asked notes that a turn which ends in a question has left.
func (o *outbound) asked(now time.Duration) {
	o.pass(math.MaxInt64)
	o.patience.tried(now)
	o.due, o.floor = now+o.answerTime(o.reportSymbols()), false
}

// farewell returns the closes, which nobody answers. The last is in a mode that
// does not count on the SNR.
func (o *outbound) farewell(why outcome) []air.Burst {
	f, usual := frame{kind: closeFrame, id: o.id, outcome: why}, o.exchange.voice
	if usual.mode == nil || usual.brief {
		usual = voicesFor(o.choice.mode)[0]
	}
	return append(copiesOf(f, cmp.Or(o.exchange.voice.mode, usual.mode), otherTag, 2), copiesOf(f, usual.mode, otherTag, 1)...)
}

// hear takes any burst with its frame, if it has one, and reports whether it was
// a copy of the report that is due. Frames that have one of the ids are the peer's.
func (o *outbound) hear(now time.Duration, h air.Heard, f frame, ok bool, ids ...transferID) (isReport bool) {
	o.gate.Occupied(now)
	isReport = o.choice != nil && h.Kind == modem.Link && h.Tag == o.id.tag(reportTag(o.turn)) && (!ok || f.id == o.id)
	if !isReport {
		if h.OK && (!ok || !slices.Contains(ids, f.id)) {
			o.sharedUntil = now + sharedTurns*o.turnTime()
		}
		return false
	}
	// Further copies may follow, and the peer must turn around.
	o.due, o.floor = now+o.Turnaround+o.airtime(o.exchange.hear()*h.Symbols), true
	if !ok && o.exchange.open {
		f, ok = o.exchange.combine(h.Evidence)
	}
	if ok && o.exchange.open && f.id == o.id && f.isReport() && f.turn == o.turn && f.seq-o.base <= uint32(o.sentPackets()) {
		o.exchange.answered()
		o.gate.Leave()
		o.take(now, f, o.snrOf(h))
	}
	return true
}

// take acts on the report of the present turn.
func (o *outbound) take(now time.Duration, report frame, back float64) {
	progress := o.settle(report)
	if o.lastReport = now; progress {
		o.lastProgress = now
	}
	if o.patience.answered(); progress || o.symbols == 0 && !(o.impatient && len(o.packets) > 0) {
		o.patience = patience{}
	}
	seen := report.conditions()
	o.choice.learn(seen, back, o.symbols, o.tallies)
	o.snr.add(seen.snr)
	o.stats.SNR, o.stats.Elapsed, o.stats.Reports = o.snr.value(), now-o.began, o.stats.Reports+1
	o.Progress(o.stats)

	switch {
	case report.outcome == underWay:
	case report.outcome == verified && o.ended && len(o.packets) == 0:
		o.outcome, o.err = verified, nil
	case o.outcome != underWay:
	case report.outcome == wrongHash:
		o.stop(gaveUp, ErrHash)
	case report.outcome == fileFailed:
		o.stop(gaveUp, fmt.Errorf("%w: the receiver cannot write its output", ErrPeer))
	default:
		o.stop(gaveUp, peerStopped("the receiver", report.outcome))
	}
}

func peerStopped(who string, why outcome) error {
	if why == interrupted {
		return fmt.Errorf("%w: %s was interrupted", ErrPeer, who)
	}
	return fmt.Errorf("%w: %s gave up", ErrPeer, who)
}

// timedOut returns an error once the peer has had its time.
func (o *outbound) timedOut(now time.Duration, who string) error {
	if now < o.due || !o.patience.over(now, o.Timeout) {
		return nil
	}
	waited := (now - o.patience.turns.since).Round(time.Second)
	switch {
	case !o.patience.silent() && o.symbols == 0 && len(o.packets) > 0:
		return fmt.Errorf("%w: %s has read nothing for %v", ErrTimeout, who, waited)
	case !o.patience.silent() && o.lastReport > o.patience.turns.since:
		return fmt.Errorf("%w: %s answers, but no packet has reached it in %v", ErrTimeout, who, waited)
	case o.ended && len(o.packets) > 0 && o.sentPackets() == len(o.packets):
		return fmt.Errorf("%w: everything was sent, but %s has not confirmed it in %v", ErrTimeout, who, waited)
	}
	return fmt.Errorf("%w: %s has stopped answering, and nothing has arrived for %v", ErrTimeout, who, waited)
}

// stop ends the transfer. What remains is to tell the peer.
func (o *outbound) stop(why outcome, err error) { o.outcome, o.err = why, err }
