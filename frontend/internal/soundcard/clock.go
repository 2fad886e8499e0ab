package soundcard

import (
	"sync"
	"time"
)

const (
	// clockWindow is long enough that some block in it is read without delay.
	clockWindow = 2 * time.Second

	// Over less than this, a few ms of delay would read as a faulty clock.
	minBaseline = 10 * time.Second
)

// A clockMeter times a card by the computer's clock. Blocks come late by any
// amount but never early, so it takes the promptest block of each window, and
// draws a line from that of the second window to that of the latest. The first
// window is left out, since a stream starts by catching up.
type clockMeter struct {
	mu          sync.Mutex
	samples     int64
	windows     int // that are complete
	windowEnd   time.Duration
	best        arrival // of the present window
	first, last arrival
}

// An arrival says that so many samples had come by a time.
type arrival struct {
	samples int64
	at      time.Duration
}

// add notes that n more samples have come, at about rate samples/s.
func (m *clockMeter) add(n int, now time.Duration, rate float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	lateness := func(a arrival) float64 { return a.at.Seconds() - float64(a.samples)/rate }
	if m.samples > 0 && now >= m.windowEnd {
		m.windows++
		if m.windows <= 2 {
			m.first = m.best
		}
		m.last = m.best
	}
	starts := m.samples == 0 || now >= m.windowEnd
	m.samples += int64(n)
	if starts {
		m.windowEnd = now + clockWindow
	}
	if a := (arrival{m.samples, now}); starts || lateness(a) < lateness(m.best) {
		m.best = a
	}
}

// restart forgets everything, because an unknown number of samples was lost.
func (m *clockMeter) restart() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.samples, m.windows, m.first, m.last = 0, 0, arrival{}, arrival{}
}

// reading returns the rate in samples/s and the time over which it was measured,
// or zeros.
func (m *clockMeter) reading() (rate float64, over time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	over = m.last.at - m.first.at
	if over < minBaseline {
		return 0, 0
	}
	return float64(m.last.samples-m.first.samples) / over.Seconds(), over
}

func (m *clockMeter) MeasuredRate() float64 {
	rate, _ := m.reading()
	return rate
}
