package channel

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

func ones(n int) []complex64 { return slices.Repeat([]complex64{1}, n) }

// correlation returns the mean of x·conj(y) over the length of x.
func correlation(x, y []complex64) (sum complex128) {
	for i, v := range x {
		sum += complex128(v) * cmplx.Conj(complex128(y[i]))
	}
	return sum / complex(float64(len(x)), 0)
}

func power(v complex64) float64 { return float64(real(v)*real(v) + imag(v)*imag(v)) }

// expectShare checks how many of x pass a test against its probability, within
// four standard deviations for independent samples.
func expectShare(t *testing.T, what string, x []complex64, want float64, test func(complex64) bool) {
	t.Helper()
	var got float64
	for _, v := range x {
		if test(v) {
			got += 1 / float64(len(x))
		}
	}
	if math.Abs(got-want) > 4*math.Sqrt(want*(1-want)/float64(len(x))) {
		t.Errorf("%s: share %.3g, want %.3g", what, got, want)
	}
}

func expectRayleigh(t *testing.T, gains []complex64) {
	t.Helper()
	for _, level := range []float64{0.001, 0.01, 0.1, 1, 3} {
		expectShare(t, "power below a level", gains, 1-math.Exp(-level), func(v complex64) bool { return power(v) < level })
	}
}

func TestNoiseIsWhiteAndGaussian(t *testing.T) {
	const n, variance = 1 << 20, 2 // so 1 in each part
	y := pass(t, Config{Noise: variance, Outputs: 2}, make([]complex64, n))
	if got := signaltest.Power(y[0]); math.Abs(got/variance-1) > 0.004 {
		t.Errorf("variance %v", got)
	}
	for _, level := range []float64{0, 0.01, 0.5, 1, 2, 3, 4} {
		tail := distuv.UnitNormal.Survival(level)
		expectShare(t, "I above a level", y[0], tail, func(v complex64) bool { return float64(real(v)) > level })
		expectShare(t, "Q below a level", y[0], tail, func(v complex64) bool { return float64(imag(v)) < -level })
	}
	for i, other := range [][]complex64{y[1], y[0][1:], y[0][2:], y[0][256:], ones(n)} {
		if c := cmplx.Abs(correlation(other, y[0])) / variance; c > 0.004 {
			t.Errorf("correlation %d is %v", i, c)
		}
	}
}

func TestClarkeFadingFollowsTheory(t *testing.T) {
	for _, doppler := range []float64{0.004, 0.05} {
		h := pass(t, Config{Doppler: doppler, Seed: 3}, ones(int(4000/doppler)))[0]
		for _, cycles := range []float64{0, 0.1, 0.2, 0.4, 0.6, 1, 2} {
			lag := int(math.Round(cycles / doppler))
			if got, want := correlation(h[lag:], h), math.J0(2*math.Pi*cycles); cmplx.Abs(got-complex(want, 0)) > 0.04 {
				t.Errorf("Doppler %v: autocorrelation at lag %d is %.3f, want %.3f", doppler, lag, got, want)
			}
		}
		var crossings float64 // upward through the mean power
		for i := range len(h) - 1 {
			if power(h[i]) < 1 && power(h[i+1]) >= 1 {
				crossings++
			}
		}
		if want := 4000 * math.Sqrt(2*math.Pi) / math.E; math.Abs(crossings/want-1) > 0.05 {
			t.Errorf("Doppler %v: %v level crossings, want %.0f", doppler, crossings, want)
		}
	}
}

func TestRefadeDrawsIndependentRayleighGains(t *testing.T) {
	for _, config := range []Config{{Doppler: 1e-6}, {Block: math.MaxInt}} {
		c, one := newChannel(t, config), [][]complex64{{1}}
		var y [][]complex64
		for range 30_000 {
			c.Refade()
			y = c.Append(y, one)
		}
		expectRayleigh(t, y[0])
		if r := cmplx.Abs(correlation(y[0][1:], y[0])); r > 0.02 {
			t.Errorf("%+v: successive gains have correlation %v", config, r)
		}
	}
}

func TestBlockFadingHoldsForABlock(t *testing.T) {
	const block, blocks = 7, 50_000
	h := pass(t, Config{Block: block}, ones(block*blocks))[0]
	for i, v := range h {
		if i > 0 && (v == h[i-1]) == (i%block == 0) {
			t.Fatalf("sample %d is %v after %v", i, v, h[i-1])
		}
	}
	expectRayleigh(t, slices.Compact(h))
}

func TestRicianFactor(t *testing.T) {
	const k = 4
	for _, config := range []Config{{Block: 1, Rician: k}, {Doppler: 0.1, Rician: k}} {
		h := pass(t, config, ones(100_000))[0]
		steady := power(complex64(correlation(h, ones(len(h)))))
		if total := signaltest.Power(h); math.Abs(total-1) > 0.02 || math.Abs(steady/(total-steady)-k) > 0.2 {
			t.Errorf("%+v: power %v, of which %v is steady", config, total, steady)
		}
	}
}

func TestEveryPathBetweenAntennasFadesAlone(t *testing.T) {
	// Impulses from each input in turn show one gain per sample.
	const period, n = 4, 30_000
	first, second := slices.Repeat([]complex64{1, 0, 0, 0}, n), slices.Repeat([]complex64{0, 0, 1, 0}, n)
	for _, config := range []Config{{Block: period}, {Doppler: 0.02}} {
		config.Inputs, config.Outputs, config.Paths = 2, 2, []Path{{0, 3}, {1, 1}}
		gains := make([][]complex64, 2*period)
		for o, y := range pass(t, config, first, second) {
			for i, v := range y[:period*n] {
				gains[o*period+i%period] = append(gains[o*period+i%period], v)
			}
		}
		for i, g := range gains {
			if want := []float64{0.75, 0.25}[i%2]; math.Abs(signaltest.Power(g)/want-1) > 0.05 {
				t.Errorf("%+v: gain %d has power %v, want %v", config, i, signaltest.Power(g), want)
			}
			for j, other := range gains[:i] {
				if r := cmplx.Abs(correlation(g, other)); r > 0.05 {
					t.Errorf("%+v: gains %d and %d have correlation %v", config, i, j, r)
				}
			}
		}
	}
}
