package live

import (
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	// lateness is how long after their time samples may come without a new mark.
	lateness = 100 * time.Millisecond

	// settling is how long after a mark samples that come early still move it. They
	// show that the marked ones had waited in a buffer.
	settling = time.Second
)

// A timekeeper marks on a clock when a live stream's samples were taken, by when they come.
type timekeeper struct {
	clock *iq.Clock // may be nil
	rate  float64

	mark     iq.Mark
	marked   time.Time // when that was set
	earliest time.Time // to which it may move
	last     time.Time // when samples last came
	broken   bool      // the next samples do not follow the last
}

// arrive notes that so many frames came at a time, the first of which has an index.
func (k *timekeeper) arrive(index int64, frames int, now time.Time) {
	began := now.Add(-Duration(frames, k.rate))
	late := began.Sub(k.mark.Time) - time.Duration(float64(index-k.mark.Sample)/k.rate*float64(time.Second))
	switch {
	case k.broken || k.marked.IsZero() || late > lateness:
		k.mark = iq.Mark{Sample: index, Time: began}
		k.marked = now
		k.earliest = began.Add(-lateness)
		if !k.last.IsZero() {
			k.earliest = k.last
		}
		k.clock.Set(k.mark)
	case late < 0 && now.Sub(k.marked) < settling && k.mark.Time.After(k.earliest):
		k.mark.Time = k.mark.Time.Add(max(late, k.earliest.Sub(k.mark.Time)))
		k.clock.Set(k.mark)
	}
	k.last, k.broken = now, false
}
