package dsp

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// A Framer cuts a stream into Hann-windowed frames and yields their power spectra, from
// −rate/2 upward. A tone at full scale gives 1. Frame m is centred on sample m·Hop.
type Framer struct {
	Hop int // at most the size of a frame; it may change between frames

	fft      *FFT
	window   []complex64
	waiting  []complex64
	in, bins []complex64
	power    []float32
}

// NewFramer returns a framer at the start of a stream. The size is a power of two.
func NewFramer(size, hop int) *Framer {
	f := &Framer{
		Hop: hop, fft: NewFFT(size), window: make([]complex64, size), waiting: make([]complex64, size/2),
		in: make([]complex64, size), bins: make([]complex64, size), power: make([]float32, size),
	}
	for i := range f.window {
		hann := (1 - math.Cos(2*math.Pi*float64(i)/float64(size))) / float64(size)
		f.window[i] = complex(float32(hann)*float32(1-i%2*2), 0) // alternating signs move 0 Hz to the middle bin
	}
	return f
}

// Add calls use with each spectrum that x completes. The slice is used again for the next.
func (f *Framer) Add(x []complex64, use func(power []float32)) {
	f.waiting = append(f.waiting, x...)
	at := 0
	for at+len(f.in) <= len(f.waiting) {
		kernel.Product(f.in, f.waiting[at:], f.window)
		f.fft.Forward(f.bins, f.in)
		kernel.Power(f.power, f.bins)
		at += f.Hop
		use(f.power)
	}
	f.waiting = f.waiting[:copy(f.waiting, f.waiting[at:])]
}

// Flush yields the frames that are centred on the last samples.
func (f *Framer) Flush(use func(power []float32)) { f.Add(make([]complex64, len(f.in)/2), use) }
