package modem_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

func retune(by float64) func(x []complex64, at int, _ *rand.Rand) []complex64 {
	return func(x []complex64, at int, _ *rand.Rand) []complex64 {
		dsp.Rotate(x[at:], x[at:], 0.3, by/2)
		return x
	}
}

func TestRetunesAreMendedInFading(t *testing.T) {
	t.Parallel()
	trial{snr: 7, channel: echoes(1e-3, 0, 1), damage: retune(0.15)}.wantAtMost(t, 1, 40, nil, 128)
}

// Most of such a burst is head, and a gap between two of its words is much of the rest.
func TestShortBurstsSurviveStepsAnywhere(t *testing.T) {
	t.Parallel()
	const n = 16
	for _, by := range []float64{0.01, 0.02, -0.04, 0.05, -0.15} {
		t.Run(fmt.Sprint("carrier ", by), func(t *testing.T) {
			trial{snr: 16, damage: retune(by)}.wantAtMost(t, 0, n, modeNamed(t, "qam16-1.7"), 64)
			trial{snr: 11, damage: retune(by)}.wantAtMost(t, 1, n, modeNamed(t, "qpsk-0.9"), 80)
		})
	}
	for _, dB := range []float64{30, -30} {
		t.Run(fmt.Sprint("gain ", dB), func(t *testing.T) {
			step := func(x []complex64, at int, _ *rand.Rand) []complex64 {
				kernel.Scale(x[at:], x[at:], gain(dB))
				return x
			}
			trial{snr: 16, damage: step}.wantAtMost(t, 0, n, modeNamed(t, "qam16-1.7"), 256)
		})
	}
}
