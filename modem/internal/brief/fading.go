package brief

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// A fading is a model of a path's gain: Rayleigh, with the Doppler spectrum of a
// second-order Butterworth filter. That is close to the ionosphere's Gaussian
// spectrum, and a Kalman smoother of two states estimates it exactly.
type fading struct {
	power  float64 // mean of |gain|²
	spread float64 // RMS Doppler shift, in cycles per symbol
}

// The spreads that are considered. At 100 Hz they are 0.004 and 6.4 Hz.
const (
	minSpread = 5e-5
	maxSpread = 0.08
)

// An observation is what some symbols tell of a gain, in information form: a
// measurement m with error variance v has weight 1/v and sum m/v.
type observation struct {
	sum    complex128
	weight float64
}

// An estimate is a gain, and the variance of its error.
type estimate struct {
	gain     complex128
	variance float64
}

// without returns the estimate that would have been made without o.
func (e estimate) without(o observation) estimate {
	scale := 1 / max(1-e.variance*o.weight, 1e-6)
	return estimate{gain: cx.Scale128(e.gain-cx.Scale128(o.sum, e.variance), scale), variance: e.variance * scale}
}

// A symmetric is a symmetric 2×2 matrix, over the gain g and its slope s.
type symmetric struct{ gg, gs, ss float64 }

// A matrix is a 2×2 matrix, by rows.
type matrix struct{ a, b, c, d float64 }

func (m matrix) transposed() matrix { return matrix{a: m.a, b: m.c, c: m.b, d: m.d} }

func (m matrix) apply(g, s complex128) (complex128, complex128) {
	return cx.Scale128(g, m.a) + cx.Scale128(s, m.b), cx.Scale128(g, m.c) + cx.Scale128(s, m.d)
}

// around returns m·p·mᵀ.
func (m matrix) around(p symmetric) symmetric {
	a, b := m.a*p.gg+m.b*p.gs, m.a*p.gs+m.b*p.ss
	c, d := m.c*p.gg+m.d*p.gs, m.c*p.gs+m.d*p.ss
	return symmetric{gg: a*m.a + b*m.b, gs: a*m.c + b*m.d, ss: c*m.c + d*m.d}
}

// transition takes gain and slope one cell on. The slope is scaled to the power of
// the gain, so that the state's covariance at rest is power times the identity.
func (f fading) transition() matrix {
	angle := 2 * math.Pi * f.spread * cellSymbols / math.Sqrt2
	sin, cos := math.Sincos(angle)
	decay := math.Exp(-angle)
	return matrix{a: decay * (cos + sin), b: decay * math.Sqrt2 * sin, c: -decay * math.Sqrt2 * sin, d: decay * (cos - sin)}
}

// A prediction is the gain of a cell given the cells before it.
type prediction struct {
	gain       complex128
	covariance symmetric
}

// filter runs the Kalman filter. It returns the logarithm of how much likelier the
// cells are with such a path than with none, and fills predictions unless it is nil.
func (f fading) filter(cells *[cellCount]observation, predictions *[cellCount]prediction) (evidence float64) {
	step := f.transition()
	p := symmetric{gg: f.power, ss: f.power}
	var gain, slope complex128
	determinant := 1.0
	for i, o := range cells {
		if predictions != nil {
			predictions[i] = prediction{gain: gain, covariance: p}
		}
		shrink := 1 / (1 + p.gg*o.weight)
		evidence += shrink * (2*cx.Dot128(gain, o.sum) - o.weight*cx.Norm128(gain) + p.gg*cx.Norm128(o.sum))
		determinant *= shrink
		if determinant < 1e-200 {
			evidence += math.Log(determinant)
			determinant = 1
		}

		innovation := cx.Scale128(o.sum-cx.Scale128(gain, o.weight), shrink)
		gain, slope = step.apply(gain+cx.Scale128(innovation, p.gg), slope+cx.Scale128(innovation, p.gs))
		p = step.around(symmetric{gg: p.gg*shrink - f.power, gs: p.gs * shrink, ss: p.ss - p.gs*p.gs*o.weight*shrink - f.power})
		p.gg += f.power
		p.ss += f.power
	}
	return evidence + math.Log(determinant)
}

// smooth returns the gain of each cell given all cells, by the backward recursion
// of Bryson and Frazier, which inverts no matrix.
func (f fading) smooth(cells *[cellCount]observation) (gains [cellCount]estimate) {
	var predictions [cellCount]prediction
	f.filter(cells, &predictions)
	step := f.transition()
	var pullGain, pullSlope complex128 // the gradient of the later cells' log-likelihood
	var curvature symmetric
	for i := cellCount - 1; i >= 0; i-- {
		o, p := cells[i], predictions[i].covariance
		shrink := 1 / (1 + p.gg*o.weight)
		leak := p.gs * o.weight * shrink
		back := matrix{a: step.a*shrink - step.b*leak, b: step.b, c: step.c*shrink - step.d*leak, d: step.d}.transposed()
		pullGain, pullSlope = back.apply(pullGain, pullSlope)
		pullGain += cx.Scale128(o.sum-cx.Scale128(predictions[i].gain, o.weight), shrink)
		curvature = back.around(curvature)
		curvature.gg += o.weight * shrink

		gains[i].gain = predictions[i].gain + cx.Scale128(pullGain, p.gg) + cx.Scale128(pullSlope, p.gs)
		gains[i].variance = max(p.gg-matrix{a: p.gg, b: p.gs}.around(curvature).gg, 0)
	}
	return gains
}
