package tree

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// A form is the log-likelihood of one tree's words, given some looks:
//
//	‖Σ bₙ·aₙ‖² + Σ bₙ·linear[n] + bias.
//
// Each gain of each look adds two real dimensions to the vectors aₙ.
type form struct {
	signs, dims int
	a           []float64 // aₙ is a[n·dims:][:dims]
	linear      [MaxSigns]float64
	bias        float64
	fits        []fit // by look, then span
}

// setForm fills f for a tree. Without priors the form is Σ‖P_B·y‖²/σ², the
// metric of joint word and channel estimation.
func (c *Code) setForm(f *form, tree int, looks []code.Look, priors bool) {
	spans := c.spans[tree]
	f.signs, f.dims = c.design.Signs, 2*c.gains*len(spans)*len(looks)
	f.a, f.fits = zeroed(f.a, f.signs*f.dims), zeroed(f.fits, len(spans)*len(looks))
	f.linear, f.bias = [MaxSigns]float64{}, 0
	for l, look := range looks {
		noise := float64(look.Noise)
		for s := range spans {
			slot := l*len(spans) + s
			fit := &f.fits[slot]
			if priors {
				fit.setPrior(&spans[s].gram, noise, look.Prior[s*c.gains:][:c.gains])
			} else {
				fit.factor(&spans[s].gram, c.gains)
			}
			f.bias += fit.bias
			var root [MaxSpanGains]float64
			for i := range c.gains {
				root[i] = math.Sqrt(fit.d[i] / noise)
			}
			for _, t := range spans[s].terms {
				y := scale(complex128(look.Samples[t.sample]), t.weight)
				a := f.a[t.sign*f.dims+2*c.gains*slot:]
				for i := t.gain; i < c.gains; i++ {
					k := root[i] * fit.r[i][t.gain]
					a[2*i] += k * real(y)
					a[2*i+1] += k * imag(y)
				}
				f.linear[t.sign] += 2 / noise * inner(fit.offset[t.gain], y)
			}
		}
	}
}

// at evaluates the form.
func (f *form) at(word uint64) float64 {
	total := f.bias
	for n := range f.signs {
		total += signAt(word, f.signs, n) * f.linear[n]
	}
	for d := range f.dims {
		var sum float64
		for n := range f.signs {
			sum += signAt(word, f.signs, n) * f.a[n*f.dims+d]
		}
		total += sum * sum
	}
	return total
}

// zeroed returns n zero values, in the memory of s if they fit.
func zeroed[S ~[]E, E float64 | fit](s S, n int) S {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
