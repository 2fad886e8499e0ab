package clip

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// peak returns the largest magnitude of the signal, summed pulse by pulse at instants
// that the clipper never visits.
func peak(pulse *phy.Pulse, x []complex64) (most float64) {
	for phase := 0.03; phase < 1; phase += 0.1 {
		g := make([]float64, 2*pulse.Tail+1)
		for i := range g {
			g[i] = pulse.At(float64(i-pulse.Tail) + phase)
		}
		for n := range x {
			var s complex128
			for k := max(n-pulse.Tail, 0); k <= min(n+pulse.Tail, len(x)-1); k++ {
				s += complex128(x[k]) * complex(g[n-k+pulse.Tail], 0)
			}
			most = max(most, cmplx.Abs(s))
		}
	}
	return most
}

func TestPeaksComeDownToTheCeilingWithLittleDistortion(t *testing.T) {
	random, pulse := rand.New(rand.NewPCG(1, 2)), phy.NarrowPulse
	plain := make([]complex64, 2000)
	for k := range plain {
		plain[k] = complex64(complex(random.NormFloat64(), random.NormFloat64()) / math.Sqrt2)
	}
	for _, ceiling := range []float64{1.2, 1.7, 5} {
		x := slices.Clone(plain)
		Burst([][]complex64{x}, pulse, 20*math.Log10(ceiling))
		if over := 20 * math.Log10(peak(pulse, x)/ceiling); over > 0.3 {
			t.Errorf("ceiling %g: the peak lies %.2f dB over it", ceiling, over)
		}
		// A hard limiter, which keeps to no band, takes E(|s| − A)₊² from a Gaussian signal.
		// No change can be smaller.
		least := math.Exp(-ceiling*ceiling) - ceiling*math.Sqrt(math.Pi)*math.Erfc(ceiling)
		kernel.AddScaled(x, plain, -1)
		if change := float64(kernel.Energy(x)) / float64(len(x)); change > 3*least {
			t.Errorf("ceiling %g: the change has the power %.2g, and a hard limiter's %.2g", ceiling, change, least)
		}
	}
}
