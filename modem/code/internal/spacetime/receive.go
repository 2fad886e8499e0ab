package spacetime

import (
	"math"
	"math/cmplx"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/trellis"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/unitary"
)

// A receiver implements [code.Decoder] and [code.Demodulator].
type receiver struct {
	*Code
	trellis *trellis.Decoder
	metrics []float32 // by place in the run, then signal
	series  series
	weights []float64 // by look, for a differential code
	terms   [unitary.MaxLength]complex128
}

func (c *Code) newReceiver() *receiver {
	return &receiver{
		Code: c, trellis: c.run.NewDecoder(), series: c.tones.newSeries(),
		metrics: make([]float32, c.run.Blocks()*c.set.Size),
	}
}

// Decode implements [code.Decoder].
func (r *receiver) Decode(bits []byte, looks []code.Look) code.Effort {
	r.measure(looks, false)
	r.trellis.Viterbi(bits, r.metrics)
	return code.Effort{}
}

// Demodulate implements [code.Demodulator].
func (r *receiver) Demodulate(words []code.Reception) {
	for i := range words {
		w := &words[i]
		r.measure(w.Looks, true)
		w.Confidence = r.trellis.Soft(w.Extrinsic, w.Best, r.metrics, w.Prior)
		if !r.set.Differential() {
			r.estimate(w.Looks)
		}
	}
}

func (r *receiver) at(place int) []float32 { return r.metrics[place*r.set.Size:][:r.set.Size] }

// measure fills in the metrics: log-likelihoods if soft, and otherwise Sun's.
func (r *receiver) measure(looks []code.Look, soft bool) {
	if r.set.Differential() {
		r.weigh(looks, soft)
	}
	for block, place := range r.order {
		clear(r.series)
		for i := range looks {
			if r.set.Differential() {
				r.addChange(looks[i].Samples, block, r.weights[i])
			} else {
				r.addBlock(&looks[i], block, soft)
			}
		}
		r.tones.evaluate(r.at(place), r.series)
	}
}

// weigh gives each look of a differential code the factor v/σ²(2v+σ²) of its
// log-likelihood, for gains of variance v. It takes v from the look's power.
func (r *receiver) weigh(looks []code.Look, soft bool) {
	r.weights = r.weights[:0]
	for _, look := range looks {
		noise := float64(look.Noise)
		weight := 1 / noise
		if soft {
			v := max(float64(kernel.Energy(look.Samples))/float64(len(look.Samples))-noise, noise/8)
			weight /= 2 + noise/v
		}
		r.weights = append(r.weights, weight)
	}
}

// addChange adds weight·‖Y₀ + VᴴY₁‖² for two blocks in a row, less a constant.
func (r *receiver) addChange(samples []complex64, block int, weight float64) {
	length := r.set.Length()
	before, after := samples[block*length:][:length], samples[(block+1)*length:][:length]
	for t, tone := range r.tones.single {
		r.series.add(tone, scale(complex128(after[t])*cmplx.Conj(complex128(before[t])), 2*weight))
	}
}

// addBlock adds the log-likelihood of one block of a look, less a constant.
// The antennas' columns are orthogonal, each of energy e. So an antenna whose
// gain has mean μ and variance v, and whose column correlates to z, adds
//
//	(v·|z|²/σ² + 2·Re(z·μ*)) / (e·v + σ²).
//
// Without soft, it adds |z|²/σ².
func (r *receiver) addBlock(look *code.Look, block int, soft bool) {
	noise := float64(look.Noise)
	for m := range r.set.Antennas {
		quadratic, linear := 1/noise, complex128(0)
		if soft {
			prior := look.Prior[block*r.set.Antennas+m]
			share := 1 / (r.columnEnergy()*float64(prior.Var) + noise)
			quadratic *= float64(prior.Var) * share
			linear = scale(cmplx.Conj(complex128(prior.Mean)), 2*share)
		}
		terms := r.correlate(look.Samples, block, m)
		for t, a := range terms {
			r.series.add(r.tones.single[t], a*linear)
			a = scale(a, 2*quadratic)
			for s, tone := range r.tones.pair[t] {
				r.series.add(tone, a*cmplx.Conj(terms[s]))
			}
		}
	}
}

func (c *Code) columnEnergy() float64 { return float64(c.set.Length()) / float64(c.set.Antennas) }

// correlate returns the terms a[t] of z = Σ a[t]·ω^(−l·u[t]), the correlation
// of a block with antenna m's column of signal l.
func (r *receiver) correlate(samples []complex64, block, m int) []complex128 {
	column := r.symbol(0, m)
	terms, samples := r.terms[:len(column)], samples[block*len(column):][:len(column)]
	for t, x := range column {
		terms[t] = complex128(samples[t]) * cmplx.Conj(complex128(x))
	}
	return terms
}

// estimate writes the looks' posteriors, once the metrics have been replaced by
// probabilities. Given z, a gain has mean (v·z + σ²·μ)/(e·v + σ²) and variance
// v·σ²/(e·v + σ²); doubt about z adds to that variance.
func (r *receiver) estimate(looks []code.Look) {
	for block, place := range r.order {
		averaged := false
		for i := range looks {
			look := &looks[i]
			if len(look.Posterior) == 0 {
				continue
			}
			if !averaged {
				r.tones.average(r.series, r.at(place))
				averaged = true
			}
			for m := range r.set.Antennas {
				at := block*r.set.Antennas + m
				prior := look.Prior[at]
				z, doubt := r.moments(r.correlate(look.Samples, block, m))
				v, noise := float64(prior.Var), float64(look.Noise)
				share := 1 / (r.columnEnergy()*v + noise)
				mean := scale(z, v*share) + scale(complex128(prior.Mean), noise*share)
				variance := v * share * (noise + v*share*doubt)
				look.Posterior[at] = prior
				if variance+cx.Norm128(mean) < math.MaxFloat32 {
					look.Posterior[at] = code.Gain{Mean: complex64(mean), Var: float32(variance)}
				}
			}
		}
	}
}

// moments returns the mean and variance of z over the signals' posterior.
func (r *receiver) moments(terms []complex128) (mean complex128, variance float64) {
	for t, a := range terms {
		mean += a * r.series.conjugate(r.tones.single[t])
		variance += cx.Norm128(a)
		for s, tone := range r.tones.pair[t] {
			variance += 2 * real(a*cmplx.Conj(terms[s])*r.series.conjugate(tone))
		}
	}
	variance -= cx.Norm128(mean)
	if variance < 0 { // by rounding
		return mean, 0
	}
	return mean, variance
}

func scale(z complex128, k float64) complex128 { return complex(k*real(z), k*imag(z)) }
