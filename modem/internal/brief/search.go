package brief

import (
	"math"
	"math/cmplx"
	"sync"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// The search uses no known symbol. Whatever a coded bit is, the product of its two
// symbols is that of their covers, so
//
//	c(t) = Σ cover[k]·cover[k+2] · y(t+k+2)·y*(t+k),  k the first symbol of each bit
//
// peaks where a codeword starts. Fading and drift hardly touch a product over two
// symbols, and the carrier only turns it: the angle of c gives the frequency.

const (
	// channelBins is the spacing of the frequencies searched: a quarter of the symbol
	// rate, which loses 0.15 dB on average.
	channelBins = windowSymbols / 4

	// maxOffset is how far from its channel's centre a carrier is accepted, in cycles
	// per symbol. One further off is seen better by the next channel.
	maxOffset = 0.19

	// minScore is the least score that is followed up. In noise a channel reaches it
	// about once in three minutes at 100 Hz.
	minScore = 10

	// noiseVariance is that of c in noise of unit power. The products of neighbours
	// are correlated, which adds 14%.
	noiseVariance = 1.14 * codedBits

	searchSamples = searchRate * windowSymbols
	levelSamples  = 16 * searchRate // the level is measured in pieces of this length
)

// A candidate is a place in a window where a burst may lie.
type candidate struct {
	start     float64 // symbols into the window
	frequency float64
	score     float64 // |c|² over its mean in noise, plus energyScore
	strength  float64 // grows with the signal's power, where the score levels off
}

// repeatTemplate holds the conjugate spectrum of the products of the covers.
var repeatTemplate = sync.OnceValue(func() []complex64 {
	template := make([]complex64, searchSamples)
	for bit := range codedBits {
		k := symbolOf(wordOf(bit))
		at := int(searchRate * (firstCentre + float64(k)))
		// Two quarter turns lie between the symbols, which makes the minus sign.
		template[-at&(searchSamples-1)] = complex(-cover[k]*cover[k+repeatLag]/searchSamples, 0)
	}
	searchFFT().Forward(template, template)
	return template
})

// A searcher is the scratch memory of the search.
type searcher struct {
	tuned, products, spectrum [searchSamples]complex64
}

// search appends the candidates of one channel of a window to dst.
func (s *searcher) search(dst []candidate, w *window, channel int) []candidate {
	clear(s.products[:])
	var power float32
	for antenna := range w.spectra {
		w.tune(s.tuned[:], searchFFT(), antenna, channel*channelBins)
		power += addProducts(&s.products, &s.tuned)
	}
	// In noise each antenna's products have unit power. Those of pulses have more.
	variance := noiseVariance * max(kernel.Energy(s.products[:])/searchSamples, float32(len(w.spectra)))
	searchFFT().Forward(s.spectrum[:], s.products[:])
	kernel.Product(s.spectrum[:], s.spectrum[:], repeatTemplate())
	searchFFT().Forward(s.products[:], s.spectrum[:])
	correlation := func(lag int) complex64 { return s.products[searchSamples-lag] }

	bonus := energyScore(w, channel*channelBins)
	for lag := searchRate * leadSymbols; lag < searchRate*(leadSymbols+hopSymbols); lag++ {
		peak := cx.Norm(correlation(lag))
		if peak < (minScore-bonus)*variance {
			continue
		}
		before, after := cx.Norm(correlation(lag-1)), cx.Norm(correlation(lag+1))
		offset := cmplx.Phase(complex128(correlation(lag))) / (2 * math.Pi * repeatLag)
		if peak <= before || peak < after || math.Abs(offset) > maxOffset {
			continue
		}
		dst = append(dst, candidate{
			start:     (float64(lag) + vertex(float64(before), float64(peak), float64(after))) / searchRate,
			frequency: float64(channel*channelBins)/windowSymbols + offset,
			score:     float64(peak/variance + bonus),
			strength:  float64(peak / variance * power),
		})
	}
	return dst
}

// energyScore returns the log-likelihood, up to 4, that the power in a channel is
// that of a burst near threshold: a quarter above the noise beside it. Much more
// power is a burst that needs no help, or interference.
func energyScore(w *window, centre int) float32 {
	beside := min(w.energy(centre-4*channelBins, 2*channelBins), w.energy(centre+2*channelBins, 2*channelBins))
	excess := w.energy(centre-channelBins, 2*channelBins) / (beside + 1e-20)
	if excess > 1.8 {
		return 0
	}
	return min(max(40*(excess-1.1), 0), 4)
}

// addProducts adds y(t+2)·y*(t), over the power of y near t, to products. A burst
// of interference then counts for no more than the noise. It returns the mean power.
func addProducts(products, y *[searchSamples]complex64) (power float32) {
	const (
		pieces = searchSamples / levelSamples
		lag    = searchRate * repeatLag
		reach  = 2 // pieces each way
	)
	var energies [pieces]float32
	for i := range energies {
		energies[i] = kernel.Energy(y[i*levelSamples:][:levelSamples])
		power += energies[i] / searchSamples
	}
	for i := range pieces - 1 {
		near := energies[max(i-reach, 0):min(i+reach+1, pieces)]
		var energy float32
		for _, e := range near {
			energy += e
		}
		level := energy/float32(len(near)*levelSamples) + power/1000 + 1e-20
		from := i * levelSamples
		kernel.AddProductConj(products[from:][:levelSamples], y[from+lag:][:levelSamples], y[from:][:levelSamples], 1/level)
	}
	return power
}

// vertex returns where the parabola through three values at −1, 0 and 1 has its
// top, within ±1. Without a top it returns the place of the higher end, or 0.
func vertex(before, at, after float64) float64 {
	bend := 2*at - before - after
	switch {
	case bend > 0:
		return min(max((after-before)/(2*bend), -1), 1)
	case after > before:
		return 1
	case after < before:
		return -1
	}
	return 0
}
