package estimate

import (
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// shortenSteps scales down the correlations of the windows in which they would overshoot.
//
// Each path's correlation moves its gain as if no other path moved. That holds for random
// symbols. But a self-orthogonal word may be much like itself two symbols on, and three
// paths that all make up for the same residual then drive each other ever further off.
// The best length of a step is its energy for random symbols over its true energy.
func (c *Channel) shortenSteps(rx int, sent [][]complex64) {
	const overshoot = 1.5 // a step that is longer than the best by less still converges quickly
	for i, variance := range c.Residuals(rx) {
		if variance == 0 {
			continue
		}
		w := c.observed(i)
		for tx, row := range sent {
			var steps [acquire.MaxPaths]complex64 // by path, times the symbols' energy
			var assumed float32
			for s, shape := range c.shapes[tx] {
				site := c.Process(rx, tx, s).Sites[i]
				assumed += cx.Norm(site.Weighted) * site.Precision
				for path, weight := range shape[:min(len(shape), len(steps))] {
					steps[path] += cx.Scale(site.Weighted, weight)
				}
			}
			actual := assumed + c.crossEnergy(steps[:min(len(c.delays), len(steps))], row[w.Start:w.End()])
			if actual <= overshoot*assumed {
				continue
			}
			for s := range c.shapes[tx] {
				site := &c.Process(rx, tx, s).Sites[i]
				site.Weighted = cx.Scale(site.Weighted, assumed/actual)
			}
		}
	}
}

// crossEnergy returns the energy that paths with some gains add by the autocorrelation of
// the symbols x, at lags other than 0.
func (c *Channel) crossEnergy(gains, x []complex64) (energy float32) {
	const longest = 32
	var correlations [longest]complex64 // Σ x[k]·x[k+lag]*, or 0 until it is needed
	for p, gain := range gains {
		for q, other := range gains {
			apart := c.delays[p] - c.delays[q]
			if apart <= 0 {
				continue
			}
			for lag := max(int(apart), 1); lag <= int(apart)+1 && lag < min(len(x), longest); lag++ {
				if correlations[lag] == 0 {
					correlations[lag] = kernel.DotConj(x[:len(x)-lag], x[lag:])
				}
				energy += 2 * float32(c.pulse.Overlap(apart-float64(lag))) * cx.Dot(cx.Mul(gain, correlations[lag]), other)
			}
		}
	}
	return energy
}
