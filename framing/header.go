// Package framing turns a header and a payload into checked, scrambled bits, and back.
// It knows no codes and no samples. docs/format.md is its specification.
//
// Bits are held one to a byte, most significant first.
package framing

// Version is the format version that this package writes and reads. It holds all of
// version 1, and adds longer bodies.
const Version = 2

// Limits that the widths of the header's fields set.
const (
	MaxLength = pages*page - 1
	MaxTag    = 1<<12 - 1
)

// The length field holds 12 bits. The version field counts the whole pages of that size
// beyond them, from 1, so a body within one page has the header of version 1.
const page, pages = 1 << 12, 3

// HeaderBits is the length of a header with its CRC.
const HeaderBits = fieldBits + 16

const fieldBits = 36

// A Header says how to read the rest of a burst. The other fields have meaning
// only if Version is this package's.
type Header struct {
	Version int // this package's, or the value of the field in a later format: 0, or 4 to 7
	Kind    int // 3 bits
	Mode    int // 6 bits
	Length  int // up to MaxLength
	Tag     int // 12 bits
}

// fields packs the header into its low 36 bits.
func (h Header) fields() uint64 {
	version := h.Version
	if version == Version {
		version = 1 + h.Length/page
	}
	return uint64(version)<<33 | uint64(h.Kind)<<30 | uint64(h.Mode)<<24 | uint64(h.Length%page)<<12 | uint64(h.Tag)
}

// Bits returns the HeaderBits scrambled bits of h and its CRC.
func (h Header) Bits() []byte {
	bits := appendBits(make([]byte, 0, HeaderBits), h.fields(), fieldBits)
	bits = appendBits(bits, uint64(crc16(bits)), 16)
	scramble(bits)
	return bits
}

// ParseHeader undoes [Header.Bits] and reports whether the CRC holds.
func ParseHeader(received []byte) (Header, bool) {
	bits := [HeaderBits]byte(received)
	scramble(bits[:])
	f := number(bits[:fieldBits])
	h := Header{
		Version: int(f >> 33),
		Kind:    int(f >> 30 & 7),
		Mode:    int(f >> 24 & 63),
		Length:  int(f >> 12 % page),
		Tag:     int(f & MaxTag),
	}
	if h.Version >= 1 && h.Version <= pages {
		h.Length += (h.Version - 1) * page
		h.Version = Version
	}
	return h, crc16(bits[:]) == 0
}

// crc16 is CRC-16/IBM-3740 (x¹⁶+x¹²+x⁵+1, preset to ones) over single bits,
// since a header is not a whole number of bytes.
func crc16(bits []byte) uint16 {
	crc := uint16(0xFFFF)
	for _, b := range bits {
		crc = crc<<1 ^ (crc>>15^uint16(b))*0x1021
	}
	return crc
}

// appendBits appends the low width bits of v.
func appendBits(dst []byte, v uint64, width int) []byte {
	for i := width - 1; i >= 0; i-- {
		dst = append(dst, byte(v>>i&1))
	}
	return dst
}

func number(bits []byte) (v uint64) {
	for _, b := range bits {
		v = v<<1 | uint64(b)
	}
	return v
}
