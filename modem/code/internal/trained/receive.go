package trained

import (
	"fmt"
	"math/cmplx"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/walsh"
)

func (t *trained) Decoders() []string { return []string{"auto"} }

func (t *trained) NewDecoder(name string) (code.Decoder, error) {
	if name != "auto" {
		return nil, fmt.Errorf("%s has no decoder %q; its only one is auto", t.spec, name)
	}
	return &receiver{trained: t, terms: make([]float32, 1<<t.shape.Bits)}, nil
}

func (t *trained) NewDemodulator() code.Demodulator {
	return &receiver{trained: t, terms: make([]float32, 1<<t.shape.Bits), posterior: walsh.NewPosterior(t.shape.Bits)}
}

// A receiver scores every word by −‖y − x∗h‖²/σ². Symbols, and products of two,
// are Walsh functions of the word's index, so one transform of their
// coefficients gives all the scores.
type receiver struct {
	*trained
	terms     []float32
	posterior *walsh.Posterior
}

// Decode takes the least-squares estimate from the training for the channel.
func (r *receiver) Decode(bits []byte, looks []code.Look) code.Effort {
	clear(r.terms)
	for _, look := range looks {
		r.addTerms(look.Samples, r.gram.inverse().times(r.correlate(look.Samples)), float64(look.Noise))
	}
	walsh.Transform(r.terms)
	walsh.WriteBits(bits[:r.shape.Bits], walsh.Best(r.terms))
	return code.Effort{}
}

// Demodulate joins the training with each look's prior, and counts what is still
// unknown of the channel as noise. The data never informs the estimate, so the
// posterior of a look is that of a pilot-aided receiver.
func (r *receiver) Demodulate(words []code.Reception) {
	for i := range words {
		clear(r.terms)
		for _, look := range words[i].Looks {
			noise := float64(look.Noise)
			precision := r.gram
			evidence := r.correlate(look.Samples)
			for p, prior := range look.Prior {
				weight := noise / float64(prior.Var)
				precision.at[p][p] += weight
				evidence[p] += complex(weight, 0) * complex128(prior.Mean)
			}
			covariance := precision.inverse()
			h := covariance.times(evidence)
			r.addTerms(look.Samples, h, noise*(1+covariance.trace()))
			for p := range look.Posterior {
				look.Posterior[p] = code.Gain{Mean: complex64(h[p]), Var: float32(noise * covariance.at[p][p])}
			}
		}
		walsh.Transform(r.terms)
		r.posterior.Start(words[i].Prior)
		kernel.Add(r.posterior.Metrics, r.terms)
		r.posterior.Decide(&words[i])
	}
}

// correlate returns Xᵀy over the samples that hold only training.
func (t *trained) correlate(y []complex64) (sums [maxTaps]complex128) {
	for p := range t.shape.Taps {
		for n := p; n < t.training; n++ {
			sums[p] += complex(t.sign[n-p], 0) * complex128(y[n])
		}
	}
	return sums
}

func (r *receiver) addTerms(y []complex64, h [maxTaps]complex128, noise float64) {
	for n, mask := range r.mask {
		for p := range r.shape.Taps {
			weight := cmplx.Conj(h[p]) * complex(2*r.sign[n]/noise, 0)
			r.terms[mask] += float32(real(weight * complex128(y[n+p])))
			for lag := 1; lag <= p && n+lag < len(r.mask); lag++ {
				r.terms[mask^r.mask[n+lag]] -= float32(real(weight*h[p-lag]) * r.sign[n+lag])
			}
		}
	}
	r.terms[0] *= 0 // the same for every word; a NaN still spreads to all
}
