package inspect

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// A headless is the start of a capture in which no header was read, at 4 samples a symbol.
// The sync words are then the only symbols that are known.
type headless struct {
	samples []complex64
	powers  []float64 // of each block
}

const (
	headOversampling = 4
	headBlockSymbols = 8
	headBlock        = headOversampling * headBlockSymbols

	headlessSymbols = 200_000 // that are examined
	onsetContrast   = 8       // ratio of powers
)

// examineHeads looks for the reason why a strong signal gave no header.
func (r *Report) examineHeads(ctx context.Context) error {
	given := r.capture.Receiver
	waveforms := append([]modem.Waveform{given.Waveform}, given.Others...)
	if len(r.Signals) > 0 {
		if r.Signals[0].Stats.Headers > 0 {
			return nil
		}
		waveforms = slices.Insert(waveforms, 0, modem.Waveform{SymbolRate: r.Signals[0].SymbolRate, Offset: r.Signals[0].Offset})
	}
	var excerpts []*excerpt
	for _, w := range waveforms {
		w.SampleRate = given.SampleRate
		w, err := w.Complete()
		if err == nil && !r.levels.absurd() {
			end := int64(headlessSymbols * w.SampleRate / w.SymbolRate)
			excerpts = append(excerpts, &excerpt{band: band{centre: w.Offset}, to: end, rate: headOversampling * w.SymbolRate, passband: 0.8 * w.SymbolRate})
		}
	}
	if len(excerpts) == 0 {
		return nil
	}
	if err := r.cut(ctx, excerpts); err != nil {
		return err
	}
	for _, e := range excerpts {
		h := headless{e.samples, blockPowers(e.samples, headBlock)}
		if missing := h.missingStart(); missing > 0 {
			length := duration(twoDigits(missing * headOversampling / e.rate))
			r.headless = Finding{string(analyser.CutStart), fmt.Sprintf("Bursts start in the middle of their head: the first %s are missing. %s", length, lateStart)}
			return nil
		}
	}
	for _, e := range excerpts {
		symbolRate := e.rate / headOversampling
		low, high, ok := headless{e.samples, blockPowers(e.samples, headBlock)}.filter()
		if ok {
			r.headless = Finding{"narrow-filter", r.narrowFilter(e.centre+low*symbolRate, e.centre+high*symbolRate, symbolRate)}
			return nil
		}
	}
	return nil
}

// onsets returns the first few samples at which the power rises at once, and stays.
func (h headless) onsets() (samples []int) {
	const blocks, most = 8, 6
	for i := blocks + 1; i+blocks < len(h.powers) && len(samples) < most; i++ {
		before, after := numeric.Mean(h.powers[i-1-blocks:i-1]), numeric.Mean(h.powers[i:i+blocks])
		if after > onsetContrast*before && h.powers[i] > after/2 {
			samples = append(samples, i*headBlock)
			i += 2 * blocks
		}
	}
	return samples
}

// matches returns, for every other sample from one on, the share of the power there that
// the sync word explains on the best carrier.
func (h headless) matches(from, symbols int) (shares []float64) {
	const carriers = 64
	fft, word := dsp.NewFFT(carriers), make([]complex64, carriers)
	powers := make([]float32, carriers)
	end := min(from+symbols*headOversampling, len(h.samples)-phy.SlotSymbols*headOversampling)
	for at := from; at < end; at += 2 {
		clear(word)
		for k := range phy.WordSymbols {
			x := h.samples[at+k*headOversampling:]
			word[k] = (x[0] + x[1] + x[2]) * complex(phy.SyncSymbol(k), 0)
		}
		all := phy.WordSymbols * kernel.Energy(word)
		fft.Forward(word, word)
		kernel.Power(powers, word)
		shares = append(shares, float64(kernel.Max(powers)/(all+1e-30)))
	}
	return shares
}

// missingStart returns how many symbols of a head come before the signal does, or 0. The
// distances between its sync words tell which of them are left.
func (h headless) missingStart() (symbols float64) {
	const (
		sure      = 0.65 // of the power; data get there about once in 10⁸ places
		perSymbol = headOversampling / 2
		reach     = 1500 // symbols after an onset
	)
	for _, onset := range h.onsets() {
		shares := h.matches(onset, reach)
		present := func(symbol float64) bool {
			i := int(symbol * perSymbol)
			return i+2 < len(shares) && slices.Max(shares[max(i-1, 0):i+2]) > sure
		}
		first := float64(slices.IndexFunc(shares, func(share float64) bool { return share > sure })) / perSymbol
		for _, p := range phy.Preambles {
			for g := 1; g+1 < len(p.Groups) && first >= 0 && p.Unit == nil; g++ {
				missing := float64(p.Groups[g]+phy.SlotSymbols) - first
				next := first + float64(p.Groups[g+1]-p.Groups[g])
				if missing > float64(p.Groups[g-1]+phy.SlotSymbols)-headBlockSymbols && present(next) {
					return missing
				}
			}
		}
	}
	return 0
}

// filter returns the edges, in symbol rates, of a band that is narrower than the signal. It
// takes a filter to give the noise in the pauses the same edges as the bursts.
func (h headless) filter() (low, high float64, ok bool) {
	const (
		bins, blocks = 256, 16
		widest       = 0.75 // symbol rates
	)
	var loud, quiet []complex64
	powers := blockPowers(h.samples, blocks*headBlock)
	top := analyser.Quantile(powers, 0.9)
	for i, power := range powers {
		x := h.samples[i*blocks*headBlock:][:blocks*headBlock]
		switch {
		case power > top/3:
			loud = append(loud, x...)
		case power < top/onsetContrast/2:
			quiet = append(quiet, x...)
		}
	}
	if min(len(loud), len(quiet)) < 8*bins {
		return 0, 0, false
	}
	low, high = edges(analyser.Spectrum(loud, bins))
	noiseLow, noiseHigh := edges(analyser.Spectrum(quiet, bins))
	alike := math.Abs(low-noiseLow)+math.Abs(high-noiseHigh) < (high-low)/3
	return low, high, alike && high-low < widest && high-low > 0.1 && low < 0.25 && high > -0.25
}

// edges returns the lowest and the highest frequency within 13 dB of a spectrum's peak.
func edges(spectrum []float64) (low, high float64) {
	least := slices.Max(spectrum) / 20
	first, last := 0, len(spectrum)-1
	for spectrum[first] < least {
		first++
	}
	for spectrum[last] < least {
		last--
	}
	frequency := func(bin int) float64 { return (float64(bin)/float64(len(spectrum)) - 0.5) * headOversampling }
	return frequency(first), frequency(last)
}
