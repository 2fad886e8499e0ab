package turbo

import (
	"encoding/binary"
	"math/bits"
)

// Encode returns the mother word of the code's number of data bits.
func (c *Code) Encode(data []byte) []byte {
	n := lanes * c.rows
	word := make([]byte, c.Len())
	copy(word, data[:c.bits])
	packed := make([]uint16, 2*c.rows)
	first, second := packed[:c.rows], packed[c.rows:]
	for r := range first {
		first[r] = packRow(word[lanes*r:])
	}
	for r, m := range c.interleave {
		second[r] = bits.RotateLeft16(first[m/lanes], -int(m%lanes))
	}
	encodeRing(word[n:], word[2*n:], first)
	encodeRing(word[3*n:], word[4*n:], second)
	return word
}

// A register holds the last three feedback bits, newest first, of 16 encoders.
type register struct{ s1, s2, s3 uint16 }

func (s register) next(u uint16) register { return register{u ^ s.s2 ^ s.s3, s.s1, s.s2} }

// encodeRing writes the parities (1+D+D³)/(1+D²+D³) and (1+D+D²+D³)/(1+D²+D³).
func encodeRing(p, q []byte, input []uint16) {
	s := ringStart(input)
	for r, u := range input {
		unpackRow((*[lanes]byte)(p[lanes*r:]), u^s.s1^s.s2)
		unpackRow((*[lanes]byte)(q[lanes*r:]), u^s.s1)
		s = s.next(u)
	}
}

// ringStart returns the states from which each window ends where the next begins,
// and the last where the first begins. A window's end state is linear: what its
// input makes of state 0, plus what no input makes of its start state.
func ringStart(input []uint16) register {
	var forced register
	for _, u := range input {
		forced = forced.next(u)
	}
	for guess := uint16(0); ; guess++ { // exactly one of the 8 closes the ring
		first := register{guess & 1, guess >> 1 & 1, guess >> 2}
		s, all := first, register{}
		for l := range lanes {
			all = register{all.s1 | s.s1<<l, all.s2 | s.s2<<l, all.s3 | s.s3<<l}
			for range len(input) % period {
				s = s.next(0)
			}
			s = register{s.s1 ^ forced.s1>>l&1, s.s2 ^ forced.s2>>l&1, s.s3 ^ forced.s3>>l&1}
		}
		if s == first {
			return all
		}
	}
}

const lowBits = 0x0101010101010101

// packRow puts src[l] in bit l.
func packRow(src []byte) uint16 {
	const gather = 0x0102040810204080
	low, high := binary.LittleEndian.Uint64(src)&lowBits, binary.LittleEndian.Uint64(src[8:])&lowBits
	return uint16(low*gather>>56 | high*gather>>56<<8)
}

// unpacked holds each byte's bits, one to a byte from the lowest.
var unpacked = func() (table [256]uint64) {
	for b := 1; b < len(table); b++ {
		table[b] = table[b/2]<<8 | uint64(b&1)
	}
	return table
}()

func unpackRow(dst *[lanes]byte, row uint16) {
	binary.LittleEndian.PutUint64(dst[:], unpacked[row&0xff])
	binary.LittleEndian.PutUint64(dst[8:], unpacked[row>>8])
}
