package assembly

import (
	"hash/crc32"
	"io"
	"time"
)

// A transmission is what has arrived of one run of a sender.
type transmission struct {
	key    key
	number int // counted from 0, in order of arrival

	// The bytes are in a file if there is a folder, and else wait in a spool.
	file  *file
	spool spool
	held  extents

	size int64  // −1 until the end is known
	sum  uint32 // the CRC-32 that the sender gave with it

	checked    int64 // bytes from the start whose CRC-32 is runningSum
	runningSum uint32

	closed   bool          // it takes no more packets
	reported bool          // its file has its last name
	heard    int64         // the count of all packets at its latest
	expected time.Duration // from then, how long it is worth waiting for more

	stream    stream    // if it is a Stream or a Datagram
	broadcast broadcast // if it is a Broadcast
	turn      turn      // its state in the output
}

func (t *transmission) store() readerWriterAt {
	if t.file != nil {
		return t.file
	}
	return &t.spool
}

// full reports whether nothing more can be added.
func (t *transmission) full() bool { return t.held.total == t.size }

// whole reports whether the bytes are those that were sent.
func (t *transmission) whole() bool { return t.checked == t.size && t.runningSum == t.sum }

// mixed reports whether no byte is missing, and yet some are wrong.
func (t *transmission) mixed() bool { return t.checked == t.size && t.runningSum != t.sum }

// put stores bytes that it lacks.
func (t *transmission) put(data []byte, offset int64) error {
	if _, err := t.store().WriteAt(data, offset); err != nil {
		return err
	}
	end := offset + int64(len(data))
	t.held.add(span{offset, end})
	if offset == t.checked {
		t.checked, t.runningSum = end, crc32.Update(t.runningSum, crc32.IEEETable, data)
	}
	return t.check()
}

// check carries the CRC on to the first gap.
func (t *transmission) check() error {
	if t.checked < t.spool.base {
		return nil // the output has passed a gap, and the spool has moved on
	}
	return t.read(span{t.checked, t.held.runEnd(t.checked)}, func(data []byte, offset int64) error {
		t.checked, t.runningSum = offset+int64(len(data)), crc32.Update(t.runningSum, crc32.IEEETable, data)
		return nil
	})
}

// read passes stored bytes to use, a block at a time.
func (t *transmission) read(s span, use func(data []byte, offset int64) error) error {
	const blockBytes = 1 << 16
	buffer := make([]byte, min(s.to-s.from, blockBytes))
	for offset := s.from; offset < s.to; offset += blockBytes {
		data := buffer[:min(s.to-offset, blockBytes)]
		if err := readFull(t.store(), data, offset); err == io.EOF {
			return io.ErrUnexpectedEOF
		} else if err != nil {
			return err
		}
		if err := use(data, offset); err != nil {
			return err
		}
	}
	return nil
}

// release empties the spool once the output has all that it holds.
func (t *transmission) release() error {
	reach := t.held.reach()
	switch {
	case t.file != nil || t.turn.written < reach:
		return nil
	case t.key.kind == Broadcast && !t.full() && !t.closed:
		return nil // the parity needs these bytes
	case t.stream.refill.count() > 0 && !t.closed:
		return nil // the next run of the sender may
	}
	t.startAt(reach)
	return t.spool.reset(reach)
}

// startAt takes everything below an offset for dealt with.
func (t *transmission) startAt(offset int64) {
	t.held = extents{}
	t.held.add(span{0, offset})
}

// gaps lists what is missing.
func (t *transmission) gaps() (list Gaps) {
	for s := range t.held.gaps(max(t.size, t.held.reach())) {
		list.add(Gap{From: s.from, To: s.to})
	}
	if t.size < 0 {
		list.add(Gap{From: t.held.reach(), To: -1})
	}
	return list
}
