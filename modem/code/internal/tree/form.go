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

	// For each four signs, the last first, the sums that their values give: of
	// the linear terms, and then of each pair of dimensions.
	sums [][16]complex128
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

// tabulate readies f for [form.at].
func (f *form) tabulate() {
	n, groups := f.signs, (f.signs+3)/4
	f.sums = zeroed(f.sums, (1+len(f.a)/n)*groups)
	for i := range f.sums {
		var v [4]complex128
		for j, d, last := 0, i/groups, n-1-i%groups*4; j < min(4, last+1); j++ {
			if v[j] = complex(f.linear[last-j], 0); d > 0 {
				v[j] = f.a[(d-1)*n+last-j]
			}
		}
		low := [4]complex128{-v[1] - v[0], v[0] - v[1], v[1] - v[0], v[1] + v[0]}
		for h, high := range [4]complex128{-v[3] - v[2], v[2] - v[3], v[3] - v[2], v[3] + v[2]} {
			row := f.sums[i][4*h:][:4]
			row[0], row[1], row[2], row[3] = high+low[0], high+low[1], high+low[2], high+low[3]
		}
	}
}

// at evaluates the form.
func (f *form) at(word uint64) float64 {
	groups := (f.signs + 3) / 4
	total := f.bias + real(lookUp(f.sums[:groups], word))
	for rest := f.sums[groups:]; len(rest) > 0; rest = rest[groups:] {
		total += power(lookUp(rest[:groups], word))
	}
	return total
}

func lookUp(sums [][16]complex128, word uint64) (total complex128) {
	for i := range sums {
		total, word = total+sums[i][word&15], word>>4
	}
	return total
}

// zeroed returns n zero values, in the memory of s if they fit.
func zeroed[E float64 | complex128 | [16]complex128 | fit](s []E, n int) []E {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
