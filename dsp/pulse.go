// Package dsp holds the signal processing around the modem: pulse shapes,
// interpolation, mixing, decimation, Fourier transforms, correlation, and the
// removal of interference.
//
// Streaming blocks append to a slice that the caller owns and retain neither
// argument. Their output does not depend on how the input is cut up, and once
// warm they allocate nothing. No type is safe for concurrent use unless it says so.
package dsp

import "math"

// RootRaisedCosine returns the pulse of unit energy at time t, in symbols, for a
// rolloff from 0 to 1. Its spectrum ends at (1+rolloff)/2 cycles per symbol.
func RootRaisedCosine(t, rolloff float64) float64 {
	const nearPole = 1e-8
	u := 4 * rolloff * t
	switch {
	case math.Abs(t) < nearPole:
		return 1 - rolloff + 4*rolloff/math.Pi
	case math.Abs(1-u*u) < nearPole:
		sin, cos := math.Sincos(math.Pi / (4 * rolloff))
		return rolloff / math.Sqrt2 * ((1+2/math.Pi)*sin + (1-2/math.Pi)*cos)
	}
	return (math.Sin(math.Pi*t*(1-rolloff)) + u*math.Cos(math.Pi*t*(1+rolloff))) / (math.Pi * t * (1 - u*u))
}
