package kernel

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel/internal/avx2"
)

// expLimit keeps e^x among the normal numbers.
const expLimit = 87

// Exp sets dst[i] to e^src[i] for i < len(dst), within 1e-5 of its value.
// Arguments are first limited to ±87 and NaN counts as −87, so that every result
// is a normal number.
func Exp(dst, src []float32) {
	if avx2.Usable {
		avx2.Exp(dst, src[:len(dst)])
	} else {
		expGo(dst, src)
	}
}

// expGo splits x into k·ln 2 + r, and sums the Taylor series of e^r.
func expGo(dst, src []float32) {
	const round = 3 << 22 // adding it leaves the nearest integer in the low bits
	for i, x := range src[:len(dst)] {
		if !(x > -expLimit) {
			x = -expLimit
		} else if x > expLimit {
			x = expLimit
		}
		k := float32(x*math.Log2E + round)
		r := x - (k-round)*math.Ln2
		p := 1 + r*(1+r*(1.0/2+r*(1.0/6+r*(1.0/24+r*(1.0/120)))))
		dst[i] = math.Float32frombits(math.Float32bits(p) + math.Float32bits(k)<<23)
	}
}

// Log sets dst[i] to ln src[i] for i < len(dst), within 1e-6 of its value.
// Every result is finite: arguments below the smallest normal number, and NaN,
// give −87.3, and +Inf gives 88.7.
func Log(dst, src []float32) {
	if avx2.Usable {
		avx2.Log(dst, src[:len(dst)])
	} else {
		logGo(dst, src)
	}
}

// logGo splits x into 2^k·m with √½ ≤ m < √2. Then ln m = 2·artanh((m−1)/(m+1)).
func logGo(dst, src []float32) {
	const smallestNormal, rootHalfBits = 0x1p-126, 0x3f3504f3
	for i, x := range src[:len(dst)] {
		if !(x > smallestNormal) {
			x = smallestNormal
		}
		bits := int32(math.Float32bits(x))
		k := (bits - rootHalfBits) >> 23
		m := math.Float32frombits(uint32(bits - k<<23))
		s := (m - 1) / (m + 1)
		q := s * s
		dst[i] = float32(k)*math.Ln2 + s*(2+q*(2.0/3+q*(2.0/5+q*(2.0/7))))
	}
}
