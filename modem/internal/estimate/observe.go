package estimate

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/track"
)

// leastNoise keeps a noiseless signal of unit power from dividing by 0.
const leastNoise = 1e-9

// Observe measures the noise, and replaces every site by what its window shows.
// residual comes from Subtract. doubts, if not nil, holds for each window the
// summed variance of its soft symbols.
//
// A site is the present gain plus what the residual still correlates with the
// symbols. Paths leak into each other's sites by what is left of them, so a few
// rounds of Subtract, Observe and Smooth converge on the joint estimate.
func (c *Channel) Observe(residual *acquire.Signal, sent [][]complex64, doubts []float32) {
	clear(c.sites)
	clear(c.residuals)
	if residual.BreaksBefore(math.Inf(1)) > 0 {
		const age = 1e6 // symbols, over which any channel forgets
		for i, time := range c.times {
			c.ages[i] = time + age*float64(residual.BreaksBefore(time))
		}
	}
	for rx := range c.rx {
		c.runs(sent, func(first, end int, span acquire.Window) { c.correlate(residual, sent, rx, first, end, span) })
		c.Noise[rx] = c.usualNoise(rx, doubts)
		if doubts == nil && len(c.delays) > 2 { // between two paths the rounds always converge
			c.shortenSteps(rx, sent)
		}
		c.weigh(rx, doubts)
	}
	for i := range c.processes {
		if p := &c.processes[i]; p.Power == 0 {
			p.Power = meanPower(p.Sites)
		}
	}
}

// correlate fills the sites of some windows as if the noise were 1 and the gains
// 0, and records the variance that no gain would explain.
func (c *Channel) correlate(residual *acquire.Signal, sent [][]complex64, rx, first, end int, span acquire.Window) {
	const leastKept = 0.3 // of a window, after erasures
	c.read = scratch.Sized(c.read, span.Length)
	variances := c.Residuals(rx)
	for path, delay := range c.delays {
		residual.Read(c.read, rx, float64(span.Start)+delay)
		for i := first; i < end; i++ {
			w := c.observed(i)
			y := c.read[w.Start-span.Start:][:w.Length]
			kept := residual.Kept(w)
			if kept < leastKept {
				continue
			}
			left, freedom := kernel.Energy(y), kept*float32(w.Length)
			for tx, row := range sent {
				x := row[w.Start:w.End()]
				energy := kept * kernel.Energy(x)
				if energy == 0 {
					continue
				}
				sum := kernel.DotConj(y, x)
				left, freedom = left-cx.Norm(sum)/energy, freedom-1
				for s, shape := range c.shapes[tx] {
					site := &c.Process(rx, tx, s).Sites[i]
					site.Weighted, site.Precision = site.Weighted+cx.Scale(sum, shape[path]), energy
				}
			}
			if freedom >= 1 {
				variances[i] += max(left/freedom, leastNoise) / float32(len(c.delays))
			}
		}
	}
}

// PowerIn returns the power that arrives in a window if the symbols have unit power.
func (c *Channel) PowerIn(rx, window int) (sum float32) {
	for i := rx * c.tx * len(c.shapes[0]); i < (rx+1)*c.tx*len(c.shapes[0]); i++ {
		sum += cx.Norm(c.means[i*len(c.times)+window])
	}
	return sum / float32(c.tx)
}

// usualNoise returns the typical variance of the windows whose symbols are sure.
func (c *Channel) usualNoise(rx int, doubts []float32) float32 {
	c.sure = c.sure[:0]
	for i, variance := range c.Residuals(rx) {
		if variance > 0 && (doubts == nil || doubts[i] == 0) {
			c.sure = append(c.sure, variance)
		}
	}
	return Typical(c.sure)
}

// Typical returns the mean of some variances, leaving out those far from the
// median: under an impulse or a neighbour, or in a gap in the recording. It
// reorders them.
func Typical(variances []float32) float32 {
	const above, below = 2.5, 30
	if len(variances) == 0 {
		return leastNoise
	}
	slices.Sort(variances)
	// A gap must not pass for the rule, even if it is the larger part.
	quiet, _ := slices.BinarySearch(variances, 100*leastNoise)
	variances = variances[min(quiet, len(variances)-1):]
	median := variances[len(variances)/2]
	var sum, count float32
	for _, v := range variances {
		if v <= above*median && v >= median/below {
			sum, count = sum+v, count+1
		}
	}
	return max(sum/max(count, 1), leastNoise)
}

// weigh turns the correlations into likelihoods.
func (c *Channel) weigh(rx int, doubts []float32) {
	for i, variance := range c.Residuals(rx) {
		var doubt float32
		if doubts != nil {
			doubt = doubts[i]
		}
		noise := max(c.Noise[rx]+c.PowerIn(rx, i)*doubt/float32(c.windows[i].Length), variance)
		for tx := range c.tx {
			for s := range c.shapes[tx] {
				site, gain := &c.Process(rx, tx, s).Sites[i], c.mean(rx, tx, s)[i]
				if site.Precision == 0 {
					continue
				}
				// Soft symbols lean towards the noise that they were decided in, which adds the
				// gain times their variance to the correlation. This is the EM step.
				own := doubt / float32(c.tx)
				gain += cx.Scale(site.Weighted-cx.Scale(gain, own), 1/(site.Precision+own))
				site.Precision /= noise
				site.Weighted = cx.Scale(gain, site.Precision)
			}
		}
	}
}

// meanPower estimates E|g|² from the sites, but no lower than they can resolve.
func meanPower(sites []track.Site) float64 {
	var power, precision, count float64
	for _, s := range sites {
		if s.Precision > 0 {
			power += float64(cx.Norm(s.Weighted) / s.Precision)
			precision += float64(s.Precision)
			count++
		}
	}
	return max(power-count, count/50, leastNoise) / max(precision, 1)
}

// smooth makes the gains from the sites. Without a Motion it tries every Doppler
// spread; with one, only those near it.
func (c *Channel) smooth(t *track.Tracker) {
	c.Motion = t.Fit(c.ages, c.processes, c.Motion)
	t.Smooth(c.ages, c.processes, c.Motion)
	clear(c.errors)
	for i, p := range c.processes {
		means, errors := scratch.Chunk(c.means, i, len(c.times)), c.Errors(i/(c.tx*len(c.shapes[0])))
		for w, site := range p.Sites {
			prior := p.Cavity[w]
			shrink := 1 / (1 + site.Precision*prior.Var)
			means[w] = cx.Scale(prior.Mean+cx.Scale(site.Weighted, prior.Var), shrink)
			errors[w] += prior.Var * shrink / float32(c.tx)
		}
	}
	c.mix()
}
