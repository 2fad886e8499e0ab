package brief

import (
	"math"
	"slices"
	"sync"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// The stream is searched in windows that overlap. Each answers for the bursts that
// start in hopSymbols of it, from leadSymbols on.
const (
	windowSymbols = 1024
	hopSymbols    = 128
	leadSymbols   = 64

	// Latency is the longest from the end of a burst until it is decoded, unless it
	// lies under a stronger one.
	Latency = windowSymbols - leadSymbols - Symbols + maxDelay

	searchRate = 2 // samples per symbol while searching
	detectRate = 4 // and while detecting
)

// The transforms of a window at those rates.
var (
	searchFFT = sync.OnceValue(func() *dsp.FFT { return dsp.NewFFT(searchRate * windowSymbols) })
	detectFFT = sync.OnceValue(func() *dsp.FFT { return dsp.NewFFT(detectRate * windowSymbols) })
)

// matchedFilter holds the spectrum of mainPulse, for each bin of a window from 0
// to one cycle per symbol.
var matchedFilter = sync.OnceValue(func() []float32 {
	pulse := make([]complex64, detectRate*windowSymbols)
	for n := -2 * detectRate; n <= 2*detectRate; n++ {
		pulse[(n+len(pulse))%len(pulse)] = complex(float32(mainPulse(float64(n)/detectRate)), 0)
	}
	detectFFT().Forward(pulse, pulse)
	response := make([]float32, windowSymbols)
	for bin := range response {
		response[bin] = real(pulse[bin]) / (detectRate * windowSymbols)
	}
	return response
})

// A window is the spectrum of windowSymbols of the stream, at a fixed level.
type window struct {
	fft     *dsp.FFT
	spectra [][]complex64 // per antenna
	scratch []complex64
}

func newWindow(samplesPerSymbol, antennas int) *window {
	size := samplesPerSymbol * windowSymbols
	w := &window{fft: dsp.NewFFT(size), scratch: make([]complex64, max(size, detectRate*windowSymbols))}
	for range antennas {
		w.spectra = append(w.spectra, make([]complex64, size))
	}
	return w
}

// load takes the samples from index first on, and reports whether any is not 0.
func (w *window) load(rows [][]complex64, first int) (heard bool) {
	for a, spectrum := range w.spectra {
		x := rows[a][first:][:len(spectrum)]
		power := float64(kernel.Energy(x)) / float64(len(x))
		if power < 1e-30 {
			clear(spectrum)
			continue
		}
		heard = true
		level := w.scratch[:len(x)]
		kernel.Scale(level, x, float32(1/math.Sqrt(power)))
		blankImpulses(level)
		w.fft.Forward(spectrum, level)
		notchCarriers(spectrum)
	}
	return heard
}

// blankImpulses clears the samples far above a mean power of 1, as of lightning.
func blankImpulses(x []complex64) {
	const limit = 16 // noise passes it once in 10⁷ samples
	for n, v := range x {
		if cx.Norm(v) > limit {
			x[n] = 0
		}
	}
}

// notchCarriers lowers every narrow line of a spectrum to below the level around
// it. A burst is as wide as that neighbourhood, so it is left alone.
func notchCarriers(spectrum []complex64) {
	const (
		notchBins  = 16
		neighbours = 32 // notches: half a symbol rate
		excess     = 4
	)
	for part := range slices.Chunk(spectrum, notchBins*neighbours) {
		var powers [neighbours]float32
		for i := range powers {
			powers[i] = kernel.Energy(part[i*notchBins:][:notchBins])
		}
		sorted := powers
		slices.Sort(sorted[:])
		usual := sorted[neighbours*2/3]
		for i, power := range powers {
			if power > excess*usual {
				line := part[i*notchBins:][:notchBins]
				kernel.Scale(line, line, usual/power)
			}
		}
	}
}

// energy returns that of so many bins from first on, both multiples of channelBins.
func (w *window) energy(first, bins int) (sum float32) {
	for _, spectrum := range w.spectra {
		for bin := first; bin < first+bins; bin += channelBins {
			sum += kernel.Energy(spectrum[bin&(len(spectrum)-1):][:channelBins])
		}
	}
	return sum
}

// tune fills dst with one antenna's signal around a bin, through the matched
// filter. fft has the length of dst, which sets the rate.
func (w *window) tune(dst []complex64, fft *dsp.FFT, antenna, centre int) {
	spectrum := w.spectra[antenna]
	mask := len(spectrum) - 1
	band := w.scratch[:len(dst)]
	clear(band)
	// With the bins in reverse order, a forward transform is an inverse one.
	for bin, gain := range matchedFilter() {
		band[-bin&(len(band)-1)] = cx.Scale(spectrum[(centre+bin)&mask], gain)
		band[bin] = cx.Scale(spectrum[(centre-bin)&mask], gain)
	}
	fft.Forward(dst, band)
}
