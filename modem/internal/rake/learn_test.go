package rake

import (
	"math/cmplx"
	"testing"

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
