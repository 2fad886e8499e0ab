package iq

import (
	"slices"
	"sort"
	"sync"
	"time"
)

// maxMarks bounds a Clock, and the segments of a recording's metadata.
const maxMarks = 50_000

// A Mark says when a sample was taken. Those after it follow at the sample rate.
type Mark struct {
	Sample int64
	Time   time.Time
}

// A Clock keeps the true time of a stream across pauses and dropped samples. The zero
// value and nil know no time. A Clock is safe for concurrent use.
type Clock struct {
	mu    sync.Mutex
	marks []Mark
}

// Set adds a mark, in place of any at or after its sample. A full clock forgets every
// other mark of its older half.
func (c *Clock) Set(m Mark) {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.marks = append(c.marks[:c.before(m.Sample)], m)
	if len(c.marks) < maxMarks {
		return
	}
	for i := range maxMarks / 4 {
		c.marks[i] = c.marks[2*i]
	}
	c.marks = slices.Delete(c.marks, maxMarks/4, maxMarks/2)
}

// before returns how many marks lie before a sample.
func (c *Clock) before(sample int64) int {
	return sort.Search(len(c.marks), func(i int) bool { return c.marks[i].Sample >= sample })
}

// Marks returns all the marks, in order.
func (c *Clock) Marks() []Mark {
	if c == nil {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.marks)
}

// Time returns when a sample was taken, at a rate in samples/s, or the zero time.
func (c *Clock) Time(sample int64, rate float64) time.Time {
	if c == nil {
		return time.Time{}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.marks) == 0 {
		return time.Time{}
	}
	m := c.marks[max(c.before(sample+1)-1, 0)]
	return m.Time.Add(time.Duration(float64(sample-m.Sample) / rate * float64(time.Second)))
}

// Seconds returns the time from the first sample to another. Without marks that is
// the sample over the rate.
func (c *Clock) Seconds(sample int64, rate float64) float64 {
	start := c.Time(0, rate)
	if start.IsZero() {
		return float64(sample) / rate
	}
	return c.Time(sample, rate).Sub(start).Seconds()
}
