package tree_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
)

func parse(t testing.TB, spec string) code.Code {
	t.Helper()
	c, err := catalog.Parse(spec)
	if err != nil {
		t.Fatal(err)
	}
	return c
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
	for _, spec := range []string{"so:n=12,k=6", "so:n=11,k=5,taps=3", "so:n=16,k=5,block=8", "so:n=8,k=1"} {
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
	}
}
