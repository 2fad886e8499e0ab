package assembly

import (
	"cmp"
	"io"
	"slices"
	"time"
)

// An Output takes transmissions one after another, each in the order of its bytes.
type Output interface {
	io.Writer

	// Skip stands for bytes that did not arrive.
	Skip(Gap) error
}

// maxZeros is the most bytes of one gap that WriteZeros writes.
const maxZeros = 16 << 20

// WriteZeros fills a gap, so that what follows keeps its offset.
func WriteZeros(w io.Writer, g Gap) error {
	left := min(g.To-g.From, maxZeros)
	zeros := make([]byte, min(max(left, 0), 1<<16))
	for ; left > 0; left -= int64(len(zeros)) {
		if _, err := w.Write(zeros[:min(left, int64(len(zeros)))]); err != nil {
			return err
		}
	}
	return nil
}

// maxWaiting is how many transmissions may wait behind an unfinished one.
const maxWaiting = 1024

// A turn is a transmission's state in the sequence.
type turn struct {
	started, queued, over bool
	written               int64 // bytes, gaps included

	heard   time.Duration // when its latest packet came
	stalled time.Duration // when bytes first waited behind its present gap
	stuck   bool          // they do
}

// A sequence writes transmissions to an Output in the order of their first packets.
// The first in the queue flows as it arrives, and the others wait for its end.
type sequence struct {
	to      Output
	reorder time.Duration
	now     time.Duration

	queue   []*transmission
	started int
	gaps    Gaps
	mixed   bool
	err     error // the Output is not written after one
}

// advance writes whatever a new packet of t has made ready.
func (s *sequence) advance(t *transmission) error {
	if s.to == nil {
		return nil
	}
	t.turn.heard = s.now
	if !t.turn.queued && !t.turn.over {
		t.turn.queued = true
		s.queue = append(s.queue, t)
	}
	return s.flow()
}

func (s *sequence) remove(t *transmission) {
	s.queue = slices.DeleteFunc(s.queue, func(u *transmission) bool { return u == t })
}

func (s *sequence) tick(elapsed time.Duration) error {
	s.now += elapsed
	return s.flow()
}

func (s *sequence) settled() bool {
	return s.started > 0 && len(s.queue) == 0 && s.gaps.Count == 0 && !s.mixed && s.err == nil
}

func (s *sequence) flow() error {
	for len(s.queue) > 0 && s.err == nil {
		t := s.queue[0]
		ended, err := s.write(t)
		s.err = cmp.Or(err, t.release())
		if !ended {
			break
		}
		t.turn.queued = false
		s.queue = s.queue[1:]
	}
	return s.err
}

// write writes as much of the first transmission as is ready, and reports whether
// its turn has ended.
func (s *sequence) write(t *transmission) (ended bool, err error) {
	if !t.turn.started {
		t.turn.started, t.number = true, s.started
		s.started++
	}
	if t.turn.written < t.spool.base {
		if err := s.skip(t, t.spool.base); err != nil {
			return false, err
		}
	}
	silent := s.now-t.turn.heard > t.expected
	final := t.closed || len(s.queue) > maxWaiting
	for {
		ready := span{t.turn.written, t.held.runEnd(t.turn.written)}
		err := t.read(ready, func(data []byte, _ int64) error {
			_, err := s.to.Write(data)
			return err
		})
		if err != nil {
			return false, err
		}
		t.turn.written = ready.to
		next := t.size
		if after, ok := t.held.next(ready.to); ok {
			next = after.from
		}
		switch {
		case ready.to == t.size:
			s.mixed = s.mixed || t.mixed()
			t.turn.over = true
			t.closed = t.closed || t.file == nil && !t.full() // what came later would have nowhere to go
			return true, nil
		case next < 0 && (final || silent && len(s.queue) > 1):
			return true, s.skip(t, -1)
		case next < 0:
			t.turn.stuck = false
			return false, nil
		case !final && !silent && !s.waitedForReorder(t):
			return false, nil
		}
		if err := s.skip(t, next); err != nil {
			return false, err
		}
	}
}

// waitedForReorder reports whether a stream has waited long enough at a gap. No
// copy of the packet will come, so only a late one could fill it.
func (s *sequence) waitedForReorder(t *transmission) bool {
	if !t.turn.stuck {
		t.turn.stuck, t.turn.stalled = true, s.now
	}
	return t.key.kind != Broadcast && s.now-t.turn.stalled >= s.reorder
}

// skip gives up on the bytes of t up to an offset, or for −1 on its end.
func (s *sequence) skip(t *transmission, to int64) error {
	gap := Gap{Stream: t.number, From: t.turn.written, To: to}
	t.turn.written = max(to, t.turn.written)
	s.gaps.add(gap)
	return s.to.Skip(gap)
}

// close writes the rest, once every transmission is closed.
func (s *sequence) close() error {
	err := s.flow()
	for _, t := range s.queue {
		t.spool.reset(0)
	}
	s.queue = nil
	return err
}
