package kernel

import (
	"encoding/binary"
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
)

// The level of each byte, read as signed and as unsigned.
var signedLevels, unsignedLevels = func() (signed, unsigned [256]float32) {
	for code := range signed {
		signed[code] = float32(int8(code)) / 128
		unsigned[code] = (float32(code) - 127.5) / 128
	}
	return signed, unsigned
}()

// FromInt8 fills dst from pairs of signed bytes, I then Q, each divided by 128.
func FromInt8(dst []complex64, src []byte) {
	n := avx2.Bulk(len(dst))
	if n > 0 {
		avx2.FromInt8(dst[:n], src[:2*n])
	}
	fromBytesGo(dst[n:], src[2*n:], &signedLevels)
}

// FromUint8 fills dst from pairs of unsigned bytes, each read as (b−127.5)/128.
func FromUint8(dst []complex64, src []byte) {
	n := avx2.Bulk(len(dst))
	if n > 0 {
		avx2.FromUint8(dst[:n], src[:2*n])
	}
	fromBytesGo(dst[n:], src[2*n:], &unsignedLevels)
}

func fromBytesGo(dst []complex64, src []byte, levels *[256]float32) {
	for i := range dst {
		pair := src[2*i : 2*i+2 : 2*i+2]
		dst[i] = complex(levels[pair[0]], levels[pair[1]])
	}
}

// FromInt16 fills dst from pairs of little-endian int16, each divided by 32768.
func FromInt16(dst []complex64, src []byte) {
	n := avx2.Bulk(len(dst))
	if n > 0 {
		avx2.FromInt16(dst[:n], src[:4*n])
	}
	fromInt16Go(dst[n:], src[4*n:])
}

func fromInt16Go(dst []complex64, src []byte) {
	for i := range dst {
		pair := binary.LittleEndian.Uint32(src[4*i:])
		dst[i] = complex(float32(int16(pair))/32768, float32(int16(pair>>16))/32768)
	}
}

// ToInt8 undoes FromInt8 for all of src, rounding to the nearest code and ties
// to even. It returns how many I and Q values were beyond ±1, which saturate, or
// NaN, which becomes 0.
func ToInt8(dst []byte, src []complex64) (clipped int) {
	n := avx2.Bulk(len(src))
	if n > 0 {
		clipped = avx2.ToInt8(dst[:2*n], src[:n])
	}
	return clipped + toInt8Go(dst[2*n:], src[n:])
}

func toInt8Go(dst []byte, src []complex64) (clipped int) {
	for n, v := range src {
		i, q := real(v)*128, imag(v)*128
		if !(i*i <= 127*127 && q*q <= 127*127) {
			i, q = saturate(i, 128, &clipped), saturate(q, 128, &clipped)
		}
		dst[2*n], dst[2*n+1] = byte(nearest(i)), byte(nearest(q))
	}
	return clipped
}

// ToInt16 is to FromInt16 what [ToInt8] is to FromInt8.
func ToInt16(dst []byte, src []complex64) (clipped int) {
	n := avx2.Bulk(len(src))
	if n > 0 {
		clipped = avx2.ToInt16(dst[:4*n], src[:n])
	}
	return clipped + toInt16Go(dst[4*n:], src[n:])
}

func toInt16Go(dst []byte, src []complex64) (clipped int) {
	for n, v := range src {
		i, q := real(v)*32768, imag(v)*32768
		if !(i*i <= 32767*32767 && q*q <= 32767*32767) {
			i, q = saturate(i, 32768, &clipped), saturate(q, 32768, &clipped)
		}
		binary.LittleEndian.PutUint32(dst[4*n:], uint32(nearest(i))|uint32(nearest(q))<<16)
	}
	return clipped
}

func saturate(level, fullScale float32, clipped *int) float32 {
	if !(-fullScale <= level && level <= fullScale) {
		*clipped++
	}
	if level != level {
		return 0
	}
	return max(-fullScale, min(level, fullScale-1))
}

// nearest returns the low bits of the integer nearest to level.
func nearest(level float32) uint16 { return uint16(math.Float32bits(level + 3<<22)) }
