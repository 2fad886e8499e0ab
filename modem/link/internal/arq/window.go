package arq

import (
	"hash"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// An outgoing is a packet in the sender's window.
type outgoing struct {
	frame   wire.Frame
	sent    modem.Packet // as it last went out whole
	arrived bool
	resend  bool // the receiver has nothing of it
	aired   bool // in this turn, whole or as a repair
	fresh   bool // and whole
}

func (p *outgoing) bytes() int64 { return int64(len(p.frame.StreamBytes())) }

// A window cuts a stream into packets, and holds them until they have arrived.
type window struct {
	queue  []byte // written, and in no packet
	closed bool   // nothing more will be written
	ended  bool   // the end packet has been made

	base    uint32 // the number of packets[0]
	packets []outgoing

	// Places in the stream.
	delivered int64 // the start of packets[0]
	hashed    int64 // the furthest that a packet has reached
	written   int64

	arrived int64 // bytes, in any order
	hash    hash.Hash
}

// canCut reports whether there is anything to make a packet of.
func (w *window) canCut() bool { return len(w.queue) > 0 || w.closed && !w.ended }

// next returns the number of the next packet to be cut.
func (w *window) next() uint32 { return w.base + uint32(len(w.packets)) }

// spent reports whether the numbers have nearly run out. Under a key they are nonces.
func (w *window) spent() bool { return w.next() >= math.MaxUint32-2*wire.MaxWindow }

// waiting returns how long a packet would be that held all the rest.
func (w *window) waiting() int {
	if w.closed {
		return len(w.queue) + wire.SumSize
	}
	return len(w.queue)
}

// cut adds a packet of at most so many bytes, or of the sum alone.
func (w *window) cut(id wire.ID, bytes int) {
	f := wire.Frame{Type: wire.Data, ID: id, Seq: w.next()}
	last := w.closed && w.waiting() <= max(bytes, wire.SumSize)
	n := min(bytes, len(w.queue))
	f.Body = w.queue[:n:n]

	start := w.written - int64(len(w.queue))
	w.hash.Write(f.Body[min(w.hashed-start, int64(n)):])
	w.hashed = max(w.hashed, start+int64(n))
	w.queue = w.queue[n:]
	if last {
		sum := sumOf(w.hash)
		f.Type, f.Body = wire.End, append(f.Body, sum[:]...)
		w.ended = true
	}
	w.packets = append(w.packets, outgoing{frame: f, resend: true})
}

// uncut puts the bytes of all packets back in the queue. It skips a number, so that
// a report can show the new base only if the receiver has heard of the change.
func (w *window) uncut() {
	var bytes []byte
	for _, p := range w.packets {
		bytes = append(bytes, p.frame.StreamBytes()...)
	}
	w.queue = slices.Concat(bytes, w.queue)
	w.base = w.next() + 1
	w.packets, w.ended = nil, false
	w.arrived = w.delivered
}

// dropQueued forgets the bytes that have never been in a packet, and returns how many they were.
func (w *window) dropQueued() int {
	dropped := int(w.written - w.hashed)
	w.queue = w.queue[:len(w.queue)-dropped]
	w.written = w.hashed
	return dropped
}

// sentPackets returns how many packets of the window have been on the air.
func (w *window) sentPackets() int {
	n := len(w.packets)
	for n > 0 && w.packets[n-1].sent.Data == nil {
		n--
	}
	return n
}
