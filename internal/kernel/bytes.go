package kernel

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
)

// The scanner sums its powers as bytes, which keeps its rings in the cache.
// The pure Go kernels take eight of them at a time, in one integer.

const (
	VectorBytes = 32
	everyByte   = 0x0101010101010101
	everyPair   = 0x0001000100010001
)

func eight(x []uint8) uint64 { return binary.LittleEndian.Uint64(x) }

// QuantiseBytes rounds power[i]·scale[i] into high and low, each under its own cap.
// A NaN gives the cap. The length of scale is a multiple of VectorBytes.
func QuantiseBytes(high, low []uint8, power, scale []float32, highCap, lowCap uint8) {
	high, low, power = high[:len(scale)], low[:len(scale)], power[:len(scale)]
	if avx2.Usable {
		avx2.QuantisePowers(high, low, power, scale, float32(highCap), lowCap)
	} else {
		quantiseGo(high, low, power, scale, highCap, lowCap)
	}
}

func quantiseGo(high, low []uint8, power, scale []float32, highCap, lowCap uint8) {
	const rounder = 1 << 23 // leaves a small number's nearest integer in the low bits
	limit := math.Float32bits(rounder + float32(highCap))
	for i, k := range scale {
		v := uint8(min(math.Float32bits(float32(power[i]*k)+rounder), limit))
		high[i], low[i] = v, min(v, lowCap)
	}
}

// SumBytesAt sets dst[i] to Σ src[offsets[k]+i], or 255 if that is more. No entry of src
// may exceed 63. The length of dst is a multiple of 4·VectorBytes.
func SumBytesAt(dst, src []uint8, offsets []int) {
	for _, at := range offsets {
		_ = src[at:][:len(dst)]
	}
	if avx2.Usable {
		avx2.SumBytesAt(dst, src, offsets)
	} else {
		sumBytesAtGo(dst, src, offsets)
	}
}

func sumBytesAtGo(dst, src []uint8, offsets []int) {
	const top = 0x80 * everyByte
	clear(dst)
	for four := range slices.Chunk(offsets, 4) { // whose sum cannot overflow
		for i := 0; i < len(dst); i += VectorBytes {
			var s0, s1, s2, s3 uint64
			for _, at := range four {
				x := src[at+i:][:VectorBytes]
				s0, s1, s2, s3 = s0+eight(x), s1+eight(x[8:]), s2+eight(x[16:]), s3+eight(x[24:])
			}
			for j, b := range [...]uint64{s0, s1, s2, s3} {
				a := eight(dst[i+8*j:])
				low := a&^top + b&^top
				overflows := (a&b | (a|b)&low) & top
				binary.LittleEndian.PutUint64(dst[i+8*j:], low|(a|b)&top|overflows>>7*0xFF)
			}
		}
	}
}

// SkipLow returns the start of the first VectorBytes in which early[i] exceeds
// single, or ⌈(early[i] + late[i])/2⌉ exceeds mean; or else the length of early,
// which is a multiple of VectorBytes.
func SkipLow(early, late []uint8, single, mean uint8) int {
	late = late[:len(early)]
	if avx2.Usable {
		return avx2.SkipLow(early, late, single, mean)
	}
	return skipLowGo(early, late, single, mean)
}

func skipLowGo(early, late []uint8, single, mean uint8) int {
	// In 16-bit lanes, these carry a value that is too large into the top bit.
	const low, top = 0xFF * everyPair, 0x8000 * everyPair
	overSingle, overPair := (0x7FFF-uint64(single))*everyPair, (0x7FFF-2*uint64(mean))*everyPair
	for i := 0; i < len(early); i += 8 {
		x, y := eight(early[i:]), eight(late[i:])
		even, odd := x&low, x>>8&low
		if ((even+overSingle)|(odd+overSingle)|(even+y&low+overPair)|(odd+y>>8&low+overPair))&top != 0 {
			return i &^ (VectorBytes - 1)
		}
	}
	return len(early)
}

// Quarter sets dst[i] to ⌊src[i]/4⌋. The length is a multiple of 8.
func Quarter(dst, src []uint8) {
	for i := 0; i < len(src); i += 8 {
		binary.LittleEndian.PutUint64(dst[i:], eight(src[i:])>>2&(63*everyByte))
	}
}
