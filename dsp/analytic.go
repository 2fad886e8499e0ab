package dsp

import (
	"math"
	"math/bits"

	"github.com/pilotless-sdr/pilotless/dsp/internal/kaiser"
)

// An Analytic filter doubles the positive frequencies of a stream and removes
// the negative ones:
//
//	y = x + i·H{x},  H the Hilbert transform.
//
// A real x thus stays as it is, and gains an imaginary part. There is no delay.
// What should go is at least 70 dB down, except near 0 Hz and half the rate.
//
// The filter is long, so it works by FFT, block by block (overlap-save).
type Analytic struct {
	fft       *FFT
	halfWidth int
	response  []float32 // of i·H, which is real, over the FFT's size

	held            []complex64 // input from halfWidth before the next output on
	spectrum, moved []complex64
}

// NewAnalytic returns a filter that is exact from edge to ½−edge cycles per
// sample. It holds back at most about 10/edge samples, and edge must be above 0.
func NewAnalytic(edge float64) *Analytic {
	halfWidth := (kaiser.HalfWidth(2*edge) + 3) &^ 3
	size := 1 << bits.Len(uint(4*halfWidth-1))
	a := &Analytic{fft: NewFFT(size), halfWidth: halfWidth, held: make([]complex64, halfWidth, size)}
	a.spectrum, a.moved = make([]complex64, size), make([]complex64, size)

	// A half-band filter, moved up by a quarter of the rate, is (1 + i·H)/2.
	halfBand := kaiser.LowPass(0.25, halfWidth)
	for t := 1; t < halfWidth; t += 2 {
		tap := complex(0, float32(2*math.Sin(math.Pi/2*float64(t))*halfBand(float64(t))))
		a.moved[t], a.moved[size-t] = tap, -tap
	}
	a.fft.Forward(a.spectrum, a.moved)
	for _, gain := range a.spectrum {
		a.response = append(a.response, real(gain)/float32(size))
	}
	return a
}

// Append consumes src and appends the outputs now complete to dst.
func (a *Analytic) Append(dst, src []complex64) []complex64 {
	for len(src) > 0 {
		n := min(len(src), len(a.response)-len(a.held))
		a.held, src = append(a.held, src[:n]...), src[n:]
		if len(a.held) == len(a.response) {
			dst = a.filterHeld(dst)
		}
	}
	return dst
}

// Flush appends the outputs up to the end of the input, and readies a for a new
// stream.
func (a *Analytic) Flush(dst []complex64) []complex64 {
	end := len(dst) + len(a.held) - a.halfWidth
	for len(dst) < end {
		clear(a.held[len(a.held):cap(a.held)])
		a.held = a.held[:cap(a.held)]
		dst = a.filterHeld(dst)
	}
	a.held = a.held[:a.halfWidth]
	clear(a.held)
	return dst[:end]
}

// filterHeld appends the outputs of a full block, and keeps the input that the next needs.
func (a *Analytic) filterHeld(dst []complex64) []complex64 {
	size := len(a.held)
	a.fft.Forward(a.spectrum, a.held)
	for k, gain := range a.response {
		a.spectrum[k] = complex(gain*real(a.spectrum[k]), gain*imag(a.spectrum[k]))
	}
	a.fft.Forward(a.moved, a.spectrum) // the inverse, but for the order
	dst, out := extend(dst, size-2*a.halfWidth)
	for i := range out {
		out[i] = a.held[a.halfWidth+i] + a.moved[size-a.halfWidth-i]
	}
	a.held = a.held[:copy(a.held, a.held[len(out):])]
	return dst
}
