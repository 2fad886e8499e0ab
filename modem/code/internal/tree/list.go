package tree

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

type listDemodulator struct {
	code    *Code
	forms   []form
	weights []float64
}

func (d *listDemodulator) Demodulate(words []code.Reception) {
	for i := range words {
		d.demodulate(&words[i])
	}
}

func (d *listDemodulator) demodulate(r *code.Reception) {
	c, k := d.code, d.code.design.Shape.Bits
	for t := range d.forms {
		c.setForm(&d.forms[t], t, r.Looks, true)
	}
	book := c.codebook()
	d.weights = zeroed(d.weights, len(book))
	best := 0
	for i, word := range book {
		m := d.forms[c.treeOf(uint64(i))].at(word)
		for j, llr := range r.Prior {
			m -= float64(i>>(k-1-j)&1) * float64(llr)
		}
		if d.weights[i] = m; m > d.weights[best] {
			best = i
		}
	}
	top, total := d.weights[best], 0.0
	var sums [MaxBits][2]float64
	for i, m := range d.weights {
		w := math.Exp(m - top)
		d.weights[i], total = w, total+w
		for j := range k {
			sums[j][i>>(k-1-j)&1] += w
		}
	}
	for j := range k {
		r.Extrinsic[j] = float32(math.Log((sums[j][0]+1e-40)/(sums[j][1]+1e-40))) - r.Prior[j]
	}
	c.writeBits(r.Best, uint64(best))
	r.Confidence = float32(1 / total)
	for l, look := range r.Looks {
		for s := range c.spans[0] {
			var mean [MaxSpanGains]complex128
			var square [MaxSpanGains]float64
			for i, w := range d.weights {
				if w /= total; w < 1e-12 {
					continue
				}
				t := c.treeOf(uint64(i))
				fit := &d.forms[t].fits[l*len(c.spans[t])+s]
				h := fit.estimate(c.spans[t][s].correlate(book[i], c.design.Signs, look.Samples), c.gains)
				for g := range c.gains {
					mean[g] += scale(h[g], w)
					square[g] += w * (power(h[g]) + float64(look.Noise)*fit.variance(g))
				}
			}
			for g := range c.gains {
				look.Posterior[s*c.gains+g] = code.Gain{Mean: complex64(mean[g]), Var: float32(square[g] - power(mean[g]))}
			}
		}
	}
}
