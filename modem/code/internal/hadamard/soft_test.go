package hadamard

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/walsh"
)

func gaussian(rng *rand.Rand, variance float32) complex64 {
	s := math.Sqrt(float64(variance) / 2)
	return complex64(complex(s*rng.NormFloat64(), s*rng.NormFloat64()))
}

func partOf(h *hadamard, row, part int) []complex64 {
	s := h.Shape()
	bits, word := make([]byte, s.Bits), make([]complex64, s.Parts*s.Symbols)
	walsh.WriteBits(bits, row)
	h.Encode([][]complex64{word}, bits)
	return word[part*s.Symbols:][:s.Symbols]
}

// receive sends a random word through channels drawn from random beliefs.
func receive(h *hadamard, parts []int, rng *rand.Rand) code.Reception {
	r := code.Reception{Prior: make([]float32, h.bits), Extrinsic: make([]float32, h.bits), Best: make([]byte, h.bits)}
	for j := range r.Prior {
		r.Prior[j] = float32(rng.NormFloat64())
	}
	row := rng.IntN(h.words())
	for _, part := range parts {
		prior := code.Gain{Mean: gaussian(rng, 0.5), Var: float32(math.Pow(10, -4*rng.Float64()))}
		look := code.Look{Part: part, Samples: partOf(h, row, part), Prior: []code.Gain{prior}, Posterior: make([]code.Gain, 1)}
		look.Noise = float32(len(look.Samples)) * (0.1 + rng.Float32())
		gain := prior.Mean + gaussian(rng, prior.Var)
		for i, x := range look.Samples {
			look.Samples[i] = gain*x + gaussian(rng, look.Noise)
		}
		r.Looks = append(r.Looks, look)
	}
	return r
}

func drawReception(t *rapid.T) (*hadamard, code.Reception) {
	blocks := rapid.SampledFrom([]int{1, 2, 4}).Draw(t, "blocks")
	k := rapid.IntRange(leastBits(blocks), 7).Draw(t, "k")
	n := 1<<k - blocks*rapid.IntRange(0, 1<<k/blocks/8).Draw(t, "punctured")
	h := mustParse(t, fmt.Sprintf("k=%d,blocks=%d,n=%d,method=%d", k, blocks, n, rapid.IntRange(1, 2).Draw(t, "method")))
	parts := rapid.SliceOfN(rapid.IntRange(0, blocks-1), 0, 5).Draw(t, "parts")
	return h, receive(h, parts, rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)))
}

// kalman takes in one sample at a time, which shares no algebra with the
// demodulator.
func kalman(look code.Look, x []complex64) (logLikelihood float64, mean complex128, variance float64) {
	mean, variance = complex128(look.Prior[0].Mean), float64(look.Prior[0].Var)
	for i, y := range look.Samples {
		surprise, spread := complex128(y*x[i])-mean, variance+float64(look.Noise)
		logLikelihood -= math.Pow(cmplx.Abs(surprise), 2)/spread + math.Log(spread)
		mean += surprise * complex(variance/spread, 0)
		variance *= 1 - variance/spread
	}
	return logLikelihood, mean, variance
}

func TestSoftOutputIsThePosterior(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h, r := drawReception(t)
		batch := []code.Reception{r}
		h.NewDemodulator().Demodulate(batch)
		near := func(what string, got float32, want float64) {
			if !(math.Abs(float64(got)-want) <= 1e-3*(1+math.Abs(want))) {
				t.Errorf("%s: got %v, want %v", what, got, want)
			}
		}
		logs, sides := make([]float64, h.words()), make([][2][]float64, h.bits)
		for row := range logs {
			for _, look := range r.Looks {
				l, _, _ := kalman(look, partOf(h, row, look.Part))
				logs[row] += l
			}
			for j, llr := range r.Prior {
				logs[row] -= float64(row>>(h.bits-1-j)&1) * float64(llr)
			}
			for j := range sides {
				side := &sides[j][row>>(h.bits-1-j)&1]
				*side = append(*side, logs[row])
			}
		}
		for j, side := range sides {
			if llr := floats.LogSumExp(side[0]) - floats.LogSumExp(side[1]); math.Abs(llr) < 10 {
				near("LLR", r.Extrinsic[j]+r.Prior[j], llr)
			} else if got := float64(r.Extrinsic[j] + r.Prior[j]); math.Abs(got-llr) > math.Log(float64(h.words())) {
				t.Errorf("large LLR: got %v, want %v", got, llr)
			}
		}
		total := floats.LogSumExp(logs)
		near("confidence", batch[0].Confidence, math.Exp(floats.Max(logs)-total))
		for _, look := range r.Looks {
			var mean complex128
			var square float64
			for row, l := range logs {
				_, m, v := kalman(look, partOf(h, row, look.Part))
				mean += complex(math.Exp(l-total), 0) * m
				square += math.Exp(l-total) * (v + real(m*cmplx.Conj(m)))
			}
			near("real part of the gain", real(look.Posterior[0].Mean), real(mean))
			near("imaginary part of the gain", imag(look.Posterior[0].Mean), imag(mean))
			near("variance ratio", look.Posterior[0].Var/float32(square-real(mean*cmplx.Conj(mean))), 1)
		}
	})
}

func TestDecodersMinimiseTheResidual(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h, r := drawReception(t)
		residuals := make([]float64, h.words())
		for row := range residuals {
			for _, look := range r.Looks {
				x, fit := partOf(h, row, look.Part), complex64(0)
				for i, y := range look.Samples {
					fit += y * x[i] / complex(float32(len(x)), 0)
				}
				for i, y := range look.Samples {
					residuals[row] += float64(cx.Norm(y-fit*x[i]) / look.Noise)
				}
			}
		}
		for _, name := range h.Decoders() {
			d, _ := h.NewDecoder(name)
			d.Decode(r.Best, r.Looks)
			row := walsh.Index(r.Best)
			if least := slices.Min(residuals); residuals[row] > least+1e-3 {
				t.Errorf("%s chose a residual of %v over %v", name, residuals[row], least)
			}
		}
	})
}

func BenchmarkDemodulate(b *testing.B) {
	for _, k := range []int{6, 8, 10} {
		b.Run(fmt.Sprintf("k=%d", k), func(b *testing.B) {
			h, rng := mustParse(b, fmt.Sprintf("k=%d,blocks=4", k)), rand.New(rand.NewPCG(1, 2))
			batch := make([]code.Reception, 64)
			for i := range batch {
				batch[i] = receive(h, []int{0, 1, 2, 3}, rng)
			}
			d := h.NewDemodulator()
			for b.Loop() {
				d.Demodulate(batch)
			}
			b.ReportMetric(float64(b.N*len(batch)*h.words())/b.Elapsed().Seconds(), "symbols/s")
		})
	}
}
