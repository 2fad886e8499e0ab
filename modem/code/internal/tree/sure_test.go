package tree_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/tree"
)

func TestGapIsTheLeastAngle(t *testing.T) {
	for _, spec := range []string{"so:n=10,k=5", "so:n=7,k=4", "so:n=4,k=2", "so:n=64,k=2"} {
		c := parse(t, spec)
		p := projections(c)
		for i := range p {
			var cosine float64
			for j := range p {
				var product mat.Dense
				var svd mat.SVD
				if product.Mul(p[i], p[j]); j != i && svd.Factorize(&product, mat.SVDNone) {
					cosine = max(cosine, svd.Values(nil)[0])
				}
			}
			if got, want := tree.Gap(c, i), 1-cosine*cosine; math.Abs(got-want) > 1e-9 {
				t.Fatalf("%s: word %d has gap %g, want %g", spec, i, got, want)
			}
		}
	}
}

// The SNRs straddle the one at which the proof starts to hold.
func TestShortcutAgreesWithTheFullSum(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 8))
	for _, spec := range []string{"so:n=22,k=11", "so:n=14,k=11", "so:n=15,k=7", "sots:n=12,k=6,states=16"} {
		c := parse(t, spec)
		table, taken := tree.NewTable(c), 0
		const words = 400
		for i := range words {
			r, _ := reception(rng, c, 1+i%2, 10+20*rng.Float64(), math.Pow(1e-2, float64(i%3)), 20*rng.Float64())
			r.Looks[0].Prior[0].Mean *= complex(1+float32(i%5/4), 0) // now and then a wrong belief
			if !tree.Shortcut(c, &r) {
				continue
			}
			taken++
			got, posterior, best := append([]float32{}, r.Extrinsic...), r.Looks[0].Posterior[1], indexOf(r.Best)
			table.Demodulate([]code.Reception{r})
			for j, want := range r.Extrinsic {
				if !(want/got[j] >= 1) || best != indexOf(r.Best) {
					t.Fatalf("%s: word %d with LLRs %v, want %d with %v", spec, best, got, indexOf(r.Best), r.Extrinsic)
				}
			}
			want := r.Looks[0].Posterior[1]
			if away := cmplx.Abs(complex128(posterior.Mean - want.Mean)); !(away*away < 1e-4*float64(want.Var) && math.Abs(float64(posterior.Var/want.Var)-1) < 1e-3) {
				t.Fatalf("%s: posterior %v, want %v", spec, posterior, want)
			}
		}
		if taken < words/3 || taken > words*19/20 {
			t.Errorf("%s: %d of %d words were sure", spec, taken, words)
		}
	}
}
