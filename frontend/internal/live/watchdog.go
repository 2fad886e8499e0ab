package live

import "time"

// PollEvery is how often a radio is asked how it is doing.
const PollEvery = 100 * time.Millisecond

// Patience is how long a radio may make no progress. Tests shorten it.
var Patience = 5 * time.Second

// A Watchdog notices that a radio has stalled. The zero value has just been fed.
type Watchdog struct {
	last    time.Time
	starved time.Duration
}

// Stalled is called about once in PollEvery, with whether anything has moved
// since. A longer gap means that this process was held up, not the radio, and
// counts no more than a short one.
func (w *Watchdog) Stalled(moved bool) bool {
	now := time.Now()
	if moved || w.last.IsZero() {
		w.starved = 0
	} else {
		w.starved += min(now.Sub(w.last), 2*PollEvery)
	}
	w.last = now
	return w.starved > Patience
}
