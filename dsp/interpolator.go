package dsp

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// An Interpolator filters samples by an impulse response in continuous time and
// reads the result at any instants, each rounded to 1/1024 of a sample. It is
// immutable, and safe for concurrent use.
type Interpolator struct {
	taps      kernel.Taps
	halfWidth int
}

// NewInterpolator tabulates g(t) for −halfWidth ≤ t < halfWidth, in input
// samples, and takes it to be 0 elsewhere. It panics if halfWidth is below 1.
func NewInterpolator(g func(t float64) float64, halfWidth int) *Interpolator {
	if halfWidth < 1 {
		panic("dsp: an interpolator's half width must be at least 1")
	}
	const phaseBits = 10
	return &Interpolator{tabulate(g, halfWidth, phaseBits), halfWidth}
}

// tabulate returns taps whose window starts halfWidth−1 samples before the last
// sample at or before the output.
func tabulate(g func(float64) float64, halfWidth, phaseBits int) kernel.Taps {
	return kernel.NewTaps(2*halfWidth, phaseBits, func(phase, k int) float64 {
		return g(math.Ldexp(float64(phase), -phaseBits) + float64(halfWidth-1-k))
	})
}

// Sample sets dst[n] to Σ x[k]·g(start + n·step − k), where x is 0 outside its
// range. dst must not overlap x. All of dst becomes 0 if step is negative, or if
// a time is NaN or beyond ±2³⁰.
func (p *Interpolator) Sample(dst, x []complex64, start, step float64) {
	p.sample(dst, x, start, step, 0)
}

// SampleLoosely is Sample, but that a time may be out by a further 1/1024 of a
// sample. That is about twice as quick where step or 1/step is all but whole.
func (p *Interpolator) SampleLoosely(dst, x []complex64, start, step float64) {
	p.sample(dst, x, start, step, 1<<(64-10)/3)
}

func (p *Interpolator) sample(dst, x []complex64, start, step float64, slip uint64) {
	if !(step >= 0 && math.Abs(start)+step*float64(len(dst)) <= 1<<30) {
		clear(dst)
		return
	}
	t, stride := kernel.TimeOf(start).Add(p.taps.HalfPhase()), kernel.TimeOf(step)
	t.Whole -= p.halfWidth - 1

	if n := t.StepsBefore(0, stride, len(dst)); n > 0 {
		p.taps.FilterEdge(dst[:n], x, t, stride)
		dst, t = dst[n:], t.Add(stride.Times(n))
	}
	n := t.StepsBefore(len(x)-p.taps.Width()+1, stride, len(dst))
	p.taps.FilterLoosely(dst[:n], x, t, stride, slip)
	if n < len(dst) {
		p.taps.FilterEdge(dst[n:], x, t.Add(stride.Times(n)), stride)
	}
}
