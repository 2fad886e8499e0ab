package walsh

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

const (
	// A word's weight is at least e^lowestLog, which keeps products of weights
	// normal numbers. A sum below leastSum may be made of such stand-ins.
	lowestLog, leastSum = -60, 1e-18
	// maxMetric is far above any real log-likelihood, and safe to add in float32.
	maxMetric = 1e30
)

// Best returns the first index of the largest metric, passing over NaNs.
func Best(metrics []float32) int { return max(slices.Index(metrics, kernel.Max(metrics)), 0) }

// A Posterior turns the log-likelihoods of all words into a soft decision.
type Posterior struct {
	// Metrics holds the log-probability of each word, less any constant.
	Metrics []float32
	// Weights holds, after Decide, each word's probability over that of the best.
	Weights []float32

	bits   int
	folded []float32
}

// NewPosterior returns the posterior of words of so many bits.
func NewPosterior(bits int) *Posterior {
	return &Posterior{bits: bits, Metrics: make([]float32, 1<<bits), Weights: make([]float32, 1<<bits), folded: make([]float32, 1<<bits)}
}

// Start sets Metrics to the prior that the bits' LLRs give.
func (p *Posterior) Start(llrs []float32) {
	p.Metrics[0] = 0
	for j := range p.bits {
		llr := llrs[p.bits-1-j]
		zero, one := min(llr, 0), min(-llr, 0)
		low, high := p.Metrics[:1<<j], p.Metrics[1<<j:][:1<<j]
		for i, m := range low {
			low[i], high[i] = m+zero, m+one
		}
	}
}

// Decide uses up Metrics to write Best, Confidence and Extrinsic. If a metric is
// not finite it erases the word instead, leaves each look's channel belief at
// its prior, and returns false.
func (p *Posterior) Decide(r *code.Reception) (best int, ok bool) {
	best = Best(p.Metrics)
	top, lowest := p.Metrics[best], float32(0)
	for w, m := range p.Metrics {
		m -= top
		p.Metrics[w], p.Weights[w], lowest = m, max(m, lowestLog), min(lowest, m)
	}
	if !(lowest > -maxMetric && top < maxMetric) {
		clear(r.Extrinsic)
		clear(r.Best)
		r.Confidence = 0
		for _, look := range r.Looks {
			copy(look.Posterior, look.Prior)
		}
		return 0, false
	}
	kernel.Exp(p.Weights, p.Weights)
	WriteBits(r.Best[:p.bits], best)
	p.marginalise(r)
	return best, true
}

// marginalise folds the weights in half for each bit. Where all words on one
// side are negligible, the best of them stands for their sum, so that LLRs never
// saturate.
func (p *Posterior) marginalise(r *code.Reception) {
	copy(p.folded, p.Weights)
	metrics := p.Metrics // folded only as far as needed
	for j := range p.bits {
		half := len(p.folded) >> (j + 1)
		low, high := p.folded[:half], p.folded[half:][:half]
		var sums [2]float32
		for i, w := range high {
			sums[0], sums[1], low[i] = sums[0]+low[i], sums[1]+w, low[i]+w
		}
		llr := math.Log(float64(sums[0]) / float64(sums[1]))
		if min(sums[0], sums[1]) < leastSum {
			for n := len(metrics) / 2; n > half; n /= 2 {
				for i, m := range metrics[n:] {
					metrics[i] = max(metrics[i], m)
				}
				metrics = metrics[:n]
			}
			if sums[1] < leastSum {
				llr = math.Log(float64(sums[0])) - float64(kernel.Max(metrics[half:]))
			} else {
				llr = float64(kernel.Max(metrics[:half])) - math.Log(float64(sums[1]))
			}
		}
		r.Extrinsic[j] = float32(llr) - r.Prior[j]
	}
	r.Confidence = min(1/p.folded[0], 1)
}
