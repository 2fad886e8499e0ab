package sim

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
)

func words(t *testing.T, spec string, c WordConfig) *Experiment {
	t.Helper()
	var err error
	if c.Code, err = catalog.Parse(spec); err != nil {
		t.Fatal(err)
	}
	e, err := NewWords(c)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func mustRun(t *testing.T, e *Experiment, p Plan) Result {
	t.Helper()
	r, err := e.Run(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// Two orthogonal words with L-fold Rayleigh diversity, each branch at a mean SNR
// γ, are confused with probability p^L·Σ C(L−1+i, i)·(1−p)^i, p = 1/(2+γ).
func TestOrthogonalWordsMatchTheClosedForm(t *testing.T) {
	const p = 1 / (2 + 2.0) // two symbols at 0 dB
	for antennas, want := range map[int]float64{1: p, 2: p * p * (3 - 2*p)} {
		r := mustRun(t, words(t, "hadamard:k=1,blocks=1", WordConfig{RxAntennas: antennas}), Plan{Trials: 100_000})
		if math.Abs(r.WER/want-1) > 0.025 || r.BER != r.WER || math.Abs(r.Bounds[0].Value-want) > 1e-6 || math.Abs(r.EbN0-3.0103) > 1e-4 {
			t.Errorf("%d antennas: got %+v at Eb/N0 %v, want a rate of %v", antennas, r.WordCounts, r.EbN0, want)
		}
	}
}

// The values come from separate implementations of each paper.
func TestReferenceErrorRates(t *testing.T) {
	for _, c := range []struct {
		spec        string
		config      WordConfig
		plan        Plan
		wer, blocks float64
	}{
		{"so:n=22,k=11", WordConfig{}, Plan{Level: 5}, 0.0675, 0},
		{"hadamard:k=5,blocks=2", WordConfig{}, Plan{Level: 10, PerBit: true}, 0.0278, 0},
		{"hadamard:k=5,blocks=4", WordConfig{}, Plan{Level: 10, PerBit: true}, 0.0110, 0},
		{"hadamard:k=5,blocks=4", WordConfig{Selective: &Selective{First: 0.3}}, Plan{Level: 10, PerBit: true}, 0.057, 1.77},
		{"hadamard:k=5,blocks=4", WordConfig{Selective: &Selective{First: 0.3}}, Plan{Level: 15, PerBit: true}, 0.0165, 1.26},
		{"hadamard:k=5,blocks=4", WordConfig{Selective: &Selective{First: 0.5}}, Plan{Level: 10, PerBit: true}, 0.0128, 2.70},
		{"hadamard:k=5,blocks=4", WordConfig{Selective: &Selective{First: Adaptive}}, Plan{Level: 10, PerBit: true}, 0.0128, 2.70},
		{"ustm:t=4,m=2,l=32,u=1/1/2/8,cols=0/2", WordConfig{RxAntennas: 2}, Plan{Level: 10}, 0.119, 0},
		{"dustm:m=2,l=8", WordConfig{}, Plan{Level: 10}, 0.091, 0},
	} {
		c.plan.Trials, c.plan.Errors = 1e6, 500
		r := mustRun(t, words(t, c.spec, c.config), c.plan)
		if math.Abs(r.WER/c.wer-1) > 0.15 || math.Abs(r.MeanBlocks-c.blocks) > 0.04 {
			t.Errorf("%+v at %v dB: got %v with %v blocks, want %v with %v", r.Setup, r.Level(), r.WER, r.MeanBlocks, c.wer, c.blocks)
		}
	}
}

func TestSelectiveRulesTradeErrorsForEnergy(t *testing.T) {
	with := func(s *Selective) Result {
		return mustRun(t, words(t, "hadamard:k=6,blocks=4", WordConfig{Selective: s}), Plan{Level: 10, PerBit: true, Trials: 10_000})
	}
	all, always, never := with(nil), with(&Selective{First: 1}), with(&Selective{})
	one, two, ideal := with(&Selective{First: Adaptive}), with(&Selective{First: Adaptive, Second: Adaptive}), with(&Selective{Ideal: true})
	if always.WordErrors != all.WordErrors || always.Energy != 1 || always.Throughput != 6.0/64 || never.MeanBlocks != 1 || never.Throughput != 6.0/16 {
		t.Errorf("thresholds 1 and 0: got %+v and %+v", always.WordCounts, never.WordCounts)
	}
	if !(ideal.Energy < two.Energy && two.Energy < 0.95*one.Energy && one.Energy < 0.8) {
		t.Errorf("energy: ideal %v, two measures %v, one %v", ideal.Energy, two.Energy, one.Energy)
	}
	if !(ideal.WER <= all.WER && all.WER <= one.WER && two.WER < 2*all.WER) {
		t.Errorf("error rate: ideal %v, all blocks %v, one measure %v, two %v", ideal.WER, all.WER, one.WER, two.WER)
	}
}

func TestPowersAreEstimatedBlind(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	gaussian := func(variance float64) complex64 {
		return complex64(complex(rng.NormFloat64(), rng.NormFloat64()) * complex(math.Sqrt(variance/2), 0))
	}
	for _, want := range []float64{2, 0.1, 1e-4} {
		blocks := make([][]complex64, 5000)
		for i := range blocks {
			for gain := gaussian(1); len(blocks[i]) < 8; {
				blocks[i] = append(blocks[i], gain*complex(float32(2*rng.IntN(2)-1), 0)+gaussian(want))
			}
		}
		if signal, noise := estimatePowers(blocks); math.Abs(signal-1) > 0.08 || math.Abs(noise/want-1) > 0.05 {
			t.Errorf("got %v and %v, want 1 and %v", signal, noise, want)
		}
	}
}

func TestOtherChannels(t *testing.T) {
	on := func(spec string, c WordConfig) Result {
		return mustRun(t, words(t, spec, c), Plan{Level: 15, Trials: 2000})
	}
	plain, matched := on("so:n=16,k=6", WordConfig{Block: 9}), on("so:n=16,k=6,block=9", WordConfig{})
	if plain.Channel != matched.Channel || plain.WERLow < 10*matched.WERHigh {
		t.Errorf("on %s the plain code has %v, and on %s the code for it has %v", plain.Channel, plain.WER, matched.Channel, matched.WER)
	}
	slow, fast := on("dustm:m=1,l=2", WordConfig{Doppler: 1e-4}), on("dustm:m=1,l=2", WordConfig{Doppler: 0.1})
	for fd, r := range map[float64]Result{1e-4: slow, 0.1: fast} {
		snr := math.Pow(10, 1.5)
		if want := (1 - math.J0(2*math.Pi*fd)*snr/(1+snr)) / 2; want < r.WERLow || want > r.WERHigh || r.Bounds != nil {
			t.Errorf("DBPSK on %s: got %+v, want %v and no bounds", r.Channel, r.WordCounts, want)
		}
	}
}
