package soapy

import (
	"math"
	"sync"
	"time"
)

const (
	// clockWindow is how long, to twice as long, the promptest read sets the sample
	// clock. Crystals drift, and some modules lose samples without a word.
	clockWindow = time.Second

	// A time stamp that is older than this is on another time base than the
	// radio's clock, and is not believed.
	maxLatency = time.Second
)

// A sampleClock tells when samples were taken. They arrive later, in blocks and
// after delays, but never earlier. So the read that came earliest against the count
// of samples is nearest to the truth. Times are in seconds.
type sampleClock struct {
	rate          float64
	counted       float64 // how long the samples so far last
	best, earlier float64 // least arrival − counted, in this window and the one before
	windowEnd     float64
}

// restart is for after a gap in the stream.
func (c *sampleClock) restart() { *c = sampleClock{rate: c.rate, best: math.Inf(1)} }

// arrived returns when the first of n samples was taken.
func (c *sampleClock) arrived(n int, now float64) float64 {
	if now >= c.windowEnd {
		c.best, c.earlier, c.windowEnd = math.Inf(1), c.best, now+clockWindow.Seconds()
	}
	first := c.counted
	c.counted += float64(n) / c.rate
	c.best = min(c.best, now-c.counted)
	return min(c.best, c.earlier) + first
}

// A mute is the time in which a full-duplex radio hears its own transmitter. It
// goes by when samples were taken: when they are read can be much later.
type mute struct {
	epoch time.Time

	mu          sync.Mutex
	from, until float64 // seconds since the epoch
	untilNs     int64   // on the radio's clock; 0 if it has none
	pending     bool    // the reader has not passed the end yet
}

func (m *mute) seconds(t time.Time) float64 { return t.Sub(m.epoch).Seconds() }

func (m *mute) begin(now time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.pending {
		m.from = m.seconds(now)
	}
	m.until, m.untilNs, m.pending = math.Inf(1), 0, true
}

func (m *mute) end(until time.Time, untilNs int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.until, m.untilNs = m.seconds(until), untilNs
}

// covers reports whether the transmitter is on at that time.
func (m *mute) covers(t time.Time) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.pending && m.seconds(t) < m.until
}

// cut returns the samples from ≤ i < to to discard of n, the first of which was
// taken at that time and, unless it is 0, has that time stamp. Only a stamp shows
// a delay that every sample suffers, as on a network.
func (m *mute) cut(n int, rate, taken float64, stampNs int64) (from, to int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.pending {
		return n, n
	}
	left := m.until - taken
	if byStamp := time.Duration(m.untilNs - stampNs).Seconds(); m.untilNs != 0 && stampNs != 0 && byStamp < left+maxLatency.Seconds() {
		left = max(left, byStamp)
	}
	index := func(seconds float64) int { return int(max(0, min(math.Ceil(seconds*rate), float64(n)))) }
	from, to = index(m.from-taken), index(left)
	m.pending = to == n
	return from, max(from, to)
}
