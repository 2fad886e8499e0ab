// Package pulse is the shape of a symbol. Time is in symbols.
package pulse

import (
	"math"

	"github.com/pilotless-sdr/pilotless/dsp"
)

const (
	// Rolloff is the excess bandwidth.
	Rolloff = 0.35

	// Tail is how long the pulse lasts on each side of its centre.
	Tail = 18

	// taperFrom is where it starts to fade out.
	taperFrom = 3

	// Reach is the distance from which two pulses count as orthogonal: beyond it
	// their overlap stays under 4e-4.
	Reach = 10

	steps = 256 // of the table of overlaps, per symbol
)

// At returns a root raised cosine of unit energy, tapered so that cutting it off
// spills no power beside the channel.
func At(t float64) float64 {
	outer := min(max((math.Abs(t)-taperFrom)/(Tail-taperFrom), 0), 1)
	return dsp.RootRaisedCosine(t, Rolloff) * (1 + math.Cos(math.Pi*outer)) / 2
}

var overlaps = func() (table [Reach*steps + 1]float64) {
	var shape [Tail * steps]float64
	for i := range shape {
		shape[i] = At(float64(i) / steps)
	}
	// The pulse is band-limited, so two samples per symbol give the integral.
	for lag := range table {
		for i := steps/2 - len(shape); i+lag < len(shape); i += steps / 2 {
			table[lag] += shape[max(i, -i)] * shape[max(i+lag, -i-lag)] / 2
		}
	}
	return table
}()

// Overlap returns the inner product of two pulses t apart, which is what the
// matched filter gives t away from a symbol: close to a raised cosine.
func Overlap(t float64) float64 {
	x := math.Abs(t) * steps
	if !(x < Reach*steps) {
		return 0
	}
	i := int(x)
	return overlaps[i] + (overlaps[i+1]-overlaps[i])*(x-float64(i))
}

// Slope returns the derivative of Overlap.
func Slope(t float64) float64 {
	const h = 2.0 / steps
	return (Overlap(t+h) - Overlap(t-h)) / (2 * h)
}
