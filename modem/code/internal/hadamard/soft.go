package hadamard

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

const (
	// negligible is the log-probability, below that of the best word, at which a
	// word is left out of sums.
	negligible = -20
	// maxMetric is far above any real log-likelihood, and safe to add in float32.
	maxMetric = 1e30
)

// A demodulator computes the exact posterior of every word. With the belief
// h ~ CN(μ, v), a block of N symbols whose correlation with word r is z gives
//
//	ln p(y | r) = (v·|z|²/σ² + 2·Re(z·μ*)) / (σ² + N·v) + a constant,
//	h | y, r    ~ CN((v·z + σ²·μ) / (σ² + N·v),  v·σ² / (σ² + N·v)).
type demodulator struct {
	code             *hadamard
	correlations     []complex64 // by look, then word
	metrics, weights []float32   // by word
}

func (h *hadamard) NewDemodulator() code.Demodulator {
	return &demodulator{code: h, metrics: make([]float32, h.words()), weights: make([]float32, h.words())}
}

func (d *demodulator) Demodulate(words []code.Reception) {
	for i := range words {
		r := &words[i]
		d.score(r)
		best := largest(d.metrics)
		total := d.weigh(d.metrics[best])
		if !(total >= 1 && d.metrics[best] < maxMetric) {
			d.erase(r)
			continue
		}
		d.code.writeBits(r.Best, best)
		r.Confidence = 1 / total
		for l, look := range r.Looks {
			if len(look.Posterior) > 0 {
				look.Posterior[0] = d.gain(look, d.correlationsOf(l), best, total)
			}
		}
		d.marginalise(r, d.metrics[best])
	}
}

func (d *demodulator) correlationsOf(look int) []complex64 {
	return d.correlations[look*len(d.metrics):][:len(d.metrics)]
}

// score sets metrics to the log-posterior of each word, less a constant.
func (d *demodulator) score(r *code.Reception) {
	metrics := d.metrics
	metrics[0] = 0
	for j := range d.code.bits {
		llr := r.Prior[d.code.bits-1-j]
		for i, m := range metrics[:1<<j] {
			metrics[1<<j+i], metrics[i] = m-max(llr, 0), m+min(llr, 0)
		}
	}
	d.correlations = slices.Grow(d.correlations[:0], len(r.Looks)*len(metrics))
	d.correlations = d.correlations[:len(r.Looks)*len(metrics)]
	for l, look := range r.Looks {
		correlations, prior := d.correlationsOf(l), look.Prior[0]
		correlateFast(correlations, d.code.blocks[look.Part], look.Samples)
		spread := look.Noise + float32(len(d.code.blocks[0]))*prior.Var
		square, re, im := prior.Var/spread/look.Noise, 2*real(prior.Mean)/spread, 2*imag(prior.Mean)/spread
		for w, z := range correlations {
			metrics[w] += real(z)*(square*real(z)+re) + imag(z)*(square*imag(z)+im)
		}
	}
}

// weigh sets weights to the posterior over that of the best word, and returns
// their sum, which is NaN if any metric is.
func (d *demodulator) weigh(top float32) (total float32) {
	for w, m := range d.metrics {
		if m-top < negligible {
			d.weights[w] = 0
			continue
		}
		d.weights[w] = float32(math.Exp(float64(m - top)))
		total += d.weights[w]
	}
	return total
}

// gain returns the posterior moments of one look's channel. Correlations are
// taken about that of the best word, so that their variance does not cancel.
func (d *demodulator) gain(look code.Look, correlations []complex64, best int, total float32) code.Gain {
	var re, im, square float32
	for w, weight := range d.weights {
		z := correlations[w] - correlations[best]
		re, im, square = re+weight*real(z), im+weight*imag(z), square+weight*power(z)
	}
	shift, prior := complex(re/total, im/total), look.Prior[0]
	spread := look.Noise + float32(len(d.code.blocks[0]))*prior.Var
	fromData, fromPrior := prior.Var/spread, look.Noise/spread
	return code.Gain{
		Mean: complex(fromData, 0)*(correlations[best]+shift) + complex(fromPrior, 0)*prior.Mean,
		Var:  fromPrior*prior.Var + fromData*fromData*max(square/total-power(shift), 0),
	}
}

// marginalise writes the extrinsic LLRs, folding metrics and weights in half
// for each bit. Where all words on one side are negligible, the best of them
// stands for their sum, so that LLRs never saturate.
func (d *demodulator) marginalise(r *code.Reception, top float32) {
	for j := range d.code.bits {
		half := len(d.metrics) >> (j + 1)
		m0, m1, w0, w1 := d.metrics[:half], d.metrics[half:][:half], d.weights[:half], d.weights[half:][:half]
		var sum0, sum1 float32
		for i := range half {
			sum0, sum1 = sum0+w0[i], sum1+w1[i]
			w0[i] += w1[i]
		}
		var llr float32
		switch {
		case sum1 == 0:
			llr = ln(sum0) + top - m1[largest(m1)]
		case sum0 == 0:
			llr = m0[largest(m0)] - top - ln(sum1)
		default:
			llr = ln(sum0 / sum1)
		}
		for i := range half {
			m0[i] = max(m0[i], m1[i])
		}
		if r.Extrinsic[j] = llr - r.Prior[j]; !(max(r.Extrinsic[j], -r.Extrinsic[j]) < maxMetric) {
			r.Extrinsic[j] = 0
		}
	}
}

func ln(x float32) float32 { return float32(math.Log(float64(x))) }

// erase reports that the samples say nothing, as when they are not finite.
func (d *demodulator) erase(r *code.Reception) {
	clear(r.Extrinsic)
	clear(r.Best)
	r.Confidence = 0
	for _, look := range r.Looks {
		copy(look.Posterior, look.Prior)
	}
}
