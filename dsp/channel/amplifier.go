package channel

import "math"

// Saturate passes x, in place, through Rapp's model of a solid-state amplifier,
// with a smoothness of 2 and an output magnitude that tends to limit:
//
//	y = x / (1 + |x/limit|⁴)^¼
//
// The gain is 1 for small signals, and has fallen by 1 dB for an input 1.2 dB below
// limit. The phase is kept. A limit of 0 changes nothing.
func Saturate(x []complex64, limit float64) {
	if limit == 0 {
		return
	}
	scale := 1 / (limit * limit)
	for n, v := range x {
		re, im := float64(real(v)), float64(imag(v))
		drive := (re*re + im*im) * scale
		gain := 1 / math.Sqrt(math.Sqrt(1+drive*drive))
		x[n] = complex(float32(re*gain), float32(im*gain))
	}
}
