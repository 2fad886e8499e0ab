// Package live holds what the live front ends share: the buffers between a
// radio's clock and the modem, the taking of turns, and the rules for tuning.
package live

import (
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	backlogSeconds = 2
	minBacklog     = 1 << 20 // bytes
	maxBacklog     = 64 << 20
)

// backlog returns how many bytes may wait in either direction.
func backlog(rate float64, frame int) int {
	return int(min(max(backlogSeconds*rate*float64(frame), minBacklog), maxBacklog))
}

// A Queue carries raw frames (one sample of every channel) from a producer that
// must never wait to one reader. It holds two seconds, and at most 64 MiB.
//
// When it overflows it drops the whole backlog. Dropping only the excess would
// punch a small hole in every burst for as long as the reader is slow; this
// way the gaps are rare and the reader is back at the present.
type Queue struct {
	frame int // bytes

	mu         sync.Mutex
	ready      sync.Cond
	ring       []byte
	head, size int
	losses     iq.Losses
	err        error
	taken      int64 // frames that the reader has had
	times      timekeeper

	raw    []byte // the reader's scratch
	framer Framer
}

// NewQueue returns a queue for a stream with the rate and channels of info.
func NewQueue(f pcm.Format, info iq.Info, o iq.Options) *Queue {
	q := &Queue{framer: Framer{Format: f, SwapIQ: o.SwapIQ}, frame: f.Size() * info.Channels}
	q.times = timekeeper{clock: o.Clock, rate: info.Rate}
	capacity := backlog(info.Rate, q.frame)
	q.ring = make([]byte, capacity-capacity%q.frame)
	q.ready.L = &q.mu
	return q
}

// Capacity returns how many frames the queue holds.
func (q *Queue) Capacity() int { return len(q.ring) / q.frame }

// Put copies in the whole frames of p.
func (q *Queue) Put(p []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	frames := q.put(p)
	q.times.arrive(q.taken+int64(q.size/q.frame-frames), frames, time.Now())
}

// Pad is Put for frames that stand in for a pause, and so say nothing of the time.
func (q *Queue) Pad(p []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.put(p)
	q.times.broken = true
}

// put returns how many frames it kept.
func (q *Queue) put(p []byte) int {
	p = p[:len(p)-len(p)%q.frame]
	if q.err != nil {
		return 0
	}
	if q.size+len(p) > len(q.ring) {
		excess := max(len(p)-len(q.ring), 0)
		q.losses.Overruns++
		q.losses.Dropped += int64((q.size + excess) / q.frame)
		p, q.size = p[excess:], 0
	}
	if q.size == 0 {
		q.head = 0 // a reader that keeps up touches only the first pages
	}
	n := copy(q.ring[(q.head+q.size)%len(q.ring):], p)
	copy(q.ring, p[n:])
	q.size += len(p)
	q.ready.Signal()
	return len(p) / q.frame
}

// Read is the Read of an iq.Source. Once the queue has ended and is empty it
// returns the error given to End.
func (q *Queue) Read(dst [][]complex64) (int, error) {
	raw, err := q.take(len(dst[0]) * q.frame)
	if err != nil {
		return 0, err
	}
	return q.framer.Split(dst, raw), nil
}

func (q *Queue) take(limit int) ([]byte, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.size == 0 {
		if q.err != nil {
			return nil, q.err
		}
		q.ready.Wait()
	}
	n := min(limit, q.size, len(q.ring)-q.head)
	q.raw = append(q.raw[:0], q.ring[q.head:q.head+n]...)
	q.head, q.size = (q.head+n)%len(q.ring), q.size-n
	q.taken += int64(n / q.frame)
	return q.raw, nil
}

// End says why no more will come. The first reason stands.
func (q *Queue) End(reason error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.err == nil {
		q.err = reason
	}
	q.ready.Broadcast()
}

// Abort is End that also discards the backlog.
func (q *Queue) Abort(reason error) {
	q.End(reason)
	q.mu.Lock()
	defer q.mu.Unlock()
	q.size = 0
}

// Count adds losses that happened outside the queue.
func (q *Queue) Count(l iq.Losses) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.times.broken = q.times.broken || l.Overruns > 0
	q.losses.Overruns += l.Overruns
	q.losses.Underruns += l.Underruns
	q.losses.Dropped += l.Dropped
}

// Losses returns the totals so far.
func (q *Queue) Losses() iq.Losses {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.losses
}
