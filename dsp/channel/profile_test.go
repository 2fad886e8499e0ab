package channel

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

func named(t testing.TB, name string) Profile {
	t.Helper()
	p, err := ProfileNamed(name)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// The RMS delay spreads are published beside the tables of paths, so they catch a
// wrong entry.
func TestProfilesHaveTheirDelaySpreads(t *testing.T) {
	spreads := map[string]float64{ // ns
		"good": 0.25e6, "Moderate": 0.5e6, "hf-poor": 1e6, "flutter": 0.25e6,
		"EPA": 43, "eva": 357, "etu": 991, "tdlc300": 300, "urban": 1070, "hilly": 5035,
	}
	if len(spreads) != len(Profiles()) {
		t.Errorf("%d profiles, want %d", len(Profiles()), len(spreads))
	}
	for name, want := range spreads {
		config := named(t, name).Config(1e8)
		newChannel(t, config)
		var total, mean, square float64
		for _, p := range config.Paths {
			total, mean, square = total+p.Power, mean+p.Power*p.Delay, square+p.Power*p.Delay*p.Delay
		}
		if got := 10 * math.Sqrt(square/total-mean*mean/total/total); math.Abs(got/want-1) > 0.005 {
			t.Errorf("%s: delay spread %.0f ns, want %.0f", name, got, want)
		}
	}
	for _, name := range []string{"", "hf", "cost207"} {
		if _, err := ProfileNamed(name); err == nil {
			t.Errorf("%q names a profile", name)
		}
	}
}

func TestGaussianSpectraFollowTheory(t *testing.T) {
	const doppler, cycles = 0.02, 4000
	// The Fourier transform of a Gaussian lobe, at a lag of x/doppler.
	lobe := func(power, centre, deviation, x float64) complex128 {
		return cmplx.Rect(power*math.Exp(-2*math.Pow(math.Pi*deviation*x, 2)), 2*math.Pi*centre*x)
	}
	for spectrum, theory := range map[Spectrum]func(x float64) complex128{
		Gaussian: func(x float64) complex128 { return lobe(1, 0, 0.5, x) },
		Gauss1:   func(x float64) complex128 { return lobe(5.0/6, -0.8, 0.05, x) + lobe(1.0/6, 0.4, 0.1, x) },
		Gauss2:   func(x float64) complex128 { return lobe(0.955, 0.7, 0.1, x) + lobe(0.045, -0.4, 0.15, x) },
	} {
		config := Config{Doppler: doppler, Spectra: []Spectrum{spectrum}, Seed: 3}
		h := pass(t, config, ones(cycles/doppler))[0]
		for _, x := range []float64{0, 0.1, 0.2, 0.4, 0.6, 1, 2} {
			if got := correlation(h[int(math.Round(x/doppler)):], h); cmplx.Abs(got-theory(x)) > 0.05 {
				t.Errorf("spectrum %d: autocorrelation after %v cycles is %.3f, want %.3f", spectrum, x, got, theory(x))
			}
		}
		c, fresh := newChannel(t, config), [][]complex64(nil)
		for range 5000 {
			c.Refade()
			fresh = c.Append(fresh, [][]complex64{{1}})
		}
		expectRayleigh(t, fresh[0])
	}
}

func TestHFProfilesScaleWithTheRate(t *testing.T) {
	for _, row := range []struct {
		name         string
		rate, spread float64
		delay        int // samples
	}{{"flutter", 8000, 10, 4}, {"flutter", 2000, 10, 1}, {"poor", 1000, 1, 2}} {
		// An impulse every period samples shows each path's gain.
		const period, seconds = 8, 400
		x := make([]complex64, period)
		x[0] = 1
		impulses := int(seconds / row.spread * row.rate / period)
		y := pass(t, named(t, row.name).Config(row.rate), slices.Repeat(x, impulses))[0]
		for _, delay := range []int{0, row.delay} {
			h := make([]complex64, impulses)
			for i := range h {
				h[i] = y[i*period+delay]
			}
			// A gain whose spectrum has deviation σ moves at 2πσ times its RMS.
			power := signaltest.Power(h)
			spread := 2 * math.Sqrt(signaltest.Distance(h[1:], h)/power) * row.rate / period / (2 * math.Pi)
			if math.Abs(power-0.5) > 0.03 || math.Abs(spread/row.spread-1) > 0.07 {
				t.Errorf("%+v: the path at %d has power %.3f and spread %.3f Hz", row, delay, power, spread)
			}
		}
	}
}

// 256-QAM needs 35 dB, so the simulator's own errors must lie far below that.
func TestFadingIsExactBetweenKnots(t *testing.T) {
	for spectrum := range Spectrum(len(lobes)) {
		for _, doppler := range []float64{1e-4, 1.0 / 96, 0.3} { // 1/96 has the fewest knots per cycle
			c := newChannel(t, Config{Doppler: doppler, Spectra: []Spectrum{spectrum}})
			g := *c.antennas[0].gains[0].(*dopplerGain)
			got, want := c.Append(nil, [][]complex64{ones(3000)})[0], make([]complex64, 3000)
			for i, ray := range g.rays {
				perKnot := cmplx.Phase(g.turns[i]) / (2 * math.Pi)
				want = signaltest.Sum(want, signaltest.Tone(len(want), cmplx.Abs(ray), perKnot*g.step, cmplx.Phase(ray)/(2*math.Pi)+perKnot*g.now))
			}
			if e := signaltest.DB(signaltest.Distance(got, want)); !(e < -60) {
				t.Errorf("spectrum %d, Doppler %v: error %.1f dB", spectrum, doppler, e)
			}
		}
	}
}
