package dsp

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp/internal/kaiser"
)

// An Analytic filter doubles the positive frequencies of a stream and removes
// the negative ones:
//
//	y = x + i·H{x},  H the Hilbert transform.
//
// A real x thus stays as it is, and gains an imaginary part. There is no delay.
// What should go is at least 70 dB down, except near 0 Hz and half the rate.
type Analytic struct {
	hilbert    resampler
	waiting    []complex64 // input whose transform is not complete yet
	quadrature []complex64
}

// NewAnalytic returns a filter that is exact from edge to ½−edge cycles per
// sample. It takes about 2.4/edge taps, and edge must be above 0.
func NewAnalytic(edge float64) *Analytic {
	halfWidth := (kaiser.HalfWidth(2*edge) + 3) &^ 3
	halfBand := kaiser.LowPass(0.25, halfWidth)
	// A half-band filter, moved up by a quarter of the rate, is (1 + i·H)/2.
	hilbert := func(t float64) float64 { return 2 * math.Sin(math.Pi/2*t) * halfBand(t) }
	return &Analytic{hilbert: newResampler(tabulate(hilbert, halfWidth, 0), halfWidth-1, 1)}
}

// Append consumes src and appends the outputs now complete to dst.
func (a *Analytic) Append(dst, src []complex64) []complex64 {
	for piece := range slices.Chunk(src, pieceSamples) {
		a.waiting = append(a.waiting, piece...)
		a.hilbert.held = append(a.hilbert.held, piece...)
		dst = a.combine(dst, a.hilbert.drain(a.quadrature[:0]))
	}
	return dst
}

// Flush appends the outputs up to the end of the input, and readies a for a new
// stream.
func (a *Analytic) Flush(dst []complex64) []complex64 {
	return a.combine(dst, a.hilbert.flush(a.quadrature[:0]))
}

func (a *Analytic) combine(dst, quadrature []complex64) []complex64 {
	dst, out := extend(dst, len(quadrature))
	for i, h := range quadrature {
		out[i] = a.waiting[i] + complex(-imag(h), real(h))
	}
	a.waiting, a.quadrature = a.waiting[:copy(a.waiting, a.waiting[len(out):])], quadrature
	return dst
}
