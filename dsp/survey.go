package dsp

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

const (
	surveySamples = 4096
	surveyBlocks  = surveySamples / cleanBlock

	// A bin is judged against the bands on either side of its own.
	bandBins = 64
	bands    = surveySamples / bandBins

	// peakOverFloor is passed by a carrier from about 17 dB below the noise.
	peakOverFloor = 36

	// Known symbols that recur in a burst make a comb of lines, which must stay.
	// A line with combLines others of its order is a carrier only if it holds
	// combShare of all power.
	combLines = 4
	combShare = 0.08
)

// A survey looks for carriers in the spectrum of a stretch of samples.
type survey struct {
	fft            *FFT
	weights        [surveyBlocks]float32
	weighted, bins []complex64
	power          []float32
}

func newSurvey() survey {
	return survey{
		fft:      NewFFT(surveySamples),
		weighted: make([]complex64, surveySamples),
		bins:     make([]complex64, surveySamples),
		power:    make([]float32, surveySamples),
	}
}

// find appends the steady carriers in x to known, strongest first, with their amplitudes
// at sample at. It subtracts each from x, to uncover the next.
func (s *survey) find(known carriers, x []complex64, at int) carriers {
	x = x[:len(x)/cleanBlock*cleanBlock]
	old := len(known)
	for len(known) < maxCarriers && s.weigh(x) {
		s.fft.Forward(s.bins, s.weighted)
		kernel.Power(s.power, s.bins)
		bin, ok := s.strongestLine()
		if !ok {
			break
		}
		c := s.fit(x, float64(bin)/surveySamples)
		c.amplitude *= cx.Phasor(c.frequency * float64(at))
		known = append(known, c)
	}
	// The lines weaker than an unsteady one may be its sidebands.
	unsteady := slices.IndexFunc(known[old:], func(c carrier) bool { return !s.steady(x, &c) })
	if unsteady >= 0 {
		return known[:old+unsteady]
	}
	return known
}

// weigh scales each block of x by the inverse of its power, as befits noise of
// changing level, so that bursts and impulses hide no carrier. The quietest
// quarter count alike. It reports whether there is enough to survey.
func (s *survey) weigh(x []complex64) bool {
	var storage [surveyBlocks]float32
	energies := storage[:0]
	clear(s.weights[:])
	for b := range len(x) / cleanBlock {
		if e := kernel.Energy(x[b*cleanBlock:][:cleanBlock]); e > 1e-30 {
			s.weights[b] = e
			energies = append(energies, e)
		}
	}
	if len(energies) < surveyBlocks/8 {
		return false
	}
	slices.Sort(energies)
	quiet := energies[len(energies)/4]
	unit := float32(math.Sqrt(float64(quiet)))
	clear(s.weighted)
	for b, e := range s.weights {
		if e > 0 {
			s.weights[b] = unit / max(e, quiet)
			kernel.Scale(s.weighted[b*cleanBlock:][:cleanBlock], x[b*cleanBlock:], s.weights[b])
		}
	}
	return true
}

// strongestLine returns the bin of the strongest carrier in s.power, if any.
func (s *survey) strongestLine() (bin int, ok bool) {
	var peaks, sums, floors [bands]float32
	var total float32
	for b := range bands {
		peaks[b] = kernel.Max(s.power[b*bandBins:][:bandBins])
		sums[b] = kernel.Energy(s.bins[b*bandBins:][:bandBins])
		total += sums[b]
	}
	best := 0
	for b, peak := range peaks {
		// The last term keeps rounding errors in an empty band from counting.
		floors[b] = max(sums[(b+1)%bands], sums[(b+bands-1)%bands], 1e-6*total) / bandBins
		if peak > peakOverFloor*floors[b] && (!ok || peak > peaks[best]) {
			best, ok = b, true
		}
	}
	if !ok {
		return 0, false
	}
	others := -1
	for b, peak := range peaks {
		if peak > peakOverFloor/4*floors[b] && peak > peaks[best]/4 {
			others++
		}
	}
	if others >= combLines && peaks[best] < combShare*total {
		return 0, false
	}
	return best*bandBins + slices.Index(s.power[best*bandBins:], peaks[best]), true
}

// fit returns the carrier within a bin of the given frequency that best explains
// x, with its amplitude at sample 0, and subtracts it.
func (s *survey) fit(x []complex64, frequency float64) carrier {
	c := carrier{frequency: frequency, phaseVar: 0.1, frequencyVar: 1e-4, quiet: math.Inf(1)}
	var sums [surveyBlocks]complex128
	correlate := func() {
		c.tune()
		for b := range sums {
			sums[b] = complex128(kernel.DotConj(s.weighted[b*cleanBlock:][:cleanBlock], c.wave[:]))
		}
	}
	spectrum := func(frequency float64) (sum complex128) {
		turn := cx.Phasor(-frequency * cleanBlock)
		for _, v := range slices.Backward(sums[:]) {
			sum = sum*turn + v
		}
		return sum
	}
	correlate()
	for step := 0.5 / surveySamples; step > 1e-4/surveySamples; step /= 2 {
		c.frequency += math.Copysign(step, cmplx.Abs(spectrum(c.frequency+step/4))-cmplx.Abs(spectrum(c.frequency-step/4)))
	}
	correlate()
	var weight float64
	for _, w := range s.weights {
		weight += cleanBlock * float64(w)
	}
	c.amplitude = spectrum(c.frequency) / complex(weight, 0)

	for b, w := range s.weights {
		if w > 0 {
			start := c.amplitude * cx.Phasor(c.frequency*float64(b*cleanBlock))
			kernel.AddTimes(x[b*cleanBlock:][:cleanBlock], c.wave[:], complex64(-start))
		}
	}
	return c
}

// steady reports whether a carrier has left little of itself in x. Keyed and shifting tones
// leave much, and to follow them block by block would splatter them over the whole band.
func (s *survey) steady(x []complex64, c *carrier) bool {
	const (
		mostLeft = 0.25 // of the carrier's power

		// What is left counts only at this many times the share that noise has there.
		distinct = 5
	)
	var narrow, all, weight float64
	for b, w := range s.weights {
		if w > 0 {
			block := x[b*cleanBlock:][:cleanBlock]
			narrow += float64(w) * cx.Norm128(complex128(kernel.DotConj(block, c.wave[:]))) / cleanBlock
			all += float64(w * kernel.Energy(block))
			weight += float64(w) * cleanBlock
		}
	}
	return narrow < mostLeft*cx.Norm128(c.amplitude)*weight || narrow*cleanBlock < distinct*all
}
