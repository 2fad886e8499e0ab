package air

import (
	"math"
	"math/rand/v2"
	"time"
)

// senseSymbols is how long a receiver takes to read the header of a burst.
const senseSymbols = 4096

// A Gate shares a channel by p-persistent carrier sense. Once the channel has
// been clear for Quiet, which leaves room for a reply to whatever was on it, the
// gate opens in each Slot with probability Persistence.
type Gate struct {
	Quiet, Slot time.Duration
	Persistence float64

	// Eager doubles the probability with each slot that is let pass, which bounds
	// the wait on a channel that few want.
	Eager bool

	// Limit, unless 0, bounds a wait. After it the gate opens in the first gap,
	// so that those who hold the channel learn that they share it, and after
	// twice as long it opens regardless. It is for connections, never for calls.
	Limit time.Duration

	rand           *rand.Rand
	every          time.Duration // between looks at the channel
	waiting        bool
	passed         int // slots in this wait
	since, nextTry time.Duration
}

// NewGate returns a gate for radios that take so long to turn around.
func NewGate(turnaround time.Duration, symbolRate float64, r *rand.Rand) *Gate {
	slot := turnaround + Airtime(senseSymbols, symbolRate)
	return &Gate{Quiet: turnaround + slot, Slot: slot, Persistence: 0.25, rand: r, every: max(slot/8, time.Millisecond), nextTry: slot}
}

// Occupied notes that the channel is, or has just been, in use.
func (g *Gate) Occupied(now time.Duration) { g.nextTry = now + g.Quiet }

// Open reports whether to transmit now, and if not, when to ask again.
func (g *Gate) Open(now time.Duration, busy bool) (open bool, wake time.Duration) {
	if !g.waiting {
		g.since, g.passed = now, 0
	}
	if busy {
		g.Occupied(now)
	}
	switch waited := now - g.since; {
	case g.Limit > 0 && waited >= g.Limit:
		open = !busy || waited >= 2*g.Limit
	case !busy && now >= g.nextTry:
		open, g.nextTry = g.rand.Float64() < math.Ldexp(g.Persistence, g.passed), now+g.Slot
		if g.Eager {
			g.passed++
		}
	}
	g.waiting = !open
	return open, now + g.every
}

// Waiting reports whether the last call of Open was refused.
func (g *Gate) Waiting() bool { return g.waiting }

// Leave ends a wait that is no longer needed.
func (g *Gate) Leave() { g.waiting = false }
