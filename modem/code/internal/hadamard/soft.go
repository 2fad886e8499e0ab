package hadamard

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/walsh"
)

// A demodulator computes the exact posterior of every word. With the belief
// h ~ CN(μ, v), a block of N symbols whose correlation with word r is z gives
//
//	ln p(y | r) = (v·|z|²/σ² + 2·Re(z·μ*)) / (σ² + N·v) + a constant,
//	h | y, r    ~ CN((v·z + σ²·μ) / (σ² + N·v),  v·σ² / (σ² + N·v)).
type demodulator struct {
	code         *hadamard
	correlations []complex64 // by look, then word
	posterior    *walsh.Posterior
}

func (h *hadamard) NewDemodulator() code.Demodulator {
	return &demodulator{code: h, posterior: walsh.NewPosterior(h.bits)}
}

func (d *demodulator) Demodulate(words []code.Reception) {
	for i := range words {
		r := &words[i]
		d.score(r)
		best, ok := d.posterior.Decide(r)
		for l, look := range r.Looks {
			if ok && len(look.Posterior) > 0 {
				look.Posterior[0] = d.gain(look, d.correlationsOf(l), best, r.Confidence)
			}
		}
	}
}

func (d *demodulator) correlationsOf(look int) []complex64 {
	return d.correlations[look*d.code.words():][:d.code.words()]
}

// score sets metrics to the log-posterior of each word, less a constant.
func (d *demodulator) score(r *code.Reception) {
	d.posterior.Start(r.Prior)
	metrics := d.posterior.Metrics
	d.correlations = slices.Grow(d.correlations[:0], len(r.Looks)*len(metrics))
	d.correlations = d.correlations[:len(r.Looks)*len(metrics)]
	for l, look := range r.Looks {
		correlations, prior := d.correlationsOf(l), look.Prior[0]
		correlateFast(correlations, d.code.blocks[look.Part], look.Samples)
		spread := look.Noise + float32(len(d.code.blocks[0]))*prior.Var
		square := prior.Var / spread / look.Noise
		re := 2 * real(prior.Mean) / spread
		im := 2 * imag(prior.Mean) / spread
		for w, z := range correlations {
			metrics[w] += real(z)*(square*real(z)+re) + imag(z)*(square*imag(z)+im)
		}
	}
}

// gain returns the posterior moments of one look's channel. Correlations are
// taken about that of the best word, so that their variance does not cancel.
func (d *demodulator) gain(look code.Look, correlations []complex64, best int, confidence float32) code.Gain {
	var re, im, square float32
	centre := correlations[best]
	for w, weight := range d.posterior.Weights {
		z := correlations[w] - centre
		re += weight * real(z)
		im += weight * imag(z)
		square += weight * cx.Norm(z)
	}
	shift, prior := complex(re*confidence, im*confidence), look.Prior[0]
	spread := look.Noise + float32(len(d.code.blocks[0]))*prior.Var
	fromData, fromPrior := prior.Var/spread, look.Noise/spread
	return code.Gain{
		Mean: complex(fromData, 0)*(centre+shift) + complex(fromPrior, 0)*prior.Mean,
		Var:  fromPrior*prior.Var + fromData*fromData*max(square*confidence-cx.Norm(shift), 0),
	}
}
