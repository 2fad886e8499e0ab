package burst

import (
	"math"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/dsp/kernel"
)

const (
	// Rolloff is the excess bandwidth of the pulse.
	Rolloff = 0.35

	// PulseTail is how many symbols the pulse lasts on each side of its centre.
	PulseTail = 18

	// taperFrom is where the pulse starts to fade out.
	taperFrom = 3

	// matchedTail is the same for the matched filter.
	matchedTail = 6
)

// Pulse is a root raised cosine, tapered so that cutting it off spills
// no power beside the channel. Time is in symbols.
func Pulse(t float64) float64 {
	outer := min(max((math.Abs(t)-taperFrom)/(PulseTail-taperFrom), 0), 1)
	return dsp.RootRaisedCosine(t, Rolloff) * (1 + math.Cos(math.Pi*outer)) / 2
}

// A Filter is the matched filter at some number of samples per symbol. It is
// immutable.
type Filter struct {
	samplesPerSymbol float64
	interpolator     *dsp.Interpolator
}

// NewFilter returns the filter, which leaves the variance of white noise as it is.
func NewFilter(samplesPerSymbol int) *Filter {
	n := float64(samplesPerSymbol)
	pulse := func(t float64) float64 { return Pulse(t/n) / math.Sqrt(n) }
	return &Filter{n, dsp.NewInterpolator(pulse, matchedTail*samplesPerSymbol)}
}

// Timing says where a burst lies in a block of samples.
type Timing struct {
	Origin float64 // the sample at which symbol 0 arrives by the first tap
	Step   float64 // samples per symbol, by the sender's clock
	Offset float64 // carrier offset, cycles per symbol
}

// A signal is the samples of one burst with the carrier offset taken out.
type signal struct {
	Timing
	filter  *Filter
	samples [][]complex64 // per receive antenna
}

// newSignal takes over samples, and scales them to unit power so that nothing
// later depends on the input level.
func newSignal(f *Filter, samples [][]complex64, t Timing) signal {
	s := signal{Timing: Timing{Origin: t.Origin, Step: t.Step}, filter: f, samples: samples}
	energy := 1e-34
	for _, x := range samples {
		energy += float64(kernel.Energy(x))
	}
	gain := float32(math.Sqrt(float64(len(samples)*len(samples[0])) / energy))
	for _, x := range samples {
		kernel.Scale(x, x, gain)
	}
	s.tune(t.Offset)
	return s
}

// tune takes out a further carrier offset, in cycles per symbol.
func (s *signal) tune(offset float64) {
	s.Offset += offset
	for _, x := range s.samples {
		dsp.Rotate(x, x, 0, -offset/s.filter.samplesPerSymbol)
	}
}

// mirror swaps the sidebands.
func (s *signal) mirror() {
	for _, x := range s.samples {
		for i, v := range x {
			x[i] = complex(real(v), -imag(v))
		}
	}
}

// read fills dst with the matched filter's output at successive symbols, from a
// time given in symbols.
func (s *signal) read(dst []complex64, antenna int, from float64) {
	s.filter.interpolator.Sample(dst, s.samples[antenna], s.Origin+from*s.Step, s.Step)
}

// drift returns the error of the sender's clock, in symbols per symbol.
func (s *signal) drift() float64 { return s.Step/s.filter.samplesPerSymbol - 1 }
