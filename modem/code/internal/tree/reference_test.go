package tree_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// This file is the brute force that the decoders are held to. It knows a code
// only through Shape and Encode.

func bitsOf(index, k int) []byte {
	bits := make([]byte, k)
	for j := range bits {
		bits[j] = byte(index >> (k - 1 - j) & 1)
	}
	return bits
}

func indexOf(bits []byte) (index int) {
	for _, bit := range bits {
		index = index<<1 | int(bit)
	}
	return index
}

// signalMatrix returns B in y = B·h.
func signalMatrix(c code.Code, index int) *mat.Dense {
	s := c.Shape()
	x := make([][]complex64, s.Antennas)
	for m := range x {
		x[m] = make([]complex64, s.Symbols)
	}
	c.Encode(x, bitsOf(index, s.Bits))
	b := mat.NewDense(s.Samples(), s.Gains(), nil)
	for m := range x {
		for i, v := range x[m] {
			for p := range s.Taps {
				b.Set(i+p, ((i+p)/s.Coherence*s.Antennas+m)*s.Taps+p, float64(real(v)))
			}
		}
	}
	return b
}

func gaussian(rng *rand.Rand, variance float64) complex128 {
	sigma := math.Sqrt(variance / 2)
	return complex(sigma*rng.NormFloat64(), sigma*rng.NormFloat64())
}

// receive sends a word through Rayleigh fading. The look's prior is true to
// the channel and leaves the fraction unknown of its power uncertain.
func receive(rng *rand.Rand, c code.Code, index int, snrDB, noise, unknown float64) code.Look {
	s, b := c.Shape(), signalMatrix(c, index)
	strength := noise * math.Pow(10, snrDB/10) * float64(s.Samples()) / float64(s.Symbols*s.Taps)
	look := code.Look{Noise: float32(noise), Samples: make([]complex64, s.Samples()), Posterior: make([]code.Gain, s.Gains())}
	for i := range look.Samples {
		look.Samples[i] = complex64(gaussian(rng, noise))
	}
	for g := range s.Gains() {
		mean := gaussian(rng, strength*(1-unknown))
		look.Prior = append(look.Prior, code.Gain{Mean: complex64(mean), Var: float32(strength * unknown)})
		h := mean + gaussian(rng, strength*unknown)
		for i := range look.Samples {
			look.Samples[i] += complex64(h * complex(b.At(i, g), 0))
		}
	}
	return look
}

// parts returns the real and imaginary parts of v as two columns.
func parts(v []complex64) *mat.Dense {
	m := mat.NewDense(len(v), 2, nil)
	for i, z := range v {
		m.SetRow(i, []float64{float64(real(z)), float64(imag(z))})
	}
	return m
}

// residual returns Σ‖y − P_B·y‖²/σ² over the looks.
func residual(c code.Code, index int, looks []code.Look) (total float64) {
	var svd mat.SVD
	b := signalMatrix(c, index)
	svd.Factorize(b, mat.SVDThin)
	for _, look := range looks {
		var h, e mat.Dense
		y := parts(look.Samples)
		svd.SolveTo(&h, y, svd.Rank(1e-6))
		e.Mul(b, &h)
		e.Sub(y, &e)
		total += math.Pow(e.Norm(2), 2) / float64(look.Noise)
	}
	return total
}

// condition returns ln p(y|b) and the gains' posterior given b, from
// y ~ CN(B·m, B·V·Bᵀ + σ²I).
func condition(b *mat.Dense, look code.Look) (logLikelihood float64, mean []complex128, variance []float64) {
	samples, gains := b.Dims()
	m, v := make([]complex64, gains), make([]float64, gains)
	for g, prior := range look.Prior {
		m[g], v[g] = prior.Mean, float64(prior.Var)
	}
	var bv, cov, e, white, step, gain, shrink mat.Dense
	bv.Mul(b, mat.NewDiagDense(gains, v))
	cov.Mul(&bv, b.T())
	for i := range samples {
		cov.Set(i, i, cov.At(i, i)+float64(look.Noise))
	}
	var chol mat.Cholesky
	chol.Factorize(mat.NewSymDense(samples, cov.RawMatrix().Data))
	e.Mul(b, parts(m))
	e.Sub(parts(look.Samples), &e)
	if chol.SolveTo(&white, &e) != nil || chol.SolveTo(&gain, &bv) != nil {
		panic("singular covariance")
	}
	step.Mul(bv.T(), &white)
	shrink.Mul(bv.T(), &gain)
	for g := range gains {
		mean = append(mean, complex128(m[g])+complex(step.At(g, 0), step.At(g, 1)))
		variance = append(variance, v[g]-shrink.At(g, g))
	}
	return -floats.Dot(e.RawMatrix().Data, white.RawMatrix().Data) - chol.LogDet(), mean, variance
}

// A truth is the exact posterior of a reception.
type truth struct {
	logPosterior []float64 // by word
	extrinsic    []float64
	mean         [][]complex128 // by look and gain
	variance     [][]float64
}

func bayes(c code.Code, r code.Reception) truth {
	s := c.Shape()
	t := truth{logPosterior: make([]float64, 1<<s.Bits)}
	means, variances := make([][][]complex128, len(r.Looks)), make([][][]float64, len(r.Looks))
	sides := make([][2][]float64, s.Bits)
	for i := range t.logPosterior {
		b := signalMatrix(c, i)
		for l, look := range r.Looks {
			ll, mean, variance := condition(b, look)
			t.logPosterior[i] += ll
			means[l], variances[l] = append(means[l], mean), append(variances[l], variance)
		}
		for j, bit := range bitsOf(i, s.Bits) {
			t.logPosterior[i] -= float64(bit) * float64(r.Prior[j])
		}
		for j, bit := range bitsOf(i, s.Bits) {
			sides[j][bit] = append(sides[j][bit], t.logPosterior[i])
		}
	}
	floats.AddConst(-floats.LogSumExp(t.logPosterior), t.logPosterior)
	for j, side := range sides {
		t.extrinsic = append(t.extrinsic, floats.LogSumExp(side[0])-floats.LogSumExp(side[1])-float64(r.Prior[j]))
	}
	for l := range r.Looks {
		mean, variance := make([]complex128, s.Gains()), make([]float64, s.Gains())
		for g := range mean {
			for i, lp := range t.logPosterior {
				mean[g] += complex(math.Exp(lp), 0) * means[l][i][g]
			}
			for i, lp := range t.logPosterior {
				variance[g] += math.Exp(lp) * (variances[l][i][g] + math.Pow(cmplx.Abs(means[l][i][g]-mean[g]), 2))
			}
		}
		t.mean, t.variance = append(t.mean, mean), append(t.variance, variance)
	}
	return t
}
