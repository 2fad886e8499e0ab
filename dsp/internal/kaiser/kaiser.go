// Package kaiser designs low-pass filters by the Kaiser window.
package kaiser

import "math"

// attenuation is the stop-band loss in dB, and so also the pass-band ripple. It
// leaves room for several filters in a row to reach 70 dB.
const attenuation = 78

// HalfWidth returns how many samples a filter needs on each side of its centre
// for a transition band that many cycles per sample wide.
func HalfWidth(transition float64) int {
	return int(math.Ceil((attenuation - 7.95) / (14.36 * transition) / 2))
}

// LowPass returns the impulse response, with time in samples, of a filter with
// gain 1 at DC and ½ at cutoff cycles per sample.
func LowPass(cutoff float64, halfWidth int) func(t float64) float64 {
	const beta = 0.1102 * (attenuation - 8.7)
	scale := 2 * cutoff / besselI0(beta*beta)
	return func(t float64) float64 {
		u := t / float64(halfWidth)
		if u*u > 1 {
			return 0
		}
		return scale * sinc(2*cutoff*t) * besselI0(beta*beta*(1-u*u))
	}
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// besselI0 returns I₀(x), given x².
func besselI0(square float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-8*sum; k++ {
		term *= square / (4 * k * k)
		sum += term
	}
	return sum
}
