package rake

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// Whatever a site's precision is held to, prior times site must have the posterior's mean.
func TestSiteTimesPriorIsThePosterior(t *testing.T) {
	const known = 20
	for name, c := range map[string]struct {
		priorVar, posteriorVar float32
		low, high              float32 // of the precision
	}{
		"as Bayes has it":        {1, 1.0 / 11, 9.99, 10.01},
		"a word in doubt":        {1, 2, 1, 2},
		"surer than a known one": {1, 0.001, known, known},
	} {
		prior, posterior := code.Gain{Mean: 1 + 2i, Var: c.priorVar}, code.Gain{Mean: 0.9 + 2.1i, Var: c.posteriorVar}
		s := site(prior, posterior, known)
		mean := (s.Weighted + prior.Mean/complex(prior.Var, 0)) / complex(s.Precision+1/prior.Var, 0)
		if cmplx.Abs(complex128(mean-posterior.Mean)) > 1e-4 || s.Precision < c.low || s.Precision > c.high {
			t.Errorf("%s: mean %v and precision %g", name, mean, s.Precision)
		}
	}
}

func TestPriorsAreHeldToAPowerThatCanBeSeen(t *testing.T) {
	for name, c := range map[string]struct {
		power, received, want float32 // over the noise
		fingers               int
	}{
		"too small":           {1, 4, 4, 1},
		"too large":           {1, 0.25, 0.25, 1},
		"near enough":         {1, 1.2, 1, 1},
		"far below the noise": {0.05, 0.25, 1, 1},
		"beside an echo":      {1, 4, 1, 2},
		"with it cancelled":   {1, 0, 1, 2},
	} {
		sample := complex(float32(math.Sqrt(float64(1+c.received))), 0)
		b := burst{
			shape: code.Shape{Symbols: 1, Taps: 1}, homes: []home{{}}, rows: []int32{0}, fingers: make([]finger, c.fingers),
			branches: []branch{{power: c.power, noise: 1}},
			looks:    []code.Look{{Samples: []complex64{sample}, Noise: 1, Prior: []code.Gain{{Mean: 1}}}},
		}
		if b.holdLevel(); math.Abs(float64(cx.Norm(b.looks[0].Prior[0].Mean)-c.want)) > 1e-3 {
			t.Errorf("%s: the gain is %v, want a power of %g", name, b.looks[0].Prior[0].Mean, c.want)
		}
	}
}
