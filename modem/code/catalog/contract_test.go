package catalog

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// variants reach the shapes that the families' examples do not.
var variants = []string{
	"so:n=11,k=5", "so:n=16,k=6,taps=3", "so:n=10,k=4,taps=1", "so:n=20,k=8,block=11",
	"hadamard:k=1,blocks=1", "hadamard:k=7,blocks=4,n=80", "hadamard:k=6,blocks=2,method=1", "hadamard:k=3,blocks=2,split=1/2/3/5",
	"ustm:t=3,m=1,l=16,u=1/2/5", "dustm:m=1,l=4", "trained:n=16,k=6,taps=3,training=6",
}

func contractSpecs() (specs []string) {
	for _, f := range families {
		specs = append(specs, f.Example)
	}
	return append(specs, variants...)
}

// eachCode checks every spec, and its form in a burst where that differs.
func eachCode(t *testing.T, check func(*testing.T, code.Code, *rand.Rand)) {
	for _, spec := range contractSpecs() {
		c, err := Parse(spec)
		if err != nil {
			t.Fatal(err)
		}
		for _, c := range slices.CompactFunc([]code.Code{c, code.InBurst(c)}, func(a, b code.Code) bool { return a.Spec() == b.Spec() }) {
			t.Run(c.Spec(), func(t *testing.T) { check(t, c, rand.New(rand.NewPCG(1, 2))) })
		}
	}
}

func randomWord(c code.Code, rng *rand.Rand) (bits []byte, word [][]complex64) {
	s := c.Shape()
	for range s.Bits {
		bits = append(bits, byte(rng.IntN(2)))
	}
	for range s.Antennas {
		word = append(word, make([]complex64, s.Parts*s.Symbols))
	}
	c.Encode(word, bits)
	return bits, word
}

// receive sends a random word over the code's own channel to several antennas.
func receive(c code.Code, antennas int, noise float64, rng *rand.Rand) (bits []byte, r code.Reception) {
	s := c.Shape()
	config := channel.Config{Inputs: s.Antennas, Outputs: antennas, Block: s.Coherence, Noise: noise, Seed: rng.Uint64()}
	if s.Differential {
		config.Block = s.Samples()
	}
	for tap := range s.Taps {
		config.Paths = append(config.Paths, channel.Path{Delay: float64(tap), Power: 1})
	}
	air, _ := channel.New(config)
	bits, word := randomWord(c, rng)
	r = code.Reception{Prior: make([]float32, s.Bits), Extrinsic: make([]float32, s.Bits), Best: make([]byte, s.Bits)}
	for part := range s.Parts {
		var sent [][]complex64
		for _, symbols := range word {
			sent = append(sent, slices.Concat(symbols[part*s.Symbols:][:s.Symbols], make([]complex64, s.Taps-1)))
		}
		air.Refade()
		for _, samples := range air.Append(nil, sent) {
			prior := slices.Repeat([]code.Gain{{Var: 1 / float32(s.Taps)}}, s.Gains())
			r.Looks = append(r.Looks, code.Look{Part: part, Samples: samples, Noise: float32(noise), Prior: prior, Posterior: slices.Clone(prior)})
		}
	}
	return bits, r
}

func demodulated(d code.Demodulator, r code.Reception) code.Reception {
	r.Extrinsic, r.Best, r.Looks = slices.Clone(r.Extrinsic), slices.Clone(r.Best), slices.Clone(r.Looks)
	for l := range r.Looks {
		r.Looks[l].Posterior = slices.Clone(r.Looks[l].Posterior)
	}
	batch := []code.Reception{r}
	d.Demodulate(batch)
	return batch[0]
}

func newDecoder(t *testing.T, c code.Code, name string) code.Decoder {
	d, err := c.NewDecoder(name)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func checkCanonical(t *testing.T, c code.Code, rng *rand.Rand) {
	again, err := Parse(c.Spec())
	if err != nil {
		t.Fatal(err)
	}
	bits, want := randomWord(c, rng)
	_, got := randomWord(again, rng)
	if again.Encode(got, bits); again.Spec() != c.Spec() || again.Shape() != c.Shape() || !reflect.DeepEqual(got, want) {
		t.Errorf("%s builds %s, which is another code", c.Spec(), again.Spec())
	}
}

func TestSpecIsCanonical(t *testing.T) {
	eachCode(t, checkCanonical)
	for _, f := range families {
		if c, err := Parse(" " + strings.ToUpper(f.Example)); err != nil || c.Spec() != f.Example {
			t.Errorf("the example %s is not canonical: %v", f.Example, err)
		}
	}
}

func TestPowerIsOne(t *testing.T) {
	eachCode(t, func(t *testing.T, c code.Code, rng *rand.Rand) {
		const words = 50
		var energy float64
		for range words {
			_, word := randomWord(c, rng)
			for _, x := range slices.Concat(word...) {
				magnitude := cmplx.Abs(complex128(x))
				if energy += magnitude * magnitude; !(magnitude <= 1+1e-6) {
					t.Fatalf("a symbol has magnitude %v", magnitude)
				}
			}
		}
		if power := energy / words / float64(c.Shape().Parts*c.Shape().Symbols); math.Abs(power-1) > 1e-3 {
			t.Errorf("mean power %v", power)
		}
	})
}

func TestEveryDecisionIsRightWithLittleNoise(t *testing.T) {
	eachCode(t, func(t *testing.T, c code.Code, rng *rand.Rand) {
		demodulator := c.NewDemodulator()
		for range 5 {
			bits, r := receive(c, 2, 1e-4, rng)
			for _, name := range c.Decoders() {
				if effort := newDecoder(t, c, name).Decode(r.Best, r.Looks); !slices.Equal(r.Best, bits) || effort.Abandoned {
					t.Errorf("decoder %s: got %v, %+v; want %v", name, r.Best, effort, bits)
				}
			}
			clear(r.Best)
			if r = demodulated(demodulator, r); !slices.Equal(r.Best, bits) || r.Confidence < 0.9 {
				t.Errorf("demodulator: got %v with confidence %v, want %v", r.Best, r.Confidence, bits)
			}
			for j, llr := range r.Extrinsic {
				if !(llr*(1-2*float32(bits[j])) > 2) {
					t.Errorf("bit %d is %d, but its LLR is %v", j, bits[j], llr)
				}
			}
		}
	})
}

// In noise the soft decision is about as good as the hard one, and its LLRs
// predict about as many errors as they make.
func TestSoftOutputAgreesWithHard(t *testing.T) {
	eachCode(t, func(t *testing.T, c code.Code, rng *rand.Rand) {
		s, decoder, demodulator := c.Shape(), newDecoder(t, c, c.Decoders()[0]), c.NewDemodulator()
		var hard, soft, predicted float64
		for range max(3000/s.Bits, 100) {
			bits, r := receive(c, 1, 0.4/s.Rate(), rng)
			decoder.Decode(r.Best, r.Looks)
			for j, llr := range demodulated(demodulator, r).Extrinsic {
				hard += float64(r.Best[j] ^ bits[j])
				if (llr < 0) != (bits[j] == 1) {
					soft++
				}
				predicted += 1 / (1 + math.Exp(math.Abs(float64(llr))))
			}
		}
		if hard < 50 || soft > 1.15*hard || soft > 1.7*predicted || predicted > 1.7*soft {
			t.Errorf("bit errors: %v hard, %v soft, %.0f predicted", hard, soft, predicted)
		}
	})
}

func TestWordsOfABatchAreIndependent(t *testing.T) {
	eachCode(t, func(t *testing.T, c code.Code, rng *rand.Rand) {
		batch, alone := make([]code.Reception, 11), make([]code.Reception, 11)
		for i := range batch {
			_, batch[i] = receive(c, 1+i%2, 1, rng)
			for j := range batch[i].Prior {
				batch[i].Prior[j] = float32(rng.NormFloat64())
			}
			alone[i] = demodulated(c.NewDemodulator(), batch[i])
		}
		if c.NewDemodulator().Demodulate(batch); !reflect.DeepEqual(batch, alone) {
			t.Error("a word's output depends on the others in its batch")
		}
	})
}

func TestOutputIsExtrinsic(t *testing.T) {
	eachCode(t, func(t *testing.T, c code.Code, rng *rand.Rand) {
		_, r := receive(c, 1, 2/c.Shape().Rate(), rng)
		d := c.NewDemodulator()
		without := demodulated(d, r).Extrinsic[0]
		r.Prior[0] = 3
		if with := demodulated(d, r).Extrinsic[0]; math.Abs(float64(with-without)) > 0.05 {
			t.Errorf("a bit's own prior moves its output from %v to %v", without, with)
		}
	})
}

func TestAnySamplesGiveFiniteOutput(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	eachCode(t, func(t *testing.T, c code.Code, rng *rand.Rand) {
		demodulator := c.NewDemodulator()
		check := func(what string, r code.Reception) {
			for _, name := range c.Decoders() {
				if newDecoder(t, c, name).Decode(r.Best, r.Looks); slices.Max(r.Best) > 1 {
					t.Errorf("%v: decoder %s gives the bits %v", what, name, r.Best)
				}
			}
			r = demodulated(demodulator, r)
			values := slices.Clone(r.Extrinsic)
			for _, look := range r.Looks {
				for _, g := range look.Posterior {
					values = append(values, real(g.Mean), imag(g.Mean), float32(math.Log(float64(g.Var))))
				}
			}
			if !(-inf < slices.Min(values) && slices.Max(values) < inf && r.Confidence >= 0 && r.Confidence <= 1.001) || slices.Max(r.Best) > 1 {
				t.Errorf("%v: confidence %v, LLRs from %v to %v, all outputs from %v to %v",
					what, r.Confidence, slices.Min(r.Extrinsic), slices.Max(r.Extrinsic), slices.Min(values), slices.Max(values))
			}
		}
		for _, bad := range []float32{nan, inf, 3e38, 1e9, 1e-40, 0} {
			_, r := receive(c, 1, 0.1, rng)
			r.Looks[0].Samples[1] = complex(bad, 0)
			check(fmt.Sprint(bad), r)
			for n := range r.Looks[0].Samples {
				r.Looks[0].Samples[n] = complex(bad, -bad)
			}
			check(fmt.Sprint(bad), r)
		}
		bits, r := receive(c, 2, 1e-4, rng)
		for l := range r.Looks {
			r.Looks[l].Posterior = nil
		}
		if got := demodulated(demodulator, r).Best; !slices.Equal(got, bits) {
			t.Errorf("after bad samples, and with no room for posteriors: got %v, want %v", got, bits)
		}
		r.Looks = nil
		check("no looks", r)
	})
}

func TestAnalysisIsWellFormed(t *testing.T) {
	eachCode(t, func(t *testing.T, c code.Code, _ *rand.Rand) {
		if _, err := c.NewDecoder("none"); err == nil {
			t.Error("an unknown decoder is accepted")
		}
		if d, ok := c.(code.Describer); ok {
			for _, table := range d.Describe() {
				if slices.ContainsFunc(table.Rows, func(row []string) bool { return len(row) > max(len(table.Columns), 2) }) || table.Title == "" {
					t.Errorf("table %q lacks a title or headings", table.Title)
				}
			}
		}
		if b, ok := c.(code.Bounder); ok {
			for _, snr := range []float64{1e-5, 10, 1e10} {
				better := b.Bounds(snr, 16)
				for i, bound := range b.Bounds(snr, 1) {
					if !(better[i].Value >= 0 && better[i].Value <= bound.Value && bound.Value <= 1) {
						t.Errorf("%s at SNR %g: %v with one antenna and %v with 16", bound.Name, snr, bound.Value, better[i].Value)
					}
				}
			}
		}
	})
}

// FuzzParse checks that any text gives an error or a code that works. Random
// edits seldom get past the grammar, so the bytes of edits also replace numbers:
// each pair is which one, and its new value.
func FuzzParse(f *testing.F) {
	for _, spec := range append(contractSpecs(), "", ":", "so:n", "so:n=22,n=22", "so:n=1073741823,k=0", "hadamard:k=3/4,blocks=2", "ustm:t=2,m=1,l=4,u=/") {
		f.Add(spec, []byte{})
		f.Add(spec, []byte{1, 2})
	}
	numbers := regexp.MustCompile(`[0-9]+`)
	f.Fuzz(func(t *testing.T, text string, edits []byte) {
		for ; len(edits) >= 2; edits = edits[2:] {
			if found := numbers.FindAllStringIndex(text, -1); len(found) > 0 {
				at := found[int(edits[0])%len(found)]
				text = text[:at[0]] + fmt.Sprint(edits[1]%66) + text[at[1]:]
			}
		}
		c, err := Parse(text)
		if err != nil {
			return
		}
		rng := rand.New(rand.NewPCG(1, 2))
		checkCanonical(t, c, rng)
		bits, r := receive(c, 2, 1e-6, rng)
		if effort := newDecoder(t, c, c.Decoders()[0]).Decode(r.Best, r.Looks); !effort.Abandoned && !slices.Equal(r.Best, bits) {
			t.Errorf("%s: sent %v and got %v without noise", c.Spec(), bits, r.Best)
		}
	})
}
