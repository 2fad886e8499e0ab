package track

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// glimpses returns sites of Clarke fading, 23 symbols apart, and the true gains.
func glimpses(rng *rand.Rand, n int, m Motion, precision float64) (times []float64, p Process, truth []complex128) {
	const rays = 40
	var shift, phase [rays]float64
	for r := range rays {
		shift[r], phase[r] = m.Offset+m.Doppler*math.Cos(2*math.Pi*rng.Float64()), rng.Float64()
	}
	p = Process{Power: 1, Cavity: make([]code.Gain, n)}
	for i := range n {
		var h complex128
		for r := range rays {
			h += cmplx.Rect(1/math.Sqrt(rays), 2*math.Pi*(phase[r]+shift[r]*float64(23*i)))
		}
		seen := h + scale(complex(rng.NormFloat64(), rng.NormFloat64()), math.Sqrt(0.5/precision))
		times, truth = append(times, float64(23*i)), append(truth, h)
		p.Sites = append(p.Sites, Site{complex64(scale(seen, precision)), float32(precision)})
	}
	return times, p, truth
}

// The cavity must be what Gaussian-process regression on all other sites gives,
// with the oscillator's autocorrelation in closed form.
func TestCavityIsLeaveOneOutRegression(t *testing.T) {
	const n, precision = 12, 3.0
	m := Motion{Doppler: 2e-3}
	times, p, _ := glimpses(rand.New(rand.NewPCG(1, 1)), n, m, precision)
	for i := 5; i < n; i++ {
		times[i] += 100 // a gap
	}
	new(Tracker).Smooth(times, []Process{p}, m)

	omega, ringing := math.Sqrt2*math.Pi*m.Doppler, math.Sqrt(1-damping*damping)
	covariance, inverse := mat.NewDense(n, n, nil), new(mat.Dense)
	for i := range n {
		for j := range n {
			a := omega * math.Abs(times[i]-times[j])
			covariance.Set(i, j, math.Exp(-damping*a)*(math.Cos(ringing*a)+damping/ringing*math.Sin(ringing*a)))
		}
		covariance.Set(i, i, 1+1/precision)
	}
	if err := inverse.Inverse(covariance); err != nil {
		t.Fatal(err)
	}
	for i, got := range p.Cavity {
		var mean complex128
		for j, s := range p.Sites {
			if j != i {
				mean -= scale(complex128(s.Weighted), inverse.At(i, j)/inverse.At(i, i)/precision)
			}
		}
		variance := 1/inverse.At(i, i) - 1/precision
		if !(cmplx.Abs(complex128(got.Mean)-mean) < 1e-4 && math.Abs(float64(got.Var)-variance) < 1e-4) {
			t.Errorf("site %d: got %v, want %.5f, %.5f", i, got, mean, variance)
		}
	}
}

func TestFitFindsTheMotionAndKnowsItsError(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, want := range []Motion{{3e-4, 2e-3}, {1e-3, -1e-3}, {5e-3, 0}, {3e-2, 0}} {
		times, p, truth := glimpses(rng, 2000, want, 4)
		var tracker Tracker
		got := tracker.Fit(times, []Process{p}, Motion{})
		if ratio := got.Doppler / want.Doppler; ratio < 0.4 || ratio > 2 || math.Abs(got.Offset-want.Offset) > want.Doppler/2 {
			t.Errorf("got %+v, want %+v", got, want)
		}
		tracker.Smooth(times, []Process{p}, got)
		var actual, claimed float64
		for i, c := range p.Cavity {
			actual, claimed = actual+cx.Norm128(complex128(c.Mean)-truth[i]), claimed+float64(c.Var)
		}
		if ratio := actual / claimed; !(ratio > 0.4 && ratio < 1.4) {
			t.Errorf("%+v: the error is %.2f times what the variances claim", want, ratio)
		}
	}
}
