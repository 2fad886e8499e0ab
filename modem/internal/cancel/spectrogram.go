package cancel

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
)

// Frames overlap so that each sample lies in this many. The squares of their Hann windows
// then add up to hannSum.
const overlap, hannSum = 4, 1.5

// A spectrogram is a short-time Fourier transform that can be undone. Its storage is reused.
type spectrogram struct {
	size   int         // of a frame
	cells  []complex64 // by frame, then bin
	powers []float32   // the same

	plans map[int]*plan // by size
	frame []complex64
}

// A plan is the transform of frames of one size.
type plan struct {
	fft    *dsp.FFT
	window []complex64
}

func newPlan(size int) *plan {
	p := &plan{fft: dsp.NewFFT(size), window: make([]complex64, size)}
	for i := range p.window {
		p.window[i] = complex(float32(1-math.Cos(2*math.Pi*(float64(i)+0.5)/float64(size)))/2, 0)
	}
	return p
}

func (s *spectrogram) plan(size int) *plan {
	if s.plans == nil {
		s.plans = map[int]*plan{}
	}
	if s.plans[size] == nil {
		s.plans[size] = newPlan(size)
	}
	return s.plans[size]
}

func (s *spectrogram) frames() int { return len(s.cells) / s.size }

// span returns where frame i starts, and the part of it that lies among n samples.
func (s *spectrogram) span(i, n int) (start, from, to int) {
	start = (i - overlap + 1) * s.size / overlap
	return start, max(-start, 0), min(n-start, s.size)
}

// analyse makes s the spectrogram of x, in frames of some size.
func (s *spectrogram) analyse(x []complex64, size int) {
	p, frames := s.plan(size), (len(x)-1)/(size/overlap)+overlap
	s.size = size
	s.cells = scratch.Sized(s.cells, frames*size)
	s.powers = scratch.Sized(s.powers, frames*size)
	for i := range frames {
		start, from, to := s.span(i, len(x))
		s.frame = scratch.Zeroed(s.frame, size)
		kernel.Product(s.frame[from:to], x[start+from:], p.window[from:])
		p.fft.Forward(scratch.Chunk(s.cells, i, size), s.frame)
	}
	kernel.Power(s.powers, s.cells)
}

// synthesise makes x of the cells.
func (s *spectrogram) synthesise(x []complex64) {
	p := s.plan(s.size)
	clear(x)
	for i := range s.frames() {
		// The inverse transform is the forward one with time reversed.
		p.fft.Forward(s.frame, scratch.Chunk(s.cells, i, s.size))
		slices.Reverse(s.frame[1:])
		kernel.Product(s.frame, s.frame, p.window)
		start, from, to := s.span(i, len(x))
		kernel.AddScaled(x[start+from:start+to], s.frame[from:], 1/(hannSum*float32(s.size)))
	}
}
