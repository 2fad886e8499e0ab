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
	sure         bool // it is not chance
}

// A searcher looks into the bands of a history.
type searcher struct {
	grid    channelise.Grid
	history *channelise.History
	rates   *detect.RateSearch
	samples [][]complex64
}

func newSearcher(grid channelise.Grid, history *channelise.History, antennas int) *searcher {
	return &searcher{grid: grid, history: history, rates: detect.NewRateSearch(antennas), samples: make([][]complex64, antennas)}
}

// An excerpt is a band over some time, moved to 0 Hz.
type excerpt struct {
	samples [][]complex64 // valid until the next excerpt is cut
	rate    float64       // samples/s
	first   int64         // the sample of the stream at which it starts
}

// cut returns the part of from ≤ n < to that the history still holds.
func (s *searcher) cut(b bands.Band, from, to int64) excerpt {
	channel := channelise.NewChannel(s.grid, b.Centre, reach*b.Width, 2*b.Width)
	for a := range s.samples {
		s.samples[a] = s.samples[a][:0]
	}
	blocks := s.history.Span(from, to)
	if len(blocks) == 0 {
		return excerpt{s.samples, channel.Rate, from}
	}
	s.samples = channel.Append(s.samples, blocks...)
	scale := channel.Rate / s.grid.Rate
	skipped := max(int(float64(from-blocks[0].First)*scale), 0)
	e := excerpt{cut(s.samples, skipped, int(float64(to-blocks[0].First)*scale)+1), channel.Rate, blocks[0].First + int64(float64(skipped)/scale)}
	for _, x := range e.samples {
		dsp.Rotate(x, x, 0, (channel.Centre-b.Centre)/channel.Rate)
	}
	return e
}

// filled reports whether a band may be one signal. Several narrow ones also raise most of
// the finder's cells, but leave most of a finer spectrum at the floor.
func (s *searcher) filled(b bands.Band) bool {
	const cells, leastContrast = 14, 0.15 // below which the test would be left to chance
	const leastFrames, shortest, longest = 4, 128, 2048
	e := s.cut(b, b.From, b.To)
	size := min(1<<bits.Len(uint(len(e.samples[0])/leastFrames/2)), longest)
	cellBins := int(b.Width / e.rate * float64(size) / cells)
	if size < shortest || cellBins < 2 {
		return true
	}
	spectrum := make([]float32, size)
	for _, x := range e.samples {
		dsp.NewFramer(size, size/2).Add(x, func(power []float32) { kernel.Add(spectrum, power) })
	}
	fine := spectrum[(size-cells*cellBins)/2:][:cells*cellBins]
	coarse := make([]float32, cells)
	for i, power := range fine {
		coarse[i/cellBins] += power / float32(cellBins)
	}
	slices.Sort(fine)
	slices.Sort(coarse)
	// A narrower signal holds more bins than a carrier does, far above the rest.
	const carrierBins, farAbove = 10, 100
	if hot := max(carrierBins, len(fine)/16); fine[len(fine)-1-hot] > farAbove*fine[len(fine)/2] {
		return false
	}
	shortfall := 1 - float64(fine[len(fine)/2]/coarse[cells/2])
	return b.Contrast < leastContrast || shortfall < 0.6*b.Contrast/(1+b.Contrast)
}

// search returns the leads in a band between two samples: one for each symbol rate, the
// clearest first.
func (s *searcher) search(b bands.Band, from, to int64) (leads []lead) {
	e := s.cut(b, from, to)
	for _, x := range e.samples {
		isolate(x, b.Width/e.rate)
	}
	highest := min(highestRate*b.Width, s.grid.Rate/2)
	for _, seen := range s.rates.Search(e.samples, e.rate/highest, e.rate/(lowestRate*b.Width)) {
		known := func(l lead) bool { return math.Abs(l.rate*seen.Period/e.rate-1) < 0.005 }
		if len(leads) == maxLeads || slices.ContainsFunc(leads, known) {
			continue
		}
		seen = s.rates.Refine(e.samples, seen)
		leads = append(leads, lead{
			band: b, rate: e.rate / seen.Period, rateError: seen.Error, preamble: seen.Preamble, sure: seen.Sure,
			centre: math.Remainder(b.Centre+seen.Offset*e.rate, s.grid.Rate),
			start:  e.first + int64(seen.Start*s.grid.Rate/e.rate),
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
	level := inner[len(inner)/2]
	for g, bins := range groups {
		gain := 1 / float32(size)
		if powers[g] > 3*level {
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
