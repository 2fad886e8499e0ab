// Package brief sends up to ten bytes in one burst of constant envelope, and
// finds such bursts at any time and frequency, far below the noise.
// docs/brief.md is its specification.
//
// A message and its CRC pass through a tail-biting convolutional code, and each
// coded bit is sent twice, as GMSK. The receiver works in five steps:
//
//	search     the repeats show where a codeword lies, whatever it says
//	scan       the carrier and its drift
//	detect     channel and codeword in turn, each from the other
//	list       the likeliest codewords, until one passes the CRC
//	subtract   the burst leaves the samples, and what it hid is searched again
//
// Times are in symbols and frequencies in cycles per symbol. A log-likelihood
// ratio (LLR) is ln P(0)/P(1), and bit 0 is sent as +1.
package brief

import (
	"encoding/binary"
	"hash/crc32"
)

// Limits of a Message.
const (
	MaxBytes = 10
	MaxKind  = 7
)

// A Message is what one burst carries.
type Message struct {
	Kind int    // 0 to MaxKind
	Data []byte // at most MaxBytes
}

// A block is a message and its CRC, most significant bit first:
//
//	4 zero bits, not sent | kind, 3 bits | short, 1 bit | 10 bytes | CRC-32
//
// A short message is padded with zeros, and its length is the tenth byte.
type block [blockBytes]byte

const (
	blockBytes = crcAt + crc32.Size
	unsentBits = 4
	blockBits  = 8*blockBytes - unsentBits
	crcAt      = 1 + MaxBytes
)

// block packs a message that is within the limits.
func (m Message) block() block {
	var b block
	b[0] = byte(m.Kind) << 1
	copy(b[1:crcAt], m.Data)
	if len(m.Data) < MaxBytes {
		b[0] |= 1
		b[MaxBytes] = byte(len(m.Data))
	}
	binary.BigEndian.PutUint32(b[crcAt:], crc32.ChecksumIEEE(b[:crcAt]))
	return b
}

// message unpacks b, and reports whether a sender could have made it.
func (b *block) message() (Message, bool) {
	if crc32.ChecksumIEEE(b[:crcAt]) != binary.BigEndian.Uint32(b[crcAt:]) {
		return Message{}, false
	}
	length := MaxBytes
	if b[0]&1 == 1 {
		length = min(int(b[MaxBytes]), MaxBytes)
	}
	m := Message{Kind: int(b[0] >> 1), Data: append([]byte{}, b[1:1+length]...)}
	return m, m.block() == *b
}

// bit returns sent bit i.
func (b *block) bit(i int) int {
	i += unsentBits
	return int(b[i/8] >> (7 - i%8) & 1)
}

// setBit sets sent bit i to the lowest bit of v.
func (b *block) setBit(i int, v uint8) {
	at := uint(i + unsentBits)
	shift := 7 - at%8
	b[at/8] = b[at/8]&^(1<<shift) | v&1<<shift
}
