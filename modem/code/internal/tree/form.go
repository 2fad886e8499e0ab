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
// Each gain of each span and look adds two real dimensions to the vectors aₙ.
type form struct {
	signs  int
	a      []complex128 // dimension pair d of aₙ is a[d·signs+n]; by span, look and gain
	linear [MaxSigns]float64
	bias   float64
	fits   []fit // by span, then look
}

// setForm fills f for a tree. Without priors the form is Σ‖P_B·y‖²/σ², the
// metric of joint word and channel estimation.
func (c *Code) setForm(f *form, tree int, looks []code.Look, priors bool) {
	spans, n := c.spans[tree], c.design.Signs
	f.fits = zeroed(f.fits, len(spans)*len(looks))
	f.signs, f.a, f.linear, f.bias = n, zeroed(f.a, n*c.gains*len(f.fits)), [MaxSigns]float64{}, 0
	for slot := range f.fits {
		s, look, fit := slot/len(looks), &looks[slot%len(looks)], &f.fits[slot]
		c.setFit(fit, tree, s, look, priors)
		f.bias += fit.bias
		noise := float64(look.Noise)
		for i := range c.gains {
			a, root := f.a[(slot*c.gains+i)*n:][:n], math.Sqrt(fit.d[i]/noise)
			for _, t := range spans[s].terms {
				a[t.sign] += scale(complex128(look.Samples[t.sample]), t.weight*root*fit.r[i][t.gain])
			}
		}
		if priors {
			for _, t := range spans[s].terms {
				f.linear[t.sign] += 2 * t.weight / noise * inner(fit.offset[t.gain], complex128(look.Samples[t.sample]))
			}
		}
	}
}

func (c *Code) setFit(f *fit, tree, span int, look *code.Look, priors bool) {
	if gram := &c.spans[tree][span].gram; priors {
		f.setPrior(gram, float64(look.Noise), look.Prior[span*c.gains:][:c.gains])
	} else {
		f.factor(gram, c.gains)
	}
}

// at evaluates the form.
func (f *form) at(word uint64) float64 {
	var store [MaxSigns]float64
	b, total := store[:f.signs], f.bias
	for n := range b {
		b[n] = signAt(word, f.signs, n)
		total += b[n] * f.linear[n]
	}
	for rest := f.a; len(rest) > 0; rest = rest[len(b):] {
		var sum complex128
		for n, a := range rest[:len(b)] {
			sum += scale(a, b[n])
		}
		total += power(sum)
	}
	return total
}

// zeroed returns n zero values, in the memory of s if they fit.
func zeroed[E float64 | complex128 | fit](s []E, n int) []E {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
