package modem

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"

	"github.com/pilotless-sdr/pilotless/framing"
)

// A Stream packet's data lies in an envelope:
//
//	uvarint(2·offset + last)  data  [CRC-32 of the whole stream]
//
// The CRC closes the last packet of a stream of several. It catches a mixture
// of two streams whose tags happen to agree.
type envelope struct {
	offset int64
	last   bool
	sum    uint32
}

const maxEnvelope = binary.MaxVarintLen64 + crc32.Size

func (e envelope) hasSum() bool { return e.last && e.offset > 0 }

func (e envelope) wrap(data []byte) []byte {
	place := 2 * uint64(e.offset)
	if e.last {
		place++
	}
	body := append(binary.AppendUvarint(nil, place), data...)
	if e.hasSum() {
		body = binary.BigEndian.AppendUint32(body, e.sum)
	}
	return body
}

func unwrap(body []byte) (e envelope, data []byte, ok bool) {
	place, n := binary.Uvarint(body)
	if n <= 0 || place > math.MaxInt64 {
		return e, nil, false
	}
	e, data = envelope{offset: int64(place / 2), last: place%2 == 1}, body[n:]
	if !e.hasSum() {
		return e, data, true
	}
	if len(data) < crc32.Size {
		return e, nil, false
	}
	end := len(data) - crc32.Size
	e.sum = binary.BigEndian.Uint32(data[end:])
	return e, data[:end], true
}

// A Place says where in its stream the Data of a Stream packet belongs.
type Place struct {
	Offset int64  // of its first byte
	Last   bool   // the stream ends with this packet
	Sum    uint32 // if Last, the CRC-32 (IEEE) of the whole stream
}

// Place returns the place of a Stream packet that gave Data, and else the zero Place.
func (b Burst) Place() Place {
	e := b.envelope
	if e.last && !e.hasSum() {
		e.sum = crc32.ChecksumIEEE(b.Data)
	}
	return Place{Offset: e.offset, Last: e.last, Sum: e.sum}
}

// Stream is [Transmitter.NewStream] for a caller that only writes and closes.
func (t *Transmitter) Stream(mode *Mode, packetBytes int) (io.WriteCloser, error) {
	w, err := t.NewStream(mode, packetBytes)
	if err != nil {
		return nil, err
	}
	return w, nil
}

// NewStream returns a writer of Stream packets of up to packetBytes each.
func (t *Transmitter) NewStream(mode *Mode, packetBytes int) (*StreamWriter, error) {
	if packetBytes < 1 || packetBytes > MaxPacket {
		return nil, fmt.Errorf("a packet holds 1 to %d bytes, not %d", MaxPacket, packetBytes)
	}
	if err := t.accepts(mode, framing.Header{Length: packetBytes + maxEnvelope}); err != nil {
		return nil, err
	}
	return &StreamWriter{t: t, mode: mode, waiting: make([]byte, 0, packetBytes)}, nil
}

// A StreamWriter cuts what it is given into packets. A full packet leaves when the
// next byte arrives, since the last must be marked as such. An error sticks.
type StreamWriter struct {
	t       *Transmitter
	mode    *Mode
	tag     int
	next    envelope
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
	w.next.last, w.err = true, errStreamClosed
	return w.send()
}

func (w *StreamWriter) send() error {
	w.next.sum = crc32.Update(w.next.sum, crc32.IEEETable, w.waiting)
	if w.next.offset == 0 {
		w.tag = int(w.next.sum & MaxTag) // the same input always gives the same signal
	}
	body := w.next.wrap(w.waiting)
	w.next.offset += int64(len(w.waiting))
	w.waiting, w.packets = w.waiting[:0], w.packets+1
	return w.t.send(Packet{Mode: w.mode, Kind: Stream, Tag: w.tag, Data: body})
}

// open sets the data of b, and reports whether body has the form that its kind asks for.
func (b *Burst) open(body []byte) (ok bool) {
	if b.Kind != Stream {
		b.Data = body
		return true
	}
	b.envelope, b.Data, ok = unwrap(body)
	return ok
}
