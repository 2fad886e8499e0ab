package soundcard

import "time"

// A keyer is a card as an iq.Keyer.
type keyer struct{ *card }

func (k keyer) Turnaround() time.Duration { return k.turnaround }
func (k keyer) Limit() time.Duration      { return k.limit }

func (k keyer) LeadIn() time.Duration {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.leadIn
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
