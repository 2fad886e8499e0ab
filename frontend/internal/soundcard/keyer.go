package soundcard

import (
	"context"
	"time"
)

// A keyer is a card as an iq.Keyer.
type keyer struct{ *card }

func (k keyer) Turnaround() time.Duration { return k.turnaround }
func (k keyer) Limit() time.Duration      { return k.limit }

func (k keyer) LeadIn() time.Duration {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.ptt.VOX() {
		return k.preroll + k.leadIn // silence does not trip it
	}
	return max(k.preroll, k.leadIn)
}

func (k keyer) Tail() time.Duration {
	k.mu.Lock()
	defer k.mu.Unlock()
	return drain + k.tail
}

func (k keyer) SetLeadIn(d time.Duration) { k.setGuard(&k.leadIn, d) }
func (k keyer) SetTail(d time.Duration)   { k.setGuard(&k.tail, d) }

func (k keyer) setGuard(guard *time.Duration, d time.Duration) {
	k.mu.Lock()
	defer k.mu.Unlock()
	*guard = min(max(d, 0), maxGuard)
}

func (k keyer) WatchKeying(watcher func(on bool)) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.watcher = watcher
}

func (k keyer) tell(on bool) {
	k.mu.Lock()
	watcher := k.watcher
	k.mu.Unlock()
	if watcher != nil {
		watcher(on)
	}
}

// A turn lasts from a transmission's first Write until its Flush returns, or until
// it is cut.
type turn struct {
	context.Context
	cut context.CancelFunc
}

func (k keyer) Cut() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.turn != nil {
		k.turn.cut()
	}
}

// presentTurn begins a turn if there is none.
func (c *card) presentTurn() *turn {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.turn == nil {
		ctx, cut := context.WithCancel(context.Background())
		c.turn = &turn{ctx, cut}
	}
	return c.turn
}

func (c *card) endTurn() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.turn = nil
	c.pending = c.pending[:0]
}
