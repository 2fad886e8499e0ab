package arq

import (
	"bytes"
	"crypto/sha256"
	"hash"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// unreadLimit is how many bytes wait for the reader, besides the window.
const unreadLimit = 1 << 18

// A readBuffer holds the bytes that have arrived in order.
type readBuffer struct {
	bytes.Buffer
	hash     hash.Hash
	length   int64 // of the stream so far
	position int64 // of the next packet, which after a recut lies before length
	taken    int64 // the length when the program last wanted more

	ended   bool // the peer has sent all it will, and the sum matches
	discard bool // nobody reads any more
}

func newReadBuffer() readBuffer { return readBuffer{hash: sha256.New()} }

func (b *readBuffer) full() bool { return b.Len() >= unreadLimit }

// add takes the next packet's bytes, and skips those that it has had before.
func (b *readBuffer) add(data []byte) {
	known := min(b.length-b.position, int64(len(data)))
	b.position += int64(len(data))
	data = data[known:]
	b.hash.Write(data)
	b.length += int64(len(data))
	if !b.discard {
		b.Write(data)
		b.taken = b.length
	}
}

func sumOf(h hash.Hash) [wire.SumSize]byte { return [wire.SumSize]byte(h.Sum(nil)) }

// end checks the stream against the sender's sum.
func (b *readBuffer) end(sum [wire.SumSize]byte) error {
	if b.length > 0 && sum != sumOf(b.hash) {
		return ErrHash
	}
	b.ended = true
	return nil
}
