package skim

import (
	"math"
	"math/bits"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/bands"
	"github.com/pilotless-sdr/pilotless/modem/internal/channelise"
	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

const (
	// A symbol rate lies between these multiples of its band's width. Echoes can make a
	// band much narrower than its signal.
	lowestRate, highestRate = 0.75, 1.55

	// reach is how far from a band's centre its signal is sought, in widths.
	reach = 0.75

	maxLeads = 4 // from one search
)

// A lead is a preamble that a search has seen. No header has been read yet.
type lead struct {
	band         bands.Band
	rate, centre float64 // symbols/s and Hz
	rateError    float64 // its standard deviation, as a share
	start        int64   // the sample
	preamble     *phy.Preamble
}

// A searcher looks for preambles in bands.
type searcher struct {
	grid    channelise.Grid
	rates   *detect.RateSearch
	samples [][]complex64
}

func newSearcher(grid channelise.Grid, antennas int) *searcher {
	return &searcher{grid: grid, rates: detect.NewRateSearch(antennas), samples: make([][]complex64, antennas)}
}

// search returns the leads in a band of some blocks, one for each symbol rate.
func (s *searcher) search(b bands.Band, blocks []channelise.Block) (leads []lead) {
	if len(blocks) == 0 {
		return nil
	}
	channel := channelise.NewChannel(s.grid, b.Centre, reach*b.Width, 2*b.Width)
	for a := range s.samples {
		s.samples[a] = s.samples[a][:0]
	}
	s.samples = channel.Append(s.samples, blocks...)
	for _, x := range s.samples {
		dsp.Rotate(x, x, 0, (channel.Centre-b.Centre)/channel.Rate)
		isolate(x, b.Width/channel.Rate)
	}
	highest := min(highestRate*b.Width, s.grid.Rate/2)
	for _, seen := range s.rates.Search(s.samples, channel.Rate/highest, channel.Rate/(lowestRate*b.Width)) {
		known := func(l lead) bool { return math.Abs(l.rate*seen.Period/channel.Rate-1) < 0.005 }
		if len(leads) == maxLeads || slices.ContainsFunc(leads, known) {
			continue
		}
		seen = s.rates.Refine(s.samples, seen)
		leads = append(leads, lead{
			band: b, rate: channel.Rate / seen.Period, rateError: seen.Error, preamble: seen.Preamble,
			centre: math.Remainder(b.Centre+seen.Offset*channel.Rate, s.grid.Rate),
			start:  blocks[0].First + int64(seen.Start*s.grid.Rate/channel.Rate),
		})
	}
	return leads
}

// isolate leaves only what lies within reach of a band at 0 Hz, whose width is in cycles
// per sample. Carriers and the skirts of neighbours are brought down to the band's level.
func isolate(x []complex64, width float64) {
	const groupsPerWidth = 64
	size := 1 << bits.Len(uint(len(x)))
	padded, spectrum := make([]complex64, size), make([]complex64, size)
	copy(padded, x)
	fft := dsp.NewFFT(size)
	fft.Forward(spectrum, padded)

	groupBins := max(int(width*float64(size)/groupsPerWidth), 1)
	perWidth := width * float64(size) / float64(groupBins)
	var groups [][]complex64 // outward from 0 Hz, on both sides in turn
	for g := range int(reach * perWidth) {
		groups = append(groups, spectrum[g*groupBins:][:groupBins], spectrum[size-(g+1)*groupBins:][:groupBins])
	}
	if len(groups) == 0 {
		return
	}
	clear(spectrum[len(groups)/2*groupBins : size-len(groups)/2*groupBins])
	powers := make([]float32, len(groups))
	for g, bins := range groups {
		powers[g] = kernel.Energy(bins)
	}
	inner := slices.Sorted(slices.Values(powers[:max(int(perWidth), 1)]))
	level := inner[len(inner)*3/4]
	for g, bins := range groups {
		gain := 1 / float32(size)
		if powers[g] > 2*level {
			gain *= level / powers[g]
		}
		kernel.Scale(bins, bins, gain)
	}
	// A second forward transform gives the samples in reverse.
	fft.Forward(padded, spectrum)
	for n := range x {
		x[n] = padded[-n&(size-1)]
	}
}
