package framing

import (
	"encoding/binary"
	"hash/crc32"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// PayloadLength returns the number of bits that [Header.PayloadBits] gives.
func (h Header) PayloadLength() int { return 8 * (h.Length + crc32.Size) }

// PayloadBits returns the scrambled bits of the h.Length bytes of body and
// their CRC.
func (h Header) PayloadBits(body []byte) []byte {
	bits := make([]byte, 0, h.PayloadLength())
	for _, b := range body {
		bits = appendBits(bits, uint64(b), 8)
	}
	bits = appendBits(bits, uint64(h.checksum(body)), 32)
	scramble(bits)
	return bits
}

// ParsePayload undoes [Header.PayloadBits] and reports whether the CRC holds.
func (h Header) ParsePayload(bits []byte) (body []byte, ok bool) {
	bytes := make([]byte, h.Length+crc32.Size)
	for i := range bytes {
		bytes[i] = byte(number(bits[8*i:8*i+8])) ^ scrambler[i%len(scrambler)]
	}
	body = bytes[:h.Length:h.Length]
	return body, binary.BigEndian.Uint32(bytes[h.Length:]) == h.checksum(body)
}

// checksum covers the header too, so that a header which slipped past its own
// short CRC cannot mislabel a good payload.
func (h Header) checksum(body []byte) uint32 {
	fields := binary.BigEndian.AppendUint64(nil, h.fields())[3:]
	return crc32.Update(crc32.Checksum(fields, castagnoli), castagnoli, body)
}
