package framing

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Products with these spread a byte's bits over eight bytes, and gather them again.
const (
	lowBits  = 0x0101010101010101
	diagonal = 0x8040201008040201
)

// PayloadLength returns the number of bits that [Header.PayloadBits] gives.
func (h Header) PayloadLength() int { return 8 * (h.Length + crc32.Size) }

// PayloadBits returns the scrambled bits of the h.Length bytes of body and
// their CRC.
func (h Header) PayloadBits(body []byte) []byte {
	bits := make([]byte, h.PayloadLength())
	message := binary.BigEndian.AppendUint32(slices.Clip(body), h.checksum(body))
	scrambleBytes(message)
	for i, b := range message {
		binary.BigEndian.PutUint64(bits[8*i:], (uint64(b)*lowBits&diagonal+0x7f*lowBits)>>7&lowBits)
	}
	return bits
}

// ParsePayload undoes [Header.PayloadBits] and reports whether the CRC holds.
func (h Header) ParsePayload(bits []byte) (body []byte, ok bool) {
	bytes := make([]byte, h.Length+crc32.Size)
	for i := range bytes {
		bytes[i] = byte(binary.LittleEndian.Uint64(bits[8*i:]) * diagonal >> 56)
	}
	scrambleBytes(bytes)
	body = bytes[:h.Length:h.Length]
	return body, binary.BigEndian.Uint32(bytes[h.Length:]) == h.checksum(body)
}

// checksum covers the header too, so that a header which slipped past its own
// short CRC cannot mislabel a good payload.
func (h Header) checksum(body []byte) uint32 {
	fields := binary.BigEndian.AppendUint64(nil, h.fields())[3:]
	return crc32.Update(crc32.Checksum(fields, castagnoli), castagnoli, body)
}
