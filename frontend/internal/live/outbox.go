package live

import (
	"sync/atomic"

	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	blockBytes = 64 << 10

	// leadSeconds of zeros start a transmission, while the RF path settles.
	leadSeconds = 1e-3
)

// An Outbox holds encoded frames until they are sent. A transmission is due
// only at a flush or when the outbox is full, so a turn of up to two seconds is
// rendered whole before the radio starts, and a slow computer cannot tear it.
type Outbox struct {
	frame  int // bytes
	framer Framer
	open   []byte // the block being written

	blocks   chan []byte
	flushing atomic.Bool
	wake     chan struct{} // a transmission may be due

	lead []byte
	rest []byte // of the block being taken
}

func newOutbox(f pcm.Format, info iq.Info) *Outbox {
	frame := f.Size() * info.Channels
	return &Outbox{
		frame:  frame,
		framer: Framer{Format: f},
		blocks: make(chan []byte, backlog(info.Rate, frame)/blockBytes),
		wake:   make(chan struct{}, 1),
		lead:   make([]byte, int(leadSeconds*info.Rate)*frame),
	}
}

// write waits while the outbox is full.
func (o *Outbox) write(life *Life, src [][]complex64) {
	for from := 0; from < len(src[0]) && life.Err() == nil; {
		if o.open == nil {
			o.open = make([]byte, 0, blockBytes-blockBytes%o.frame)
		}
		to := min(from+(cap(o.open)-len(o.open))/o.frame, len(src[0]))
		o.open, from = o.framer.Append(o.open, src, from, to), to
		if len(o.open) == cap(o.open) {
			o.post(life)
		}
	}
}

// flush makes everything written due.
func (o *Outbox) flush(life *Life) {
	if o.open != nil {
		o.post(life)
	}
	o.flushing.Store(true)
	o.nudge()
}

func (o *Outbox) post(life *Life) {
	select {
	case o.blocks <- o.open:
	case <-life.Done():
	}
	o.open = nil
	if o.due() {
		o.nudge()
	}
}

func (o *Outbox) nudge() {
	select {
	case o.wake <- struct{}{}:
	default:
	}
}

func (o *Outbox) due() bool { return o.flushing.Load() || len(o.blocks) == cap(o.blocks) }

// Take moves frames into dst, whose length is a multiple of a frame's, and
// returns how many bytes. It never waits. Fewer than len(dst) end the
// transmission, and Take is not called again until the next.
func (o *Outbox) Take(dst []byte) (n int) {
	for n < len(dst) {
		if len(o.rest) == 0 {
			select {
			case o.rest = <-o.blocks:
			default:
				return n
			}
		}
		k := copy(dst[n:], o.rest)
		n, o.rest = n+k, o.rest[k:]
	}
	return n
}
