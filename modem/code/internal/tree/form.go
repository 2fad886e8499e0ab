package tree

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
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
	// the linear terms, and then of each pair of dimensions. Empty until needed.
	sums [][16]complex128
}

// setForm fills f for a tree. Without priors the form is Σ‖P_B·y‖²/σ², the
// metric of joint word and channel estimation.
func (c *Code) setForm(f *form, tree int, looks []code.Look, priors bool) {
	spans, n := c.spans[tree], c.design.Signs
	f.fits = zeroed(f.fits, len(spans)*len(looks))
	f.signs, f.a, f.linear, f.bias = n, zeroed(f.a, n*c.gains*len(f.fits)), [MaxSigns]float64{}, 0
	f.sums = f.sums[:0]
	for slot := range f.fits {
		s := slot / len(looks)
		look := &looks[slot%len(looks)]
		fit := &f.fits[slot]
		c.setFit(fit, tree, s, look, priors)
		f.bias += fit.bias
		noise := float64(look.Noise)
		for i := range c.gains {
			a, root := f.a[(slot*c.gains+i)*n:][:n], math.Sqrt(fit.d[i]/noise)
			for _, t := range spans[s].terms {
				a[t.sign] += cx.Scale128(complex128(look.Samples[t.sample]), t.weight*root*fit.r[i][t.gain])
			}
		}
		if priors {
			for _, t := range spans[s].terms {
				f.linear[t.sign] += 2 * t.weight / noise * cx.Dot128(fit.offset[t.gain], complex128(look.Samples[t.sample]))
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

func (f *form) tabulate() {
	n, groups := f.signs, (f.signs+3)/4
	var linear [MaxSigns]complex128
	for m, v := range f.linear[:n] {
		linear[m] = complex(v, 0)
	}
	f.sums = slices.Grow(f.sums, (1+len(f.a)/n)*groups)
	f.appendSums(linear[:n])
	for rest := f.a; len(rest) > 0; rest = rest[n:] {
		f.appendSums(rest[:n])
	}
}

func (f *form) appendSums(terms []complex128) {
	for end := len(terms); end > 0; end -= 4 {
		var v [4]complex128
		for j := range min(4, end) {
			v[j] = terms[end-1-j]
		}
		f.sums = f.sums[:len(f.sums)+1]
		sums := &f.sums[len(f.sums)-1]
		both := v[1] + v[0]
		first := v[1] - v[0]
		for h, high := range [4]complex128{-v[3] - v[2], v[2] - v[3], v[3] - v[2], v[3] + v[2]} {
			sums[4*h], sums[4*h+1], sums[4*h+2], sums[4*h+3] = high-both, high-first, high+first, high+both
		}
	}
}

// at evaluates the form.
func (f *form) at(word uint64) float64 {
	if len(f.sums) == 0 {
		f.tabulate()
	}
	groups := (f.signs + 3) / 4
	total := f.bias + real(lookUp(f.sums[:groups], word))
	for rest := f.sums[groups:]; len(rest) > 0; rest = rest[groups:] {
		total += cx.Norm128(lookUp(rest[:groups], word))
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
func zeroed[E float64 | complex128 | fit](s []E, n int) []E {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
