package arq

import (
	"fmt"
	"io"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// silentExchanges is the least silence that a receiver sits out, in polls that
// could have been lost.
const silentExchanges = 4

// A Receiver is the station that receives a file. It accepts every offer, and
// belongs to the first sender that comes back. Until then it reads tags by the
// latest offer.
type Receiver struct {
	inbound
	lobby
	file  *file
	bound bool

	due      time.Duration // of the answer
	timeout  time.Duration
	lastSign time.Duration // of a signal that may be the sender's, or of this end's own
	leaving  bool          // it has been interrupted
	leaveBy  time.Duration
	done     bool
}

// NewReceiver returns a receiver that closes output if, and only if, the whole
// file has arrived and matches its hash.
func NewReceiver(c Settings, output io.WriteCloser) *Receiver {
	return newReceiver(&c, &file{WriteCloser: output})
}

// NewResumer returns a receiver that keeps what output holds if the sender's
// file starts with it, and otherwise empties it first.
func NewResumer(c Settings, output Partial) (*Receiver, error) {
	f, err := holdingIn(output)
	return newReceiver(&c, f), err
}

func newReceiver(s *Settings, f *file) *Receiver {
	return &Receiver{inbound: inbound{Settings: s, to: f, stats: Stats{Size: -1}}, lobby: lobby{nonce: transferID(s.Rand.Uint32())}, file: f}
}

// Done implements air.Station.
func (r *Receiver) Done() bool { return r.done }

// Result is like [Sender.Result].
func (r *Receiver) Result(cause error) (Stats, error) {
	if r.outcome == underWay {
		return r.stats, cause
	}
	return r.stats, r.err
}

// Interrupt implements air.Station. The sender hears only the answer to a poll,
// so the receiver stays for one.
func (r *Receiver) Interrupt(now time.Duration, cause error) {
	if r.outcome == underWay {
		r.outcome, r.err = interrupted, cause
	}
	r.timeout = min(r.timeout, r.keepAlive()+r.exchangeTime())
	r.done, r.leaving, r.leaveBy = r.done || !r.bound, true, now+r.timeout+r.longestStay()
}

// longestStay returns how long a turn may last, with a last packet as long as the rest.
func (r *Receiver) longestStay() time.Duration { return r.airtime(2 * longestTurn(r.SymbolRate)) }

// deadline returns when to give up. A turn may last longer than the timeout and
// bring no packet, so signals put that off, but not for ever: they may be a stranger's.
func (r *Receiver) deadline() time.Duration {
	if len(r.guests) == 0 {
		return r.Wait
	}
	if !r.bound { // a sender that was answered late may have begun, with packets that all fail
		return r.Wait + min(max(r.lastSign+max(r.Timeout, r.exchangeTime())-r.Wait, 0), r.longestStay())
	}
	deadline := min(max(r.lastSign, r.lastNews), r.lastNews+r.longestStay()) + r.timeout
	if r.leaving {
		return min(deadline, r.leaveBy)
	}
	return deadline
}

// Step implements air.Station. With its outcome known, a receiver goes on
// answering until the sender closes or falls silent.
func (r *Receiver) Step(now time.Duration, busy bool) (turn []air.Burst, wake time.Duration) {
	if busy && len(r.guests) > 0 {
		r.lastSign = now
	}
	switch deadline := r.deadline(); {
	case r.done:
	case now >= deadline && r.bound:
		r.end(fmt.Errorf("%w: nothing new from the sender for %v", ErrTimeout, (now - r.lastNews).Round(time.Second)))
	case now >= deadline:
		r.end(fmt.Errorf("%w: no sender began a transfer in %v", ErrTimeout, r.Wait))
	case r.answer == nil:
		return nil, deadline
	case now >= r.due:
		turn, r.answer = r.answer, nil
	}
	return turn, r.due
}

// Sending implements air.Station.
func (r *Receiver) Sending(time.Duration) bool { return true }

// Sent implements air.Station.
func (r *Receiver) Sent(now time.Duration, symbols int64) {
	r.lastSign, r.stats.Symbols = now, r.stats.Symbols+symbols
}

// end stops the receiver, with err unless its outcome is known.
func (r *Receiver) end(err error) {
	if r.done = true; r.outcome == underWay {
		r.outcome, r.err = gaveUp, err
	}
}

// Hear implements air.Station.
func (r *Receiver) Hear(now time.Duration, h air.Heard) {
	f, ok := frameOf(h)
	switch {
	case r.done:
	case ok && f.kind == offerFrame:
		r.accept(now, f, h)
	case len(r.guests) == 0 || ok && !r.belongsTo(now, f.id):
	case ok && f.kind == closeFrame:
		r.stats.Elapsed = now - r.began
		if f.outcome == fileFailed {
			r.end(fmt.Errorf("%w: the sender cannot read its input", ErrPeer))
		}
		r.end(peerStopped("the sender", f.outcome))
	default:
		if ok || h.Kind >= modem.Link && r.id.plain(h.Tag) < usedTags {
			r.lastSign = now
		}
		if r.hear(now, h, f, ok) {
			r.due = now + r.Turnaround
		}
		if r.stats.Mode != nil {
			r.belongsTo(now, r.id) // a packet may have come of repairs alone
		}
	}
}

func (r *Receiver) accept(now time.Duration, f frame, h air.Heard) {
	if r.bound || f.pair != r.pair() {
		return
	}
	g := guest{frame: f, at: max(now-r.airtime(h.Symbols), 0)}
	g.id = r.admit(g)
	r.follow(g)
	accept := frame{kind: acceptFrame, id: f.id, transfer: g.id, snr: halfDecibels(r.snrOf(h))}
	if peer, _ := parseTerms(f.body); peer.Version == version {
		var held holding
		if peer.Flags&canResume != 0 {
			held = r.file.held
		}
		accept.body = terms{Version: version, Modes: knownModes()}.marshal(held)
	}
	r.answer, r.due = r.reply(accept, voice{mode: h.Mode, copies: 1}, otherTag), now+r.Turnaround
}

// follow forgets what was kept for another guest.
func (r *Receiver) follow(g guest) {
	if g.id != r.id {
		r.inbound = inbound{Settings: r.Settings, to: r.to, id: g.id, stats: Stats{Symbols: r.stats.Symbols}}
	}
	peer, _ := parseTerms(g.frame.body)
	r.surveys, r.began, r.stats.Size = peer.Version == version, g.at, max(g.frame.size, -1)
}

// belongsTo reports whether id is this receiver's transfer, which it may become.
func (r *Receiver) belongsTo(now time.Duration, id transferID) bool {
	if g, ok := r.find(id); ok && !r.bound {
		r.follow(g)
		r.bound, r.lastNews, r.timeout = true, now, max(r.Timeout, silentExchanges*r.exchangeTime())
		if !r.surveys {
			r.timeout = max(r.timeout, r.OldTimeout)
		}
	}
	return r.bound && id == r.id
}
