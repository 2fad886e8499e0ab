package acquire_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

func fitCarrier(c synth.Channel, length int, damage func(x []complex64)) acquire.CarrierFit {
	x := synth.QPSK(1800, 1)
	samples := c.Render(x)
	damage(samples)
	s, _ := synth.Signal(samples)
	return acquire.FitCarrier(s.Turns(nil, [][]complex64{x}, synth.Windows(len(x), length, 60), []float64{0}))
}

func TestCarrierAndDriftAreFound(t *testing.T) {
	for _, want := range []acquire.Carrier{{}, {Offset: 0.03}, {Offset: -0.01, Drift: 7e-6}, {Offset: 0.035, Drift: -4e-5}} {
		for _, length := range []int{22, 14} {
			t.Run(fmt.Sprint(want, length), func(t *testing.T) {
				fit := fitCarrier(synth.Channel{SNR: 15, Carrier: want}, length, func([]complex64) {})
				got := fit.Best(0)
				if (got.Drift != 0) != (want.Drift != 0) || fit.Best(0.1) != fit.Steady {
					t.Errorf("the best is %+v, and beyond 0.1 %+v", got, fit.Best(0.1))
				}
				synth.Near(t, "offset", got.Offset, want.Offset, 1e-3)
				synth.Near(t, "drift", got.Drift, want.Drift, 1e-6)
			})
		}
	}
}

func TestStepIsNoDrift(t *testing.T) {
	for at, want := range map[int]float64{700: 0.025, 1100: 0.005} {
		fit := fitCarrier(synth.Channel{SNR: 15, Carrier: acquire.Carrier{Offset: 0.005}}, 22, func(x []complex64) {
			dsp.Rotate(x[2*(synth.Lead+at):], x[2*(synth.Lead+at):], 0, 0.02/2)
		})
		synth.Near(t, "step", fit.Step.Size(), 0.02, 1e-3)
		synth.Near(t, "offset of the longer side", fit.Best(0).Offset, want, 1e-3)
		synth.Near(t, "drift", fit.Best(0).Drift, 0, 0)
	}
}

func TestLoudWordsDoNotPullTheCarrier(t *testing.T) {
	fit := fitCarrier(synth.Channel{SNR: 15, Carrier: acquire.Carrier{Offset: 0.02}}, 22, func(x []complex64) {
		synth.AddNoise(synth.Between(x, 500, 800), 1e4, 1)
		clear(synth.Between(x, 1000, 1200))
	})
	synth.Near(t, "offset", fit.Steady.Offset, 0.02, 5e-4)
}

func TestSettlingIsFittedFromAdvances(t *testing.T) {
	// Words 239 symbols apart, between which the carrier makes whole cycles more.
	advancesOf := func(frequency func(time float64) float64) (advances []acquire.Advance) {
		advance := func(from, to float64) {
			var cycles float64
			for time := from + 0.5; time < to; time++ {
				cycles += frequency(time)
			}
			advances = append(advances, acquire.Advance{From: from, To: to, Phasor: cmplx.Rect(1, 2*math.Pi*(cycles+0.002*math.Sin(from)))})
		}
		for time := 0.0; time < 2000; time += 239 {
			advance(time, time+11)
			advance(time, time+239)
		}
		return advances
	}
	for _, symbols := range []float64{150, 360, 900} {
		got, settles := acquire.FitSettling(advancesOf(func(time float64) float64 { return 0.003 - 0.028*math.Exp(-time/symbols) }))
		if !settles {
			t.Errorf("a decay in %g symbols is not reported", symbols)
		}
		synth.Near(t, "offset", got.Offset, 0.003, 2e-4)
		synth.Near(t, "settling", got.Settling, -0.028, 5e-4)
		synth.Near(t, "symbols", 1/got.Decay, symbols, 0.03*symbols)
	}
	for _, drift := range []float64{0, 5e-6} {
		_, settles := acquire.FitSettling(advancesOf(func(time float64) float64 { return 0.003 + drift*time }))
		if settles {
			t.Errorf("a drift of %g is taken for settling", drift)
		}
	}
}
