package spacetime

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// shortWords holds a spec of each family whose words are few enough to list.
var shortWords = []string{
	"ustm:t=3,m=1,l=16",
	"ustm:t=4,m=2,l=32",
	"tcustm:t=2,m=1,l=8,states=8,steps=4",
	"tcustm:t=4,m=2,l=16,states=4,steps=2",
	"mtcustm:t=2,m=1,l=8,k=2,states=4,steps=2",
	"mtcustm:t=2,m=1,l=16,k=3,steps=1",
	"dustm:m=3,l=8,steps=2",
	"tcdustm:m=2,l=8,states=4,steps=4,depth=2",
}

func gaussian(rng *rand.Rand, variance float64) complex128 {
	return scale(complex(rng.NormFloat64(), rng.NormFloat64()), math.Sqrt(variance/2))
}

func encode(c code.Code, bits []byte) [][]complex64 {
	word := make([][]complex64, c.Shape().Antennas)
	for m := range word {
		word[m] = make([]complex64, c.Shape().Symbols)
	}
	c.Encode(word, bits)
	return word
}

func randomBits(rng *rand.Rand, n int) []byte {
	bits := make([]byte, n)
	for i := range bits {
		bits[i] = byte(rng.IntN(2))
	}
	return bits
}

// receive passes word through Rayleigh gains, which are new in every block, or
// for a differential code in every word. The look has the blind prior.
func receive(rng *rand.Rand, shape code.Shape, word [][]complex64, noise float64) code.Look {
	look := code.Look{
		Samples: make([]complex64, shape.Symbols), Noise: float32(noise),
		Prior: slices.Repeat([]code.Gain{{Var: 1}}, shape.Gains()), Posterior: make([]code.Gain, shape.Gains()),
	}
	gains := make([]complex128, shape.Antennas)
	for n := range look.Samples {
		y := gaussian(rng, noise)
		for m := range gains {
			if n == 0 || n%shape.Coherence == 0 && !shape.Differential {
				gains[m] = gaussian(rng, 1)
			}
			y += gains[m] * complex128(word[m][n])
		}
		look.Samples[n] = complex64(y)
	}
	return look
}

func demodulate(c code.Code, looks []code.Look, prior []float32) code.Reception {
	words := []code.Reception{{Looks: looks, Prior: prior, Extrinsic: make([]float32, len(prior)), Best: make([]byte, len(prior))}}
	c.NewDemodulator().Demodulate(words)
	return words[0]
}

func bitsOf(index, n int) []byte {
	bits := make([]byte, n)
	for i := range bits {
		bits[i] = byte(index >> i & 1)
	}
	return bits
}

// filter returns the log-likelihood of word, and the gains' posteriors given
// it. It is a Kalman filter over each block's samples, which assumes nothing
// about the signals.
func filter(shape code.Shape, word [][]complex64, look code.Look) (logLikelihood float64, gains []code.Gain) {
	for block := range shape.Spans() {
		var mean [2]complex128
		var cov [2][2]complex128
		for m, prior := range look.Prior[block*shape.Antennas:][:shape.Antennas] {
			mean[m], cov[m][m] = complex128(prior.Mean), complex(float64(prior.Var), 0)
		}
		for n := block * shape.Coherence; n < (block+1)*shape.Coherence; n++ {
			var cross [2]complex128
			surprise, variance := complex128(look.Samples[n]), float64(look.Noise)
			for i := range word {
				for j := range word {
					cross[i] += cov[i][j] * cmplx.Conj(complex128(word[j][n]))
				}
				surprise -= complex128(word[i][n]) * mean[i]
				variance += real(complex128(word[i][n]) * cross[i])
			}
			logLikelihood -= cx.Norm128(surprise)/variance + math.Log(variance)
			for i := range word {
				mean[i] += scale(cross[i]*surprise, 1/variance)
				for j := range word {
					cov[i][j] -= scale(cross[i]*cmplx.Conj(cross[j]), 1/variance)
				}
			}
		}
		for m := range word {
			gains = append(gains, code.Gain{Mean: complex64(mean[m]), Var: float32(real(cov[m][m]))})
		}
	}
	return logLikelihood, gains
}

// pairsOfBlocks returns the log-likelihood of a differential word, taking each
// two blocks in a row as if they had gains of their own.
func pairsOfBlocks(shape code.Shape, word [][]complex64, look code.Look, variance float64) float64 {
	sum, length := 0.0, shape.Coherence
	for n := length; n < shape.Symbols; n++ {
		x := word[n%length]
		z := complex128(look.Samples[n-length])*cmplx.Conj(complex128(x[n-length])) + complex128(look.Samples[n])*cmplx.Conj(complex128(x[n]))
		sum += cx.Norm128(z)
	}
	return sum * variance / float64(look.Noise) / (2*variance + float64(look.Noise))
}

func logLikelihood(shape code.Shape, word [][]complex64, looks []code.Look) float64 {
	sum := 0.0
	for _, look := range looks {
		if !shape.Differential {
			l, _ := filter(shape, word, look)
			sum += l
			continue
		}
		variance := -float64(look.Noise)
		for _, y := range look.Samples {
			variance += cx.Norm128(complex128(y)) / float64(shape.Symbols)
		}
		sum += pairsOfBlocks(shape, word, look, max(variance, float64(look.Noise)/8))
	}
	return sum
}

func TestDecoderIsMaximumLikelihood(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, spec := range shortWords {
		c := build(t, spec)
		shape := c.Shape()
		decoder, _ := c.NewDecoder("auto")
		for trial := range 12 {
			word := encode(c, randomBits(rng, shape.Bits))
			var looks []code.Look
			for range 1 + trial%3 {
				looks = append(looks, receive(rng, shape, word, 1))
			}
			metric := func(bits []byte) (sum float64) {
				if !shape.Differential {
					return logLikelihood(shape, encode(c, bits), looks)
				}
				for _, look := range looks {
					sum += pairsOfBlocks(shape, encode(c, bits), look, 1)
				}
				return sum
			}
			got := make([]byte, shape.Bits)
			decoder.Decode(got, looks)
			for index, top := 0, metric(got); index < 1<<shape.Bits; index++ {
				if bits := bitsOf(index, shape.Bits); metric(bits) > top+1e-4 {
					t.Fatalf("%s: %v is likelier than the decoder's %v", spec, bits, got)
				}
			}
		}
	}
}

func TestDemodulatorEqualsBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, spec := range shortWords {
		t.Run(spec, func(t *testing.T) {
			c := build(t, spec)
			shape := c.Shape()
			word := encode(c, randomBits(rng, shape.Bits))
			looks := []code.Look{receive(rng, shape, word, 1.5), receive(rng, shape, word, 3), receive(rng, shape, word, 2)}
			for i := range looks[0].Prior {
				looks[0].Prior[i] = code.Gain{Mean: complex64(gaussian(rng, 0.3)), Var: []float32{1, 0.2, 1e-12}[i%3]}
			}
			looks[2].Posterior = nil
			prior := make([]float32, shape.Bits)
			for i := range prior {
				prior[i] = float32(rng.NormFloat64())
			}
			checkReception(t, c, demodulate(c, looks, prior))
		})
	}
}

func checkReception(t *testing.T, c code.Code, r code.Reception) {
	shape := c.Shape()
	var total, top, best float64
	mass := make([][2]float64, shape.Bits)
	means, squares := make([]complex128, 2*shape.Gains()), make([]float64, 2*shape.Gains())
	for index := range 1 << shape.Bits {
		bits := bitsOf(index, shape.Bits)
		word := encode(c, bits)
		w := math.Exp(logLikelihood(shape, word, r.Looks))
		for i, b := range bits {
			w *= math.Exp(-float64(b) * float64(r.Prior[i]))
		}
		total, top = total+w, max(top, w)
		if slices.Equal(bits, r.Best) {
			best = w
		}
		for i, b := range bits {
			mass[i][b] += w
		}
		for l := 0; l < 2 && !shape.Differential; l++ {
			_, gains := filter(shape, word, r.Looks[l])
			for i, g := range gains {
				means[l*len(gains)+i] += scale(complex128(g.Mean), w)
				squares[l*len(gains)+i] += w * (cx.Norm128(complex128(g.Mean)) + float64(g.Var))
			}
		}
	}
	near(t, "confidence", float64(r.Confidence), top/total, 1e-4)
	near(t, "the probability of Best", best/total, top/total, 1e-4)
	for i, m := range mass {
		near(t, fmt.Sprint("LLR ", i), float64(r.Extrinsic[i]+r.Prior[i]), math.Log(m[0]/m[1]), 1e-3)
	}
	for i, g := range slices.Concat(r.Looks[0].Posterior, r.Looks[1].Posterior) {
		mean := scale(means[i], 1/total)
		near(t, fmt.Sprint("the error in mean ", i), cmplx.Abs(complex128(g.Mean)-mean), 0, 1e-4)
		near(t, fmt.Sprint("variance ", i), float64(g.Var), squares[i]/total-cx.Norm128(mean), 1e-4)
	}
}

func TestDemodulatorSurvivesAnySamples(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, spec := range shortWords {
		c := build(t, spec)
		shape := c.Shape()
		if r := demodulate(c, nil, make([]float32, shape.Bits)); slices.Max(r.Extrinsic) > 1e-4 || slices.Min(r.Extrinsic) < -1e-4 {
			t.Errorf("%s: no looks give the LLRs %v", spec, r.Extrinsic)
		}
		for _, bad := range []float64{math.NaN(), math.Inf(1), 3e38, 1e12, 0} {
			look := receive(rng, shape, encode(c, randomBits(rng, shape.Bits)), 1e-6)
			look.Samples[1] = complex(float32(bad), float32(-bad))
			r := demodulate(c, []code.Look{look}, make([]float32, shape.Bits))
			outputs := append(r.Extrinsic, r.Confidence)
			for _, g := range look.Posterior {
				outputs = append(outputs, real(g.Mean), imag(g.Mean), g.Var)
			}
			if slices.ContainsFunc(outputs, func(x float32) bool { return x-x != 0 }) {
				t.Errorf("%s: a sample of %g gives %v", spec, bad, outputs)
			}
		}
	}
}

func BenchmarkDemodulate(b *testing.B) {
	for _, spec := range []string{
		"ustm:t=3,m=1,l=16", "ustm:t=4,m=2,l=64", "ustm:t=4,m=2,l=256", "dustm:m=2,l=16",
		"tcustm:t=2,m=1,l=8,states=8", "mtcustm:t=2,m=1,l=8,k=2", "tcdustm:m=2,l=8,states=4",
	} {
		b.Run(spec, func(b *testing.B) {
			rng, c := rand.New(rand.NewPCG(4, 4)), code.InBurst(build(b, spec))
			shape, demodulator := c.Shape(), c.NewDemodulator()
			words := make([]code.Reception, 64)
			for i := range words {
				look := receive(rng, shape, encode(c, randomBits(rng, shape.Bits)), 0.2)
				words[i] = demodulate(c, []code.Look{look}, make([]float32, shape.Bits))
			}
			for b.Loop() {
				demodulator.Demodulate(words)
			}
			b.ReportMetric(float64(b.N*len(words)*shape.Symbols)/b.Elapsed().Seconds()/1e6, "Msymbol/s")
		})
	}
}
