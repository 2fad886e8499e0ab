package framing

import (
	"crypto/subtle"
	"slices"
)

// scrambler holds eight periods of the maximal-length sequence
// s[n] = s[n−9] ⊕ s[n−11], which starts with eleven ones.
var scrambler = func() (bytes [1<<11 - 1]byte) {
	window := uint(1<<11 - 1) // s[n] in bit 10 down to s[n+10] in bit 0
	for n := range 8 * len(bytes) {
		bytes[n/8] = bytes[n/8]<<1 | byte(window>>10&1)
		window = window<<1 | (window>>10^window>>8)&1
	}
	return bytes
}()

// scramble adds the sequence to bits, so that repetitive data gives no
// spectral lines. Doing it twice undoes it.
func scramble(bits []byte) {
	for n := range bits {
		bits[n] ^= scrambler[n/8%len(scrambler)] >> (7 - n%8) & 1
	}
}

// scrambleBytes is scramble for bits held eight to a byte.
func scrambleBytes(bytes []byte) {
	for part := range slices.Chunk(bytes, len(scrambler)) {
		subtle.XORBytes(part, part, scrambler[:])
	}
}

// Cover returns the sign, ±1, by which symbol n of a burst is multiplied if it
// belongs to a word of a one-tap code. Such words have strong spectral lines.
func Cover(n int) float32 {
	return 1 - 2*float32(scrambler[n/8%len(scrambler)]>>(7-n%8)&1)
}
