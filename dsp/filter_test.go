package dsp

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

func TestRootRaisedCosineIsOrthonormal(t *testing.T) {
	const perSymbol, span = 8, 400 // the grid hits the poles of 0.25, 0.5 and 1
	for _, rolloff := range []float64{0.25, 0.35, 0.5, 1} {
		for lag, want := range []float64{1, 0, 0, 0} {
			var sum float64
			for i := -span * perSymbol; i <= span*perSymbol; i++ {
				at := float64(i) / perSymbol
				sum += RootRaisedCosine(at, rolloff) * RootRaisedCosine(at-float64(lag), rolloff) / perSymbol
			}
			if !(math.Abs(sum-want) < 1e-6) {
				t.Errorf("rolloff %v: correlation at lag %d is %v", rolloff, lag, sum)
			}
		}
	}
}

func TestInterpolatorMatchesItsDefinition(t *testing.T) {
	g := func(t float64) float64 { return (1 + t/3) * math.Exp(-t*t/2) } // lopsided, to pin the direction of time
	interpolators := []*Interpolator{NewInterpolator(g, 5), NewInterpolator(g, 12)}
	noise := signaltest.Noise(120, 1)
	rapid.Check(t, func(t *rapid.T) {
		x := noise[:rapid.IntRange(0, len(noise)).Draw(t, "samples")]
		start, step := rapid.Float64Range(-40, 140).Draw(t, "start"), rapid.Float64Range(0, 9).Draw(t, "step")
		got := signaltest.Noise(rapid.IntRange(0, 60).Draw(t, "outputs"), 2)
		interpolators[rapid.IntRange(0, 1).Draw(t, "which")].Sample(got, x, start, step)
		want := make([]complex64, len(got))
		for n := range want {
			for k, v := range x {
				want[n] += v * complex(float32(g(start+float64(n)*step-float64(k))), 0)
			}
		}
		if d := signaltest.Distance(got, want); !(d < 2e-6) {
			t.Fatalf("mean square error %g", d)
		}
	})
}

func TestLooseSamplesAreAlmostTheSame(t *testing.T) {
	p, x := NewInterpolator(func(t float64) float64 { return math.Exp(-t * t / 2) }, 12), signaltest.Noise(300, 1)
	rapid.Check(t, func(t *rapid.T) {
		step := rapid.SampledFrom([]float64{0.25, 1.0 / 3, 0.5, 1, 2, 3}).Draw(t, "step") * (1 + float64(rapid.IntRange(-40, 40).Draw(t, "error"))*1e-5)
		x, start := x[:rapid.IntRange(0, len(x)).Draw(t, "samples")], rapid.Float64Range(-20, 60).Draw(t, "start")
		got := signaltest.Noise(rapid.IntRange(0, 400).Draw(t, "outputs"), 2)
		p.SampleLoosely(got, x, start, step)
		for n := range got {
			var want [1]complex64
			if p.Sample(want[:], x, start+float64(n)*step, 0); !(signaltest.Distance(got[n:n+1], want[:]) < 4e-5) {
				t.Fatalf("output %d is %v, want %v", n, got[n], want[0])
			}
		}
	})
}

func TestInterpolatorGivesZerosAtAbsurdTimes(t *testing.T) {
	p, x := NewInterpolator(math.Cos, 4), signaltest.Noise(50, 1)
	for _, c := range [][2]float64{{math.NaN(), 1}, {0, math.NaN()}, {math.Inf(-1), 1}, {1e300, 1}, {20, 1e18}, {20, -1}} {
		got := signaltest.Noise(9, 2)
		if p.Sample(got, x, c[0], c[1]); signaltest.Power(got) != 0 {
			t.Errorf("start %v, step %v gave %v", c[0], c[1], got)
		}
	}
}

func TestRotateAndMixerMakeTheCarrier(t *testing.T) {
	for _, n := range []int{0, 1, 17, 5000, 300_001} {
		for _, step := range []float64{0.123456789, -0.4999, 1e-9} {
			x := signaltest.Tone(n, 1, 0.01, 0)
			rotated, whole, cut := slices.Clone(x), make([]complex64, n), slices.Clone(x)
			Rotate(rotated, rotated, 0.3, step)
			NewMixer(step).Mix(whole, x)
			m := NewMixer(step)
			for _, piece := range signaltest.Pieces(cut, 1) {
				m.Mix(piece, piece)
			}
			if d := signaltest.Distance(rotated, signaltest.Tone(n, 1, 0.01+step, 0.3)); !(d < 1e-13) {
				t.Errorf("Rotate, n=%d, step %v: mean square error %g", n, step, d)
			}
			if d := signaltest.Distance(whole, signaltest.Tone(n, 1, 0.01+step, 0)); !(d < 1e-13) || !slices.Equal(whole, cut) {
				t.Errorf("Mixer, n=%d, step %v: mean square error %g, or it depends on the cuts", n, step, d)
			}
		}
	}
}

func TestDecimatorMatchesItsDefinition(t *testing.T) {
	x := signaltest.Noise(5000, 1)
	rapid.Check(t, func(t *rapid.T) {
		taps, factor := signaltest.Reals(rapid.IntRange(1, 70).Draw(t, "taps"), 2), rapid.IntRange(1, 100).Draw(t, "factor")
		var got, want []complex64
		d := NewDecimator(taps, factor)
		for _, piece := range signaltest.Pieces(x, rapid.Uint64().Draw(t, "cuts")) {
			got = d.Append(got, piece)
		}
		for n := 0; n < len(x); n += factor {
			var sum complex64
			for k, h := range taps[:min(len(taps), n+1)] {
				sum += complex(h, 0) * x[n-k]
			}
			want = append(want, sum)
		}
		if len(got) != len(want) || !(signaltest.Distance(got, want) < 1e-10) {
			t.Fatalf("%d outputs differ from the %d expected", len(got), len(want))
		}
	})
}

func TestSanitize(t *testing.T) {
	nan, inf := float32(math.NaN()), float32(math.Inf(1))
	x := []complex64{1, complex(nan, 1), 3e9i, complex(0, -inf), -1e30, 1e-40}
	if n := Sanitize(x); n != 3 || !slices.Equal(x, []complex64{1, 0, 3e9i, 0, 0, 1e-40}) || Sanitize(x) != 0 {
		t.Errorf("replaced %d, leaving %v", n, x)
	}
}
