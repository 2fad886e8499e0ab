package modem

import (
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/assembly"
)

// Stream returns a writer of Stream packets of up to packetBytes each.
func (t *Transmitter) Stream(mode *Mode, packetBytes int) (*StreamWriter, error) {
	if err := t.acceptsPackets(mode, packetBytes, assembly.MaxPlace); err != nil {
		return nil, err
	}
	return &StreamWriter{t: t, mode: mode, waiting: make([]byte, 0, mode.PacketBytes(packetBytes))}, nil
}

// acceptsPackets checks that so many bytes fit a burst, with their envelope.
func (t *Transmitter) acceptsPackets(mode *Mode, bytes, envelope int) error {
	if bytes < 1 || bytes > MaxPacket {
		return fmt.Errorf("a packet holds 1 to %d bytes, not %d", MaxPacket, bytes)
	}
	return t.accepts(mode, framing.Header{Length: bytes + envelope})
}

// A StreamWriter cuts what it is given into packets. A full packet leaves when the
// next byte arrives, since the last must be marked as such. An error sticks.
type StreamWriter struct {
	t       *Transmitter
	mode    *Mode
	tag     int
	next    assembly.Place
	waiting []byte
	packets int64
	err     error
}

var errStreamClosed = errors.New("the stream is closed")

// Write implements io.Writer.
func (w *StreamWriter) Write(data []byte) (n int, err error) {
	for n < len(data) && w.err == nil {
		if room := cap(w.waiting) - len(w.waiting); room > 0 {
			more := data[n:min(n+room, len(data))]
			w.waiting, n = append(w.waiting, more...), n+len(more)
		} else {
			w.err = w.send()
		}
	}
	return n, w.err
}

// Buffered returns how many bytes have been written and not yet sent.
func (w *StreamWriter) Buffered() int { return len(w.waiting) }

// Packets returns how many packets have been sent.
func (w *StreamWriter) Packets() int64 { return w.packets }

// Flush sends any buffered bytes now, as a packet that may be short. It does not
// flush the sink.
func (w *StreamWriter) Flush() error {
	if w.err == nil && len(w.waiting) > 0 {
		w.err = w.send()
	}
	return w.err
}

// Close sends the last packet, which tells a receiver that nothing is missing at
// the end. After Flush it holds no bytes.
func (w *StreamWriter) Close() error {
	if w.err != nil {
		return w.err
	}
	w.next.Last, w.err = true, errStreamClosed
	return w.send()
}

func (w *StreamWriter) send() error {
	w.next.Sum = crc32.Update(w.next.Sum, crc32.IEEETable, w.waiting)
	if w.next.Offset == 0 {
		w.tag = int(w.next.Sum & MaxTag) // the same input always gives the same signal
	}
	body := w.next.Wrap(w.waiting)
	w.next.Offset += int64(len(w.waiting))
	w.waiting, w.packets = w.waiting[:0], w.packets+1
	return w.t.send(Packet{Mode: w.mode, Kind: Stream, Tag: w.tag, Data: body})
}

// open sets the data of b, and reports whether body has the form that its kind asks for.
func (b *Burst) open(body []byte) bool {
	data, ok := assembly.Data(assembly.Kind(b.Kind), body)
	if ok {
		b.Data, b.body = data, body
	}
	return ok
}

// Body returns the packet as it was on the air: its Data, in the envelope that a
// Stream or a Broadcast adds. It is nil unless Err is.
func (b Burst) Body() []byte { return b.body }
