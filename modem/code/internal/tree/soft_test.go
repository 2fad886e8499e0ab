package tree_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/tree"
)

func parse(t testing.TB, spec string) code.Code {
	t.Helper()
	c, err := catalog.Parse(spec)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func searchDemodulator(t testing.TB, c code.Code, name string) code.SearchDemodulator {
	t.Helper()
	d, err := c.(code.Searchable).NewSearchDemodulator(name)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// reception sends a random word. Its bits' priors have magnitudes up to
// strength, and one in ten is wrong.
func reception(rng *rand.Rand, c code.Code, looks int, snrDB, unknown, strength float64) (code.Reception, int) {
	k := c.Shape().Bits
	sent := rng.IntN(1 << k)
	r := code.Reception{Extrinsic: make([]float32, k), Best: make([]byte, k)}
	for range looks {
		r.Looks = append(r.Looks, receive(rng, c, sent, snrDB, 0.5+rng.Float64(), unknown))
	}
	for _, bit := range bitsOf(sent, k) {
		llr := min(1, 2*rng.Float64()) * strength * (1 - 2*float64(bit))
		if rng.IntN(10) == 0 {
			llr = -llr
		}
		r.Prior = append(r.Prior, float32(llr))
	}
	return r, sent
}

// checkSoft compares r with the exact posterior. LLRs may saturate above sure.
func checkSoft(t *testing.T, c code.Code, r code.Reception, sure, tolerance float64) {
	t.Helper()
	want := bayes(c, r)
	for j, w := range want.extrinsic {
		got := float64(r.Extrinsic[j])
		if !(math.Abs(max(-sure, min(sure, got))-max(-sure, min(sure, w))) <= tolerance) {
			t.Errorf("%s: bit %d with prior %g: extrinsic %g, want %g", c.Spec(), j, r.Prior[j], got, w)
		}
	}
	best := want.logPosterior[indexOf(r.Best)]
	for i, lp := range want.logPosterior {
		if lp > best+tolerance {
			t.Fatalf("%s: word %d beats Best by %g", c.Spec(), i, lp-best)
		}
	}
	if !(math.Abs(float64(r.Confidence)-math.Exp(best)) <= tolerance) {
		t.Errorf("%s: confidence %g, want %g", c.Spec(), r.Confidence, math.Exp(best))
	}
	for l, look := range r.Looks {
		for g, got := range look.Posterior {
			mean, variance := want.mean[l][g], want.variance[l][g]
			if !(cmplx.Abs(complex128(got.Mean)-mean) <= tolerance*math.Sqrt(variance) && math.Abs(float64(got.Var)/variance-1) <= tolerance) {
				t.Errorf("%s: look %d, gain %d: posterior %v, want %v, %g", c.Spec(), l, g, got, mean, variance)
			}
		}
	}
}

func TestSoftOutputIsBayesian(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, spec := range []string{
		"so:n=12,k=6", "so:n=11,k=5,taps=3", "so:n=16,k=5,block=8", "so:n=8,k=1", "so:n=64,k=4",
		"flat:n=12,k=4,block=5", "stbc:k=5", "sots:n=12,k=6,states=16",
	} {
		c := parse(t, spec)
		var words []code.Reception
		for _, snr := range []float64{-10, 0, 10, 50} {
			for _, unknown := range []float64{1, 0.1, 1e-4 / math.Pow(10, snr/10)} {
				for _, strength := range []float64{0, 3, 30} {
					r, _ := reception(rng, c, rng.IntN(8)%3+rng.IntN(2), snr, unknown, strength)
					words = append(words, r)
				}
			}
		}
		c.NewDemodulator().Demodulate(words)
		for _, r := range words {
			checkSoft(t, c, r, 18, 0.02)
		}
		for _, name := range c.Decoders() {
			d := searchDemodulator(t, c, name)
			if d.Demodulate(words); d.Effort().Abandoned {
				t.Errorf("%s by %s: %+v", spec, name, d.Effort())
			}
			for _, r := range words {
				checkSoft(t, c, r, 12, 0.02)
			}
		}
		for name, d := range tree.Listers(c) {
			d.Demodulate(words)
			for _, r := range words {
				if checkSoft(t, c, r, 12, 0.02); t.Failed() {
					t.Fatalf("by the %s list alone", name)
				}
			}
		}
	}
}

func TestSoftOutputOfAFullSizeCode(t *testing.T) {
	c := parse(t, "so:n=22,k=11")
	r, _ := reception(rand.New(rand.NewPCG(2, 2)), c, 2, -6, 0.5, 2)
	words := []code.Reception{r}
	c.NewDemodulator().Demodulate(words)
	checkSoft(t, c, words[0], 18, 0.002)
}

// The search that serves a large code sees a small part of it, and should lose
// little information.
func TestUnfinishedListsAreNearlyExact(t *testing.T) {
	const words, k = 100, 16
	c := parse(t, "so:n=32,k=16")
	for _, strength := range []float64{0, 4, 20} {
		rng := rand.New(rand.NewPCG(3, 3))
		var doubt [2]float64 // in bits, by demodulator
		demodulators := []code.Demodulator{c.NewDemodulator(), tree.WithoutTable(c)}
		for range words {
			r, sent := reception(rng, c, 1, 2, 0.3, 0)
			for j, bit := range bitsOf(sent, k) {
				r.Prior[j] = float32((strength + math.Sqrt(2*strength)*rng.NormFloat64()) * (1 - 2*float64(bit)))
			}
			for i, d := range demodulators {
				d.Demodulate([]code.Reception{r})
				for j, bit := range bitsOf(sent, k) {
					doubt[i] += math.Log2(1+math.Exp(float64(r.Extrinsic[j])*(2*float64(bit)-1))) / (k * words)
				}
			}
		}
		if doubt[1] > doubt[0]+0.08 {
			t.Errorf("priors of %g: the search leaves %.3f bit of doubt, the table %.3f", strength, doubt[1], doubt[0])
		}
	}
}

func TestEffortFallsWithEachBetterBound(t *testing.T) {
	const count = 100
	for _, spec := range []string{"so:n=22,k=11", "so:n=14,k=11", "so:n=22,k=7"} {
		for _, snr := range []float64{15, 25} {
			c, rng, words := parse(t, spec), rand.New(rand.NewPCG(5, 5)), make([]code.Reception, count)
			for i := range words {
				words[i], _ = reception(rng, c, 1, snr, 1, 0)
			}
			metrics := func(name string) int {
				d := searchDemodulator(t, c, name)
				d.Demodulate(words)
				return d.Effort().Metrics
			}
			f1, f2, tight, auto, all := metrics("f1"), metrics("f2"), metrics("tight"), metrics("auto"), metrics("exhaustive")
			if !(f1 > f2 && f2 > tight && all > tight && all > auto && all == count<<c.Shape().Bits) {
				t.Errorf("%s at %g dB: f1 %d, f2 %d, tight %d, auto %d, exhaustive %d", spec, snr, f1, f2, tight, auto, all)
			}
		}
	}
}

func TestSearchKeepsToItsBudget(t *testing.T) {
	c := parse(t, "so:n=48,k=24")
	r, _ := reception(rand.New(rand.NewPCG(6, 6)), c, 1, -20, 1, 0)
	for name, budget := range map[string]int{"auto": 1 << 13, "f1": 1<<16 + 1<<13} {
		d := searchDemodulator(t, c, name)
		d.Demodulate([]code.Reception{r})
		if e := d.Effort(); !e.Abandoned || e.Metrics < budget || e.Metrics > budget+200 || slices.Max(r.Extrinsic) > 4 {
			t.Errorf("%s on noise: %+v, LLRs %v", name, e, r.Extrinsic)
		}
	}
	if _, err := c.(code.Searchable).NewSearchDemodulator("exhaustive"); err == nil {
		t.Error("2²⁴ words are offered for listing")
	}
}

func TestDemodulatorsSurviveAnything(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	for _, row := range [][2]string{
		{"so:n=14,k=7", "exhaustive"}, {"so:n=14,k=7", "auto"}, {"so:n=14,k=7", "tight"}, {"so:n=64,k=32", "auto"}, {"stbc:k=20", "auto"},
	} {
		spec, c := row[0], parse(t, row[0])
		d := searchDemodulator(t, c, row[1])
		for _, junk := range []float32{nan, inf, 0, 1e-30, 1e9, 1e15, 3e38} {
			r, _ := reception(rng, c, 1, -30, 1, 0)
			r.Looks[0].Samples[3], r.Prior[0], r.Prior[1] = complex(junk, 0), junk, -junk
			words := []code.Reception{r}
			d.Demodulate(words)
			outputs := append([]float32{words[0].Confidence}, r.Extrinsic...)
			for _, g := range r.Looks[0].Posterior {
				outputs = append(outputs, real(g.Mean), imag(g.Mean), 1/g.Var, g.Var)
			}
			if i := slices.IndexFunc(outputs, func(x float32) bool { return !(x > -inf && x < inf) }); i >= 0 {
				t.Errorf("%s given %g: output %d is %g", spec, junk, i, outputs[i])
			}
		}
		r, sent := reception(rng, c, 2, 30, 1, 0)
		r.Looks[0].Posterior = nil
		words := []code.Reception{r}
		if allocs := testing.AllocsPerRun(2, func() { d.Demodulate(words) }); allocs > 0 || indexOf(r.Best) != sent || words[0].Confidence < 0.99 {
			t.Errorf("%s: word %d, want %d; confidence %g; %g allocations", spec, indexOf(r.Best), sent, words[0].Confidence, allocs)
		}
	}
}
