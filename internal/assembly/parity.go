package assembly

import (
	"io"

	"github.com/klauspost/reedsolomon"
)

const (
	// stripeBytes of every packet of a block are coded at a time, which bounds the
	// memory. Each 16-bit column is a codeword of its own.
	stripeBytes = 256

	// The library keeps 32 symbols as their low bytes and then their high bytes.
	chunkBytes = 64
)

type readerWriterAt interface {
	io.ReaderAt
	io.WriterAt
}

// A block is the packets that form one word of a Reed-Solomon code over GF(2¹⁶).
// Any dataRows of them give the others.
type block struct {
	plan
	number       int64
	file, parity readerWriterAt // the packets of each, end to end
}

// locate returns where the packet of a row is kept.
func (b block) locate(row int) (store readerWriterAt, offset, length int64) {
	index := b.indexOf(b.number, int64(row))
	if index < b.dataPackets() {
		return b.file, index * b.packetBytes, b.length(index)
	}
	return b.parity, (index - b.dataPackets()) * b.parityBytes(), b.parityBytes()
}

// encode writes the parity.
func (b block) encode() error {
	dataRows := b.rows(b.number, b.dataPackets())
	known := make([]bool, b.rows(b.number, b.distinct()))
	for row := range dataRows {
		known[row] = true
	}
	if len(known) == dataRows {
		return nil
	}
	return b.solve(known, len(known), func(code reedsolomon.Encoder, shards [][]byte) error {
		for row := dataRows; row < len(shards); row++ {
			shards[row] = shards[row][:len(shards[0])]
		}
		return code.Encode(shards)
	})
}

// decode writes the missing packets of the file, given enough known rows.
func (b block) decode(known []bool) error {
	return b.solve(known, b.rows(b.number, b.dataPackets()), reedsolomon.Encoder.ReconstructData)
}

// solve reads the known rows, lets fill compute the others, which it is given
// with no length, and writes those among the first wanted.
func (b block) solve(known []bool, wanted int, fill func(reedsolomon.Encoder, [][]byte) error) error {
	dataRows := b.rows(b.number, b.dataPackets())
	code, err := reedsolomon.New(dataRows, len(known)-dataRows, reedsolomon.WithLeopardGF16(true))
	if err != nil {
		return err
	}
	shards := reedsolomon.AllocAligned(len(known), stripeBytes)
	piece := make([]byte, stripeBytes)
	for from := int64(0); from < b.parityBytes(); from += stripeBytes {
		width := ceilDiv(min(b.parityBytes()-from, stripeBytes), chunkBytes) * chunkBytes
		for row := range shards {
			shards[row] = shards[row][:0]
			if !known[row] {
				continue
			}
			clear(piece)
			store, offset, length := b.locate(row)
			if length > from {
				if err := readFull(store, piece[:min(length-from, width)], offset+from); err != nil {
					return err
				}
			}
			shards[row] = shards[row][:width]
			for i := range shards[row] {
				shards[row][shardPlace(i)] = piece[i]
			}
		}
		if err := fill(code, shards); err != nil {
			return err
		}
		for row, shard := range shards[:wanted] {
			store, offset, length := b.locate(row)
			if known[row] || length <= from {
				continue
			}
			for i := range shard {
				piece[i] = shard[shardPlace(i)]
			}
			if _, err := store.WriteAt(piece[:min(length-from, width)], offset+from); err != nil {
				return err
			}
		}
	}
	return nil
}

// shardPlace returns where the library keeps byte i of a packet, whose symbols are
// pairs of bytes with the low one first.
func shardPlace(i int) int {
	within := i % chunkBytes
	return i - within + within/2 + within%2*chunkBytes/2
}

// readFull is ReadAt, but the end of r is an error only if it cuts p short.
func readFull(r io.ReaderAt, p []byte, offset int64) error {
	n, err := r.ReadAt(p, offset)
	if n == len(p) {
		return nil
	}
	return err
}
