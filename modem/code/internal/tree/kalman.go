package tree

import (
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// A kalman filter estimates the gains of one look and span, sample by sample,
// on the hypothesis that a path's signs were sent. Gains that the code lacks
// have mean and variance 0.
type kalman struct {
	h0, h1, h2                   complex128 // means
	p00, p01, p02, p11, p12, p22 float64    // covariance, which is real as the signs are
}

// vaguest limits a prior's variance over the noise. Beyond it rounding would
// cost the covariance its sign.
const vaguest = 1e10

func newKalman(prior []code.Gain, noise float64) kalman {
	var h [MaxSpanGains]complex128
	var p [MaxSpanGains]float64
	for g, gain := range prior {
		h[g], p[g] = complex128(gain.Mean), float64(gain.Var)
		if p[g] > vaguest*noise {
			p[g] = vaguest * noise
		}
	}
	return kalman{h0: h[0], h1: h[1], h2: h[2], p00: p[0], p11: p[1], p22: p[2]}
}

// update makes f what from becomes on seeing y = x·h + noise. It returns the
// squared innovation over its variance, which is 1 on average on the right path.
func (f *kalman) update(from *kalman, x0, x1, x2 float64, y complex128, noise float64) float64 {
	k0 := from.p00*x0 + from.p01*x1 + from.p02*x2
	k1 := from.p01*x0 + from.p11*x1 + from.p12*x2
	k2 := from.p02*x0 + from.p12*x1 + from.p22*x2
	weight := 1 / ((noise + k0*x0) + (k1*x1 + k2*x2))
	e := (y - cx.Scale128(from.h0, x0)) - (cx.Scale128(from.h1, x1) + cx.Scale128(from.h2, x2))
	g0, g1, g2 := k0*weight, k1*weight, k2*weight
	f.h0, f.h1, f.h2 = from.h0+cx.Scale128(e, g0), from.h1+cx.Scale128(e, g1), from.h2+cx.Scale128(e, g2)
	f.p00, f.p01, f.p02 = from.p00-g0*k0, from.p01-g0*k1, from.p02-g0*k2
	f.p11, f.p12, f.p22 = from.p11-g1*k1, from.p12-g1*k2, from.p22-g2*k2
	return cx.Norm128(e) * weight
}

// updateTwo is update for a code with two gains at most, in half the time.
func (f *kalman) updateTwo(from *kalman, x0, x1 float64, y complex128, noise float64) float64 {
	k0, k1 := from.p00*x0+from.p01*x1, from.p01*x0+from.p11*x1
	weight := 1 / (noise + k0*x0 + k1*x1)
	e := y - cx.Scale128(from.h0, x0) - cx.Scale128(from.h1, x1)
	g0, g1 := k0*weight, k1*weight
	f.h0, f.h1 = from.h0+cx.Scale128(e, g0), from.h1+cx.Scale128(e, g1)
	f.p00, f.p01, f.p11 = from.p00-g0*k0, from.p01-g0*k1, from.p11-g1*k1
	return cx.Norm128(e) * weight
}

// determinant returns det(I + P·G/noise) for a filter that has seen nothing. It
// is the product of the innovations' variances, over the noise, along any word
// with the Gram matrix G.
func (f *kalman) determinant(g *matrix, noise float64) float64 {
	unit := 1 / noise
	p0, p1, p2 := f.p00*unit, f.p11*unit, f.p22*unit
	a, b, c := 1+p0*g[0][0], 1+p1*g[1][1], 1+p2*g[2][2]
	return a*b*c + 2*p0*p1*p2*g[0][1]*g[0][2]*g[1][2] -
		a*p1*p2*g[1][2]*g[1][2] - b*p0*p2*g[0][2]*g[0][2] - c*p0*p1*g[0][1]*g[0][1]
}
