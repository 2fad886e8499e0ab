package arq

import (
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// In units of a full turn: the wait for a clear channel, and how long the
// channel counts as shared after a stranger's burst.
const (
	deferTurns  = 3
	sharedTurns = 20
)

// An access decides when an end may speak unasked.
type access struct {
	gate        *air.Gate
	limit       time.Duration // of a wait, after which the first gap will do
	due         time.Duration // nothing is sent before then
	sharedUntil time.Duration
	floor       bool // the peer has just spoken, and leaves the channel to this end
}

func newAccess(s *Settings) access {
	return access{
		gate:  air.NewGate(s.Turnaround+s.Keying, s.Waveform.SymbolRate, s.Rand),
		limit: max(min(deferTurns*s.turnTime(), s.ProgressTimeout()/4), s.turnTime(), s.airtime(controlSymbols)),
	}
}

func (a *access) shared(now time.Duration) bool { return now < a.sharedUntil }

// give notes that the channel is this end's from a time on.
func (a *access) give(due time.Duration) { a.due, a.floor = due, true }

// hold notes that the channel is the peer's until a time.
func (a *access) hold(until time.Duration) { a.due, a.floor = until, false }

// clear reports whether to start a turn now, and if not, when to ask again. A channel
// that nobody else wants is taken at once, unless the last try may have collided.
func (a *access) clear(now time.Duration, busy, collided bool) (ok bool, wake time.Duration) {
	if now < a.due {
		return false, a.due
	}
	contested := collided || a.shared(now) || a.gate.Waiting()
	if !contested && (!busy || a.floor && now <= a.due+a.gate.Slot) {
		return true, now
	}
	a.gate.Eager = !a.shared(now)
	return a.gate.Open(now, busy)
}

// clearToCall is clear for a call, which never goes out over a signal. It uses a gap
// in an exchange only if that is another link's, which then learns to take turns.
func (a *access) clearToCall(now time.Duration, busy, collided bool) (ok bool, wake time.Duration) {
	a.gate.Limit = 0
	if a.shared(now) && !busy {
		a.gate.Limit = a.limit
	}
	ok, wake = a.clear(now, busy, collided)
	a.gate.Limit = a.limit
	return ok, wake
}
