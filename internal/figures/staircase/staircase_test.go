package staircase

import (
	"math"
	"math/rand/v2"
	"testing"
)

// Each curve loses 10% at 0 dB. The errors allowed are those that the manual states.
func TestThresholdsOfKnownCurves(t *testing.T) {
	logistic := func(width float64) func(float64) float64 {
		return func(dB float64) float64 { return 1 / (1 + 9*math.Exp(dB/width)) }
	}
	for _, c := range []struct {
		name string
		loss func(dB float64) float64
		rms  float64
	}{
		{"waterfall", logistic(0.1), 0.1},
		{"fast fading", logistic(0.7), 0.25},
		{"Rayleigh outage", func(dB float64) float64 { return 1 - math.Pow(0.9, math.Pow(10, -dB/10)) }, 1.5},
	} {
		const runs = 300
		random := rand.New(rand.NewPCG(1, 2))
		var sum, squares float64
		for range runs {
			e := Threshold(30*random.Float64()-15, 40, 200, func(dB float64) bool { return random.Float64() >= c.loss(dB) })
			sum, squares = sum+e, squares+e*e
		}
		bias, rms := sum/runs, math.Sqrt(squares/runs)
		if t.Logf("%s: bias %.2f dB, RMS error %.2f dB", c.name, bias, rms); !(rms <= c.rms && math.Abs(bias) <= c.rms/2) {
			t.Errorf("%s: want an RMS error of at most %g dB, and half that of bias", c.name, c.rms)
		}
	}
}

func TestFloorGivesNoThreshold(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	if got := Threshold(0, 40, 200, func(float64) bool { return random.Float64() >= 0.3 }); !math.IsInf(got, 1) {
		t.Errorf("with 30%% lost at any level, the threshold is %.1f dB", got)
	}
}
