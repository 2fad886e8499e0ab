package tree

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// A matrix is real and symmetric, with a row for each gain of a span. Rows
// beyond those are zero.
type matrix [MaxSpanGains][MaxSpanGains]float64

// A span is the part of a tree's matrix B that meets one channel realisation.
type span struct {
	terms []term // in order of sample
	gram  matrix
}

// A term is one entry of B: B[sample][gain] = weight·b[sign].
type term struct {
	sign, sample, gain int
	weight             float64
}

func spansOf(d Design, t Tree) []span {
	spans := make([]span, d.Shape.Spans())
	for sample := range d.Shape.Samples() {
		s := &spans[sample/d.Shape.Coherence]
		for m, symbols := range t.Symbols {
			for p := range d.Shape.Taps {
				if i := sample - p; i >= 0 && i < len(symbols) {
					s.terms = append(s.terms, term{symbols[i].Sign, sample, m*d.Shape.Taps + p, symbols[i].Weight})
				}
			}
		}
	}
	for i := range spans {
		spans[i].gram = gramOf(spans[i].terms, t.Words.Word(0), d.Signs)
	}
	return spans
}

// gramOf returns BᵀB for the given terms of a word of n signs.
func gramOf(terms []term, word uint64, n int) (gram matrix) {
	for i, t := range terms {
		entry := t.weight * signAt(word, n, t.sign)
		gram[t.gain][t.gain] += entry * entry
		for j := i - 1; j >= 0 && terms[j].sample == t.sample; j-- {
			other := &terms[j]
			gram[t.gain][other.gain] += entry * other.weight * signAt(word, n, other.sign)
			gram[other.gain][t.gain] = gram[t.gain][other.gain]
		}
	}
	return gram
}

// correlate returns u = Bᵀy for the given terms of a word of n signs.
func correlate(terms []term, word uint64, n int, y []complex64) (u [MaxSpanGains]complex128) {
	for _, t := range terms {
		u[t.gain] += cx.Scale128(complex128(y[t.sample]), t.weight*signAt(word, n, t.sign))
	}
	return u
}

// A fit is the linear estimate of a span's gains from u = Bᵀy. With noise
// variance σ² and a prior h ~ CN(m, V),
//
//	h | y, b  ~  CN(offset + S·u, σ²·S),   S = (G + σ²V⁻¹)⁻¹,
//	ln p(y|b) = (uᴴS·u + 2·Re(offsetᴴu))/σ² + bias + what no word changes.
//
// No term grows as V shrinks, so a sure prior costs no precision.
type fit struct {
	// S = Rᵀ·diag(d)·R, where R is lower triangular with a unit diagonal.
	r      matrix
	d      [MaxSpanGains]float64
	offset [MaxSpanGains]complex128
	bias   float64
	logDet float64 // of S; the part of the bias that is not a squared distance
}

// factor sets S to the inverse of a. A gain that no sample of the span
// depends on gets no weight, which makes S a generalised inverse.
func (f *fit) factor(a *matrix, gains int) {
	const negligible = 1e-9
	var l matrix
	var pivot [MaxSpanGains]float64
	*f = fit{}
	for i := range gains {
		pivot[i] = a[i][i]
		f.r[i][i] = 1
		for j := range i {
			v := a[i][j]
			for k := range j {
				v -= l[i][k] * l[j][k] * pivot[k]
			}
			l[i][j] = v * f.d[j]
			pivot[i] -= v * l[i][j]
			for k := range j + 1 {
				f.r[i][k] -= l[i][j] * f.r[j][k]
			}
		}
		if pivot[i] > negligible*a[i][i] {
			f.d[i] = 1 / pivot[i]
		}
	}
}

// setPrior makes f the estimate under prior.
func (f *fit) setPrior(gram *matrix, noise float64, prior []code.Gain) {
	a := *gram
	var pull [MaxSpanGains]complex128 // σ²V⁻¹m
	for i, g := range prior {
		precision := noise / float64(g.Var)
		a[i][i] += precision
		pull[i] = cx.Scale128(complex128(g.Mean), precision)
	}
	f.factor(&a, len(prior))
	f.offset = f.estimate(pull, len(prior))
	det, energy := 1.0, 0.0
	for i := range prior {
		det *= f.d[i]
		for j, g := range prior {
			energy += gram[i][j] * cx.Dot128(f.offset[i], complex128(g.Mean))
		}
	}
	f.logDet = math.Log(det)
	f.bias = f.logDet - energy/noise
}

// estimate returns offset + S·u.
func (f *fit) estimate(u [MaxSpanGains]complex128, gains int) [MaxSpanGains]complex128 {
	h := f.offset
	for i := range gains {
		var x complex128
		for j := range i + 1 {
			x += cx.Scale128(u[j], f.r[i][j])
		}
		for j := range i + 1 {
			h[j] += cx.Scale128(x, f.d[i]*f.r[i][j])
		}
	}
	return h
}

// covariance returns S[g][j] for j ≤ g.
func (f *fit) covariance(g, j int) float64 {
	var v float64
	for i := g; i < MaxSpanGains; i++ {
		v += f.d[i] * f.r[i][g] * f.r[i][j]
	}
	return v
}
