package mend

import (
	"math"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

const symbols = 3000

var everywhere = synth.Windows(symbols, 24, 24)

func noisy(c synth.Channel) []complex64 { return c.Render(synth.QPSK(symbols, 1)) }

func TestLevelsOfAnUndamagedBurstAreLeftAlone(t *testing.T) {
	for name, c := range map[string]synth.Channel{
		"weak":        {SNR: -5},
		"slow fading": {SNR: 30, Paths: []synth.Path{synth.Fading(0, 0, 5e-4)}},
		"fading":      {SNR: 20, Paths: []synth.Path{synth.Fading(0, 0, 1e-3)}},
		"gap":         {SNR: 400, Paths: []synth.Path{{Gain: func(k float64) complex128 { return complex(max(min(1500-k, 1), 1e-19), 0) }}}},
		"long fade":   {SNR: 30, Paths: []synth.Path{{Gain: func(k float64) complex128 { return complex(1.05+math.Tanh((k-1500)/100), 0) }}}},
	} {
		if s, _ := synth.Signal(noisy(c)); LevelSteps(s, everywhere) || EraseLoud(s, everywhere) {
			t.Errorf("%s: changed", name)
		}
	}
}

func TestLoudStretchesAreErased(t *testing.T) {
	for _, dB := range []float64{14, 40} {
		x, loud := noisy(synth.Channel{SNR: 10}), []acquire.Window{{Start: 5, Length: 30}, {Start: 701, Length: 4}, {Start: 1500, Length: 300}, {Start: 2900, Length: 90}}
		for _, w := range loud {
			synth.AddNoise(synth.Between(x, w.Start, w.End()), 0.6*math.Pow(10, dB/10), 1)
		}
		s, _ := synth.Signal(x)
		if !EraseLoud(s, everywhere) {
			t.Fatalf("nothing at %g dB is erased", dB)
		}
		var missed float64
		for _, w := range loud {
			missed += float64(s.Kept(w)) * float64(w.Length)
		}
		synth.Within(t, "loud symbols kept", missed, 0, 4)
		synth.Near(t, "symbols kept", float64(s.Kept(acquire.Window{Length: symbols}))*symbols, symbols-424, 12)
	}
}

func TestGainStepsAreUndone(t *testing.T) {
	for _, steps := range [][]float64{{30}, {-30}, {10}, {-20, 25}} {
		want := noisy(synth.Channel{SNR: 10})
		x := slices.Clone(want)
		for i, dB := range steps {
			after := x[1807+2222*i:]
			kernel.Scale(after, after, float32(math.Pow(10, dB/20)))
		}
		s, _ := synth.Signal(x)
		changed := LevelSteps(s, everywhere)
		if synth.Within(t, "error, dB", synth.Error(s.Untuned().Samples[0], want), -200, -25); !changed {
			t.Errorf("steps of %g dB are not reported", steps)
		}
		s.Unlevel()
		synth.Within(t, "error once put back, dB", synth.Error(s.Untuned().Samples[0], x), -200, -100)
	}
}

func TestGainStepWithinTheFirstGroupIsFound(t *testing.T) {
	x := noisy(synth.Channel{SNR: 10})
	kernel.Scale(x[2*(synth.Lead+40):], x[2*(synth.Lead+40):], 30)
	s, _ := synth.Signal(x)
	LevelSteps(s, everywhere)
	synth.Near(t, "step between symbols 38 and 42", float64(s.Scale(42)/s.Scale(38)), 30, 5)
}

func TestNeighbourIsNoGainStep(t *testing.T) {
	x := noisy(synth.Channel{SNR: 10})
	for at := 200; at < 2800; at += 500 {
		synth.AddNoise(synth.Between(x, at, at+100), 100, 1)
	}
	if s, _ := synth.Signal(x); LevelSteps(s, everywhere) {
		t.Error("changed")
	}
}
