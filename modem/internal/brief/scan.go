package brief

import (
	"math"
	"sync"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// The scan finds the carrier and its drift from two lines in the spectrum of the
// words: that of the fixed symbols at the carrier, and that of the squared coded
// bits at twice the carrier. It tries each drift in turn.

const (
	// maxDrift is the fastest drift that is searched: 1.1 Hz/s at 100 Hz.
	maxDrift = 1.1 / (80 * 80)

	// scanSize is the transform of the fixed symbols, one to a frame. That of the
	// squares, two to a frame, is twice as long and has twice the bins per hertz.
	scanSize     = 256
	scanBinWidth = 1.0 / (scanSize * frameSymbols)

	// searchError is the standard deviation of the search's frequency, for a weak
	// burst. The scan covers scanBins each way, which is three times as far.
	searchError = 0.018
	scanBins    = 96
)

// A scanner looks for the lines as one kind of channel would leave them.
type scanner struct {
	drifts int // each side of 0

	// The lines are summed over a triangle this many bins to each side.
	width int

	// The log-likelihood that a bin adds for each unit of its power over the noise.
	fixedWeight, squareWeight float32

	chirps func() [][cellCount]complex64 // e^(−2πi·drift·t²) at each cell, for each drift
}

var (
	steadyScanner = newScanner(scanner{drifts: 56, width: 0, fixedWeight: 1, squareWeight: 0.8})
	fadingScanner = newScanner(scanner{drifts: 11, width: 31, fixedWeight: 0.36, squareWeight: 0.2})

	fixedFFT  = dsp.NewFFT(scanSize)
	squareFFT = dsp.NewFFT(2 * scanSize)
)

func newScanner(s scanner) *scanner {
	s.chirps = sync.OnceValue(func() [][cellCount]complex64 {
		chirps := make([][cellCount]complex64, 4*s.drifts+1)
		for i := range chirps {
			for cell := range cellCount {
				t := cellTime(cell)
				chirps[i][cell] = complex64(cx.Phasor(-s.drift(i-2*s.drifts) * t * t / 2))
			}
		}
		return chirps
	})
	return &s
}

func (s *scanner) drift(index int) float64 { return maxDrift * float64(index) / float64(s.drifts) }

// lines holds the two sequences of a path, each of unit energy.
type lines struct {
	fixed   [frames]complex64
	squares [cellCount]complex64
}

func (p *path) lines() (l lines) {
	for word, v := range p.words {
		weight := 1 / p.noise[word/frameWords]
		if isFixed(word) {
			l.fixed[word/frameWords] = complex64(cx.Scale128(v, weight))
		} else {
			l.squares[word/2] += complex64(cx.Scale128(v*v, weight))
		}
	}
	for _, x := range [][]complex64{l.fixed[:], l.squares[:]} {
		kernel.Scale(x, x, float32(1/math.Sqrt(float64(kernel.Energy(x))+1e-30)))
	}
	return l
}

// scan returns the likeliest carrier of the lines, relative to that with which
// they were despread.
func (s *scanner) scan(all []lines) (frequency, drift float64) {
	score := math.Inf(-1)
	var fixed, fixedSpectrum [scanSize]complex64
	var squares, squareSpectrum [2 * scanSize]complex64
	chirps := s.chirps()
	for d := -s.drifts; d <= s.drifts; d++ {
		once, twice := &chirps[2*s.drifts+d], &chirps[2*s.drifts+2*d]
		var scores [scanSize]float32 // with 0 Hz in the middle
		for i := range all {
			for frame, v := range &all[i].fixed {
				fixed[frame] = cx.Mul(v, once[2*frame])
			}
			kernel.Product(squares[:cellCount], all[i].squares[:], twice[:])
			fixedFFT.Forward(fixedSpectrum[:], fixed[:])
			squareFFT.Forward(squareSpectrum[:], squares[:])
			for bin := range scores {
				at := (bin + scanSize/2) % scanSize
				square := max(cx.Norm(squareSpectrum[2*at]), cx.Norm(squareSpectrum[2*at+1]))
				scores[bin] += s.fixedWeight*cx.Norm(fixedSpectrum[at]) + s.squareWeight*square
			}
		}
		if s.width > 0 {
			sumTriangles(&scores, s.width)
		}
		for bin := -scanBins; bin <= scanBins; bin++ {
			f := float64(bin) * scanBinWidth
			v := float64(scores[scanSize/2+bin]) - f*f/(2*searchError*searchError)
			if v > score {
				score = v
				frequency, drift = f, s.drift(d)
			}
		}
	}
	return frequency, drift
}

// sumTriangles sets x[i] to Σ (1 − |j|/width)·x[i+j] over |j| < width, for each i
// at least width from the ends. That is a second difference of a double sum.
func sumTriangles(x *[scanSize]float32, width int) {
	var double [scanSize + 1]float32
	var sum float32
	for i, v := range x {
		sum += v
		double[i+1] = double[i] + sum
	}
	for i := width; i < scanSize-width; i++ {
		x[i] = (double[i+width] - 2*double[i] + double[i-width]) / float32(width)
	}
}
