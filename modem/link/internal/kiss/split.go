package kiss

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
)

// A frame that is too long for a burst goes out as pieces, each a datagram with
// the tag PieceTag. A piece starts with the frame's CRC-32, high byte first, its
// own index, and the number of pieces.
const (
	PieceTag = 1

	// MaxFrame is the most bytes in a frame: twice Reticulum's largest.
	MaxFrame = 16 << 10

	pieceHeader = 6
	maxPieces   = 255
	maxPartial  = 8 // frames being joined, as from several stations
)

// Capacity returns the longest frame that bursts of so many bytes can carry.
func Capacity(burst int) int {
	return min(max(maxPieces*(burst-pieceHeader), burst), MaxFrame)
}

// Split cuts a frame of up to Capacity(burst) bytes into pieces of about one size.
func Split(frame []byte, burst int) (pieces [][]byte) {
	room := burst - pieceHeader
	count := (len(frame) + room - 1) / room
	sum := crc32.ChecksumIEEE(frame)
	for i := range count {
		piece := binary.BigEndian.AppendUint32(nil, sum)
		piece = append(piece, byte(i), byte(count))
		pieces = append(pieces, append(piece, frame[i*len(frame)/count:(i+1)*len(frame)/count]...))
	}
	return pieces
}

// A Joiner puts frames together again. The zero value is ready.
type Joiner struct {
	partial []partialFrame // oldest first
}

type partialFrame struct {
	sum  uint32
	next int // index
	data []byte
}

// Add takes a piece, and returns the frame that it completes, or nil. A frame is
// lost with any of its pieces.
func (j *Joiner) Add(piece []byte) []byte {
	if len(piece) <= pieceHeader {
		return nil
	}
	f := partialFrame{sum: binary.BigEndian.Uint32(piece)}
	index, count := int(piece[4]), int(piece[5])
	if i := slices.IndexFunc(j.partial, func(p partialFrame) bool { return p.sum == f.sum }); i >= 0 {
		if index > 0 {
			f = j.partial[i]
		}
		j.partial = slices.Delete(j.partial, i, i+1)
	}
	f.data = append(f.data, piece[pieceHeader:]...)
	switch {
	case index != f.next || len(f.data) > MaxFrame:
	case index+1 < count:
		f.next++
		j.partial = append(j.partial, f)
		j.partial = slices.Delete(j.partial, 0, max(len(j.partial)-maxPartial, 0))
	case crc32.ChecksumIEEE(f.data) == f.sum:
		return f.data
	}
	return nil
}
