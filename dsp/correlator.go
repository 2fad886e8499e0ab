package dsp

import "github.com/pilotless-sdr/pilotless/internal/kernel"

// A CorrelatorBank correlates windows of a stream with many templates at once.
// It works by overlap-save: one transform of the window serves all templates,
// which are then transformed back eight at a time, side by side.
type CorrelatorBank struct {
	fft        *FFT
	count, hop int

	// The inverse transform is a forward one of the bins −k. order lists those
	// in the bit-reversed sequence that it starts from.
	order   []int32
	spectra [][]kernel.Lanes // of each eight templates: conjugated, scaled, in that order

	bins, ordered []complex64
	work          []kernel.Lanes
}

// NewCorrelatorBank returns a bank for the templates, which may differ in length.
// It is fastest when their number is a multiple of 8.
func NewCorrelatorBank(templates [][]complex64) *CorrelatorBank {
	longest := 1
	for _, t := range templates {
		longest = max(longest, len(t))
	}
	n := 256
	for n < 3*longest {
		n *= 4
	}
	b := &CorrelatorBank{
		fft: NewFFT(n), count: len(templates), hop: n - longest + 1,
		bins: make([]complex64, n), ordered: make([]complex64, n), work: make([]kernel.Lanes, n),
	}
	for _, k := range b.fft.reversed {
		b.order = append(b.order, -k&int32(n-1))
	}
	for f, t := range templates {
		lane := f % kernel.LaneCount
		if lane == 0 {
			b.spectra = append(b.spectra, make([]kernel.Lanes, n))
		}
		clear(b.bins[copy(b.bins, t):])
		b.fft.Forward(b.bins, b.bins)
		for i, k := range b.order {
			point := &b.spectra[f/kernel.LaneCount][i]
			point[lane], point[kernel.LaneCount+lane] = real(b.bins[k])/float32(n), -imag(b.bins[k])/float32(n)
		}
	}
	return b
}

// Window returns how many samples AddPower takes.
func (b *CorrelatorBank) Window() int { return len(b.bins) }

// Hop returns how many lags one window yields, and so how far the next may start
// after it.
func (b *CorrelatorBank) Hop() int { return b.hop }

// AddPower adds |Σ x[t+k]·conj(template[k])|² to dst[t·count+f], for each lag
// t < Hop and template f < count. x holds Window samples.
func (b *CorrelatorBank) AddPower(dst []float32, x []complex64) {
	b.fft.Forward(b.bins, x)
	for i, k := range b.order {
		b.ordered[i] = b.bins[k]
	}
	for group, spectrum := range b.spectra {
		kernel.StartLanes(b.work, spectrum, b.ordered)
		for _, w := range b.fft.radix4 {
			kernel.Radix4Lanes(b.work, w)
		}
		first := group * kernel.LaneCount
		kernel.AddLanePowers(dst[first:], b.work[:b.hop], b.count, min(kernel.LaneCount, b.count-first))
	}
}
