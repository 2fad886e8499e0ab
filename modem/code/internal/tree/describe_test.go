package tree_test

import (
	"math"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

func projections(c code.Code) []*mat.Dense {
	p := make([]*mat.Dense, 1<<c.Shape().Bits)
	for i := range p {
		var svd mat.SVD
		var u mat.Dense
		svd.Factorize(signalMatrix(c, i), mat.SVDThin)
		svd.UTo(&u)
		basis := u.Slice(0, c.Shape().Samples(), 0, svd.Rank(1e-6))
		p[i] = new(mat.Dense)
		p[i].Mul(basis, basis.T())
	}
	return p
}

func TestDescribedDistanceIsTheLeast(t *testing.T) {
	for _, spec := range []string{"so:n=12,k=6", "so:n=16,k=3,taps=3,block=8", "flat:n=36,k=6,block=12", "stbc:k=5"} {
		c := parse(t, spec)
		p, want := projections(c), math.Inf(1)
		for i := range p {
			for j := range i {
				var d mat.Dense
				d.Sub(p[i], p[j])
				want = min(want, math.Pow(d.Norm(2), 2))
			}
		}
		got, err := strconv.ParseFloat(c.(code.Describer).Describe()[2].Rows[0][1], 64)
		if err != nil || math.Abs(got-want) > 1e-3 {
			t.Errorf("%s: minimum distance %g (%v), want %g", spec, got, err, want)
		}
	}
}

func TestSpaceTimePairsHaveFullRank(t *testing.T) {
	for k := 2; k <= 6; k++ {
		c := parse(t, "stbc:k="+strconv.Itoa(k))
		for i := range 1 << k {
			for j := range i {
				var both mat.Dense
				both.Augment(signalMatrix(c, i), signalMatrix(c, j))
				if mat.Cond(&both, 2) > 100 {
					t.Fatalf("k=%d: words %d and %d lose diversity", k, i, j)
				}
			}
		}
	}
}
