package pcm

import (
	"encoding/binary"
	"math"
	"unsafe"
)

// parts views samples as I, Q, I, Q, …
func parts(x []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(x))), 2*len(x))
}

// Decode fills dst from the first len(dst)·Size bytes of src. Integer full
// scale becomes ±1. NaN and Inf pass.
func (f Format) Decode(dst []complex64, src []byte) {
	out, width := parts(dst), f.Bits/8
	fullScale := f.fullScale()
	for i := range out {
		code := f.load(src[i*width:])
		switch {
		case f.Kind == Signed:
			out[i] = float32(float64(int64(code<<(64-f.Bits))>>(64-f.Bits)) / fullScale)
		case f.Kind == Unsigned:
			out[i] = float32((float64(code) + 0.5 - fullScale) / fullScale)
		case f.Bits == 32:
			out[i] = math.Float32frombits(uint32(code))
		default:
			out[i] = float32(math.Float64frombits(code))
		}
	}
}

// Encode stores src in the first len(src)·Size bytes of dst, rounded to the
// nearest code. It returns how many I and Q values lay beyond full scale and
// were clipped, which never happens to floats.
func (f Format) Encode(dst []byte, src []complex64) (clipped int) {
	width, fullScale := f.Bits/8, f.fullScale()
	for i, v := range parts(src) {
		var code uint64
		switch {
		case f.Kind != Float:
			level := float64(v) * fullScale
			if !(math.Abs(level) <= fullScale) {
				clipped++
			}
			if level != level {
				level = 0
			}
			if f.Kind == Signed {
				code = uint64(int64(max(-fullScale, min(math.RoundToEven(level), fullScale-1))))
			} else {
				code = uint64(max(0, min(math.Floor(level)+fullScale, 2*fullScale-1)))
			}
		case f.Bits == 32:
			code = uint64(math.Float32bits(v))
		default:
			code = math.Float64bits(float64(v))
		}
		f.store(dst[i*width:], code)
	}
	return clipped
}

func (f Format) fullScale() float64 { return math.Ldexp(1, f.Bits-1) }

func (f Format) load(p []byte) uint64 {
	var word [8]byte
	copy(word[:], p[:f.Bits/8])
	if f.BigEndian {
		return binary.BigEndian.Uint64(word[:]) >> (64 - f.Bits)
	}
	return binary.LittleEndian.Uint64(word[:])
}

func (f Format) store(p []byte, code uint64) {
	var word [8]byte
	if f.BigEndian {
		binary.BigEndian.PutUint64(word[:], code<<(64-f.Bits))
	} else {
		binary.LittleEndian.PutUint64(word[:], code)
	}
	copy(p[:f.Bits/8], word[:])
}
