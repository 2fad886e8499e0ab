package analyser

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// Spectrum returns the mean power of x in size bins, from minus to plus half its
// sample rate, under a Hann window. White noise gives its variance in each.
func Spectrum(x []complex64, size int) []float64 {
	window := make([]complex64, size)
	for i := range window {
		window[i] = complex(float32(math.Pow(math.Sin(math.Pi*(float64(i)+0.5)/float64(size)), 2)), 0)
	}
	fft := dsp.NewFFT(size)
	frame, sums := make([]complex64, size), make([]float32, size)
	frames := 0
	for at := 0; at+size <= len(x); at += size / 2 {
		kernel.Product(frame, x[at:at+size], window)
		fft.Forward(frame, frame)
		kernel.AddNorms(sums, frame)
		frames++
	}
	powers := make([]float64, size)
	scale := float64(max(frames, 1)) * energy(window)
	for i := range powers {
		powers[i] = float64(sums[(i+size/2)%size]) / scale
	}
	return powers
}

// exactSum is how many products a float32 sum may hold and stay exact enough.
const exactSum = 2048

// dot returns Σ x·conj(y).
func dot(x, y []complex64) (sum complex128) {
	for at := 0; at < len(x); at += exactSum {
		end := min(at+exactSum, len(x))
		sum += complex128(kernel.DotConj(x[at:end], y[at:end]))
	}
	return sum
}

func energy(x []complex64) (sum float64) {
	for part := range slices.Chunk(x, exactSum) {
		sum += float64(kernel.Energy(part))
	}
	return sum
}

func meanPower(x []complex64) float64 { return energy(x) / float64(max(len(x), 1)) }

func conjugated(x []complex64) []complex64 {
	out := make([]complex64, len(x))
	for i, v := range x {
		out[i] = cx.Conj(v)
	}
	return out
}

// slope returns the derivative of x per sample, by five points.
func slope(x []complex64) []complex64 {
	out := make([]complex64, len(x))
	if len(x) <= 4 {
		return out
	}
	inner := out[2 : len(x)-2]
	for i, weight := range [...]float32{1.0 / 12, -8.0 / 12, 0, 8.0 / 12, -1.0 / 12} {
		kernel.AddScaled(inner, x[i:][:len(inner)], weight)
	}
	return out
}

// inner returns Re Σ conj(x)·y.
func inner(x, y []complex128) (sum float64) {
	for i, v := range x {
		sum += cx.Dot128(v, y[i])
	}
	return sum
}
