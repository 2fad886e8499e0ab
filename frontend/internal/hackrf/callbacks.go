package hackrf

import (
	"math"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
)

// The library keeps the length of a short transmit block for the same slot when
// it receives. Padding to minBlock bytes keeps its queue from collapsing.
const minBlock = 64 << 10

// blockSeconds bounds a transmit block, to what a full one lasts at 8M samples/s.
// The flush waits behind three, and libhackrf after 2026.01.3 gives it only 100 ms.
const blockSeconds = 0.016384

// What a sample callback returns.
const (
	proceed  = 0
	finished = ^uintptr(0) // −1; whatever this call wrote is thrown away
)

// A stream is what the callbacks of one device work on. They run on the
// library's thread under its lock, so they never wait and never call it.
type stream struct {
	id      uintptr // stands for the stream in C, which may keep no Go pointer
	queue   *live.Queue
	block   int                         // most bytes in a transmit block
	outbox  atomic.Pointer[live.Outbox] // nil once it has yielded its last
	flushed chan bool
	moved   atomic.Bool // a block has passed
}

var (
	streams sync.Map // by id
	lastID  atomic.Uintptr
)

func newStream(queue *live.Queue, rate float64) *stream {
	const usbPacket = 512 // the library pads a block to these with zeros
	block := max(int(math.Round(2*rate*blockSeconds/usbPacket))*usbPacket, minBlock)
	s := &stream{id: lastID.Add(1), queue: queue, block: block, flushed: make(chan bool, 1)}
	streams.Store(s.id, s)
	return s
}

func (s *stream) forget() { streams.Delete(s.id) }

func streamOf(id uintptr) (*stream, bool) {
	entry, _ := streams.Load(id)
	s, ok := entry.(*stream)
	return s, ok
}

func onReceive(t *transfer) uintptr {
	s, ok := streamOf(t.rxContext)
	if !ok {
		return finished
	}
	s.moved.Store(true)
	s.queue.Put(unsafe.Slice(t.buffer, t.valid))
	return proceed
}

func onTransmit(t *transfer) uintptr {
	t.valid = 0
	s, ok := streamOf(t.txContext)
	if !ok {
		return finished
	}
	s.moved.Store(true)
	outbox := s.outbox.Load()
	if outbox == nil {
		return finished
	}
	block := unsafe.Slice(t.buffer, min(int(t.capacity), s.block))
	n := outbox.Take(block)
	if n < len(block) {
		s.outbox.Store(nil)
	}
	if n == 0 {
		return finished
	}
	padded := max(n, min(minBlock, len(block)))
	clear(block[n:padded])
	t.valid = int32(padded)
	return proceed
}

func onFlush(id uintptr, succeeded int32) uintptr {
	if s, ok := streamOf(id); ok {
		select {
		case s.flushed <- succeeded != 0:
		default:
		}
	}
	return 0
}
