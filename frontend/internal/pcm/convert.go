package pcm

import (
	"encoding/binary"
	"math"
	"unsafe"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// parts views samples as I, Q, I, Q, …
func parts(x []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(x))), 2*len(x))
}

// memory views samples as their bytes.
func memory(x []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}

var littleEndianHost = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// Decode fills dst from the first len(dst)·Size bytes of src. Integer full
// scale becomes ±1. NaN and Inf pass.
func (f Format) Decode(dst []complex64, src []byte) {
	switch {
	case f == CS8:
		kernel.FromInt8(dst, src)
	case f == CU8:
		kernel.FromUint8(dst, src)
	case f == CS16:
		kernel.FromInt16(dst, src)
	case f == CF32 && littleEndianHost:
		copy(memory(dst), src[:8*len(dst)])
	default:
		f.decodeAny(dst, src)
	}
}

func (f Format) decodeAny(dst []complex64, src []byte) {
	out, width := parts(dst), f.Bits/8
	step, zero := 1/f.fullScale(), f.zero()
	stride := 2 / f.Values()
	if f.Real {
		clear(dst)
	}
	for i := 0; i < len(out); i += stride {
		code := f.load(src)
		src = src[width:]
		switch {
		case f.Kind == Signed:
			out[i] = float32(float64(int64(code<<(64-f.Bits))>>(64-f.Bits)) * step)
		case f.Kind == Unsigned:
			out[i] = float32((float64(code) - zero) * step)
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
	switch {
	case f == CS8:
		return kernel.ToInt8(dst, src)
	case f == CS16:
		return kernel.ToInt16(dst, src)
	case f == CF32 && littleEndianHost:
		copy(dst[:8*len(src)], memory(src))
		return 0
	}
	return f.encodeAny(dst, src)
}

func (f Format) encodeAny(dst []byte, src []complex64) (clipped int) {
	width, fullScale, zero := f.Bits/8, f.fullScale(), f.zero()
	in, stride := parts(src), 2/f.Values()
	for i := 0; i < len(in); i += stride {
		v := in[i]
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
				code = uint64(max(0, min(math.Round(level+zero), 2*fullScale-1)))
			}
		case f.Bits == 32:
			code = uint64(math.Float32bits(v))
		default:
			code = math.Float64bits(float64(v))
		}
		f.store(dst, code)
		dst = dst[width:]
	}
	return clipped
}

func (f Format) fullScale() float64 { return math.Ldexp(1, f.Bits-1) }

// zero returns the level of zero among Unsigned codes.
func (f Format) zero() float64 {
	if f.ExactZero {
		return f.fullScale()
	}
	return f.fullScale() - 0.5
}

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
