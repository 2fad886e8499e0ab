// Package phy describes what can be on the air: pulses, preambles and modes. Each
// kind is one table, and a row holds the receiver's thresholds too. The stages take
// these as values and name none of them. Time is in symbols.
package phy

import (
	"math"

	"github.com/pilotless-sdr/pilotless/dsp"
)

// A Pulse is the shape of a symbol: a root raised cosine, tapered so that cutting it
// off spills no power beside the channel. It is immutable.
type Pulse struct {
	Rolloff   float64 // the excess bandwidth
	Tail      int     // how long it lasts on each side of its centre
	TaperFrom float64 // where it starts to fade out

	// Reach is the distance from which two pulses count as orthogonal: beyond it
	// their overlap stays under 4e-4.
	Reach int

	// The receiver keeps so many symbols on each side of the centre: in its matched
	// filter, and where it rebuilds a signal. What it cuts off lies at least 44 dB and
	// 50 dB down.
	MatchedTail, ShapingTail int

	// FlatBand is how far from the carrier, in symbol rates, a receiver must be flat.
	// Beyond it the pulse has at most 0.1% of its energy.
	FlatBand float64

	// Clipped says that a burst's peaks are brought down to its mode's ceiling.
	Clipped bool

	overlaps []float64 // at overlapSteps per symbol, up to Reach
}

var (
	// WidePulse is that of a waveform which is set by its symbol rate.
	WidePulse = newPulse(Pulse{Rolloff: 0.35, Tail: 18, TaperFrom: 3, Reach: 10, MatchedTail: 6, ShapingTail: 8, FlatBand: 0.6})

	// NarrowPulse is that of a waveform which is set by its bandwidth. It has −34 dB of
	// its energy outside 16/15 symbol rates, which leaves room for the chance of a short burst.
	NarrowPulse = newPulse(Pulse{Rolloff: 0.09, Tail: 24, TaperFrom: 16, Reach: 26, MatchedTail: 20, ShapingTail: 20, FlatBand: 0.545, Clipped: true})
)

// Pulses lists every pulse.
var Pulses = []*Pulse{WidePulse, NarrowPulse}

const overlapSteps = 256

// newPulse completes a row of the table.
func newPulse(p Pulse) *Pulse {
	shape := make([]float64, p.Tail*overlapSteps)
	for i := range shape {
		shape[i] = p.At(float64(i) / overlapSteps)
	}
	// The pulse is band-limited, so two samples per symbol give the integral.
	p.overlaps = make([]float64, p.Reach*overlapSteps+1)
	for lag := range p.overlaps {
		for i := overlapSteps/2 - len(shape); i+lag < len(shape); i += overlapSteps / 2 {
			p.overlaps[lag] += shape[max(i, -i)] * shape[max(i+lag, -i-lag)] / 2
		}
	}
	return &p
}

// At returns the pulse at some time from its centre. It has unit energy.
func (p *Pulse) At(t float64) float64 {
	faded := min(max((math.Abs(t)-p.TaperFrom)/(float64(p.Tail)-p.TaperFrom), 0), 1)
	return dsp.RootRaisedCosine(t, p.Rolloff) * (1 + math.Cos(math.Pi*faded)) / 2
}

// Overlap returns the inner product of two pulses t apart, which is what the
// matched filter gives t away from a symbol: close to a raised cosine.
func (p *Pulse) Overlap(t float64) float64 {
	x := math.Abs(t) * overlapSteps
	if !(x < float64(len(p.overlaps)-1)) {
		return 0
	}
	i := int(x)
	return p.overlaps[i] + (p.overlaps[i+1]-p.overlaps[i])*(x-float64(i))
}

// Slope returns the derivative of Overlap.
func (p *Pulse) Slope(t float64) float64 {
	const h = 2.0 / overlapSteps
	return (p.Overlap(t+h) - p.Overlap(t-h)) / (2 * h)
}

// NewResampler returns an interpolator that leaves a band-limited signal as it is: a sinc
// under a Hann window, of so many samples to each side.
func NewResampler(tail int) *dsp.Interpolator {
	sinc := &Pulse{Tail: tail}
	return dsp.NewInterpolator(sinc.At, tail)
}
