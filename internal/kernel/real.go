// Package kernel and its subpackages hold the vector loops that the modem spends
// its time in.
//
// Each runs as AVX2 and FMA code where the processor has both, and as plain Go
// elsewhere or under the build tag noasm. The two agree to within rounding.
// A destination may be the same slice as a source, but must not overlap it in
// any other way.
package kernel

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
)

// Add adds src[i] to dst[i] for i < len(dst).
func Add(dst, src []float32) {
	if avx2.Usable {
		avx2.Add(dst, src[:len(dst)])
	} else {
		addGo(dst, src)
	}
}

func addGo(dst, src []float32) {
	for i, v := range src[:len(dst)] {
		dst[i] += v
	}
}

// SumAt sets dst[i] to Σ src[offsets[k]+i], over all k.
func SumAt(dst, src []float32, offsets []int) {
	for _, at := range offsets {
		_ = src[at:][:len(dst)]
	}
	if avx2.Usable {
		avx2.SumAt(dst, src, offsets)
	} else {
		sumAtGo(dst, src, offsets)
	}
}

func sumAtGo(dst, src []float32, offsets []int) {
	i := 0
	for ; i+8 <= len(dst); i += 8 {
		var s0, s1, s2, s3, s4, s5, s6, s7 float32
		for _, at := range offsets {
			v := (*[8]float32)(src[at+i : at+i+8])
			s0, s1, s2, s3 = s0+v[0], s1+v[1], s2+v[2], s3+v[3]
			s4, s5, s6, s7 = s4+v[4], s5+v[5], s6+v[6], s7+v[7]
		}
		d := (*[8]float32)(dst[i:])
		d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7] = s0, s1, s2, s3, s4, s5, s6, s7
	}
	for ; i < len(dst); i++ {
		var sum float32
		for _, at := range offsets {
			sum += src[at+i]
		}
		dst[i] = sum
	}
}

// SumRows sets dst to the sum of the whole rows of src, each len(dst) long.
func SumRows(dst, src []float32) {
	switch {
	case len(dst) == 0:
	case avx2.Usable:
		avx2.SumRows(dst, src)
	default:
		sumRowsGo(dst, src)
	}
}

func sumRowsGo(dst, src []float32) {
	width := len(dst)
	end := len(src) / width * width
	i := 0
	for ; i+4 <= width; i += 4 {
		var s0, s1, s2, s3 float32
		for at := i; at < end; at += width {
			v := (*[4]float32)(src[at : at+4])
			s0, s1, s2, s3 = s0+v[0], s1+v[1], s2+v[2], s3+v[3]
		}
		dst[i], dst[i+1], dst[i+2], dst[i+3] = s0, s1, s2, s3
	}
	for ; i < width; i++ {
		var sum float32
		for at := i; at < end; at += width {
			sum += src[at]
		}
		dst[i] = sum
	}
}

// Max returns the largest x[i] that is not NaN, or −Inf if there is none.
func Max(x []float32) float32 {
	if avx2.Usable {
		return avx2.Max(x)
	}
	return maxGo(x)
}

func maxGo(x []float32) float32 {
	best := float32(math.Inf(-1))
	for _, v := range x {
		if v > best {
			best = v
		}
	}
	return best
}
