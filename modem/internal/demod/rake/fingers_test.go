package rake

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// fingersFor takes paths as pairs of a delay and a power in dB.
func fingersFor(taps int, snr float32, earlier bool, paths ...[2]float64) ([]finger, []float64) {
	p := acquire.Profile{Pulse: phy.WidePulse, Covariance: make([]float64, len(paths)*len(paths)), Earlier: earlier}
	for i, path := range paths {
		p.Delays, p.Covariance[i*len(paths)+i] = append(p.Delays, path[0]), 1e6*math.Pow(10, path[1]/10)
	}
	b := burst{Sync: acquire.Sync{Profile: p, SNR: snr}, shape: code.Shape{Taps: taps}}
	b.fingers = b.chooseFingers()
	return b.fingers, b.tapDelays()
}

func TestFingersLieOnThePaths(t *testing.T) {
	for name, c := range map[string]struct {
		taps    int
		snr     float32
		earlier bool
		paths   [][2]float64
		fingers int
		want    []float64 // the live taps
	}{
		"a spare tap goes late":       {2, 1, false, [][2]float64{{0.3, 0}}, 1, []float64{0.3, 1.3}},
		"or early":                    {2, 1, true, [][2]float64{{0.3, 0}}, 1, []float64{-0.7, 0.3}},
		"one finger holds two paths":  {2, 1, false, [][2]float64{{0, -3}, {1, 0}}, 1, []float64{0, 1}},
		"or three":                    {3, 1, false, [][2]float64{{0, 0}, {1, -3}, {2, -3}}, 1, []float64{0, 1, 2}},
		"the strongest comes first":   {1, 1, false, [][2]float64{{0, -3}, {-20.5, 0}}, 2, []float64{-20.5, 0}},
		"a faint echo in noise":       {1, 1, false, [][2]float64{{0, 0}, {5, -19}}, 1, []float64{0}},
		"a faint echo above it":       {1, 1000, false, [][2]float64{{0, 0}, {5, -19}}, 2, []float64{0, 5}},
		"a spare tap yields its path": {2, 1, false, [][2]float64{{0, 0}, {1.5, -3}}, 2, []float64{0, 1.5, 2.5}},
	} {
		fingers, got := fingersFor(c.taps, c.snr, c.earlier, c.paths...)
		if len(fingers) != c.fingers || !slices.EqualFunc(got, c.want, func(a, b float64) bool { return math.Abs(a-b) < 0.01 }) {
			t.Errorf("%s: %d fingers with taps at %.2f, want %d at %.2f", name, len(fingers), got, c.fingers, c.want)
		}
	}
}

func TestTapsKeepApartAndCaptureMostOfAnyProfile(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var paths [][2]float64
		delay := 0.0
		for range rapid.IntRange(1, 5).Draw(t, "paths") {
			delay += float64(rapid.IntRange(2, 50).Draw(t, "tenths")) / 10
			paths = append(paths, [2]float64{delay, float64(rapid.IntRange(-10, 0).Draw(t, "dB"))})
		}
		_, taps := fingersFor(2, 100, false, paths...)
		slices.Sort(taps)
		var captured, total float64
		for _, p := range paths {
			total += math.Pow(10, p[1]/10)
			for i, tap := range taps {
				if captured += math.Pow(10, p[1]/10) * math.Pow(phy.WidePulse.Overlap(tap-p[0]), 2); i > 0 && tap-taps[i-1] < tapSpacing-1e-9 {
					t.Fatalf("taps at %.2f", taps)
				}
			}
		}
		if captured < 0.6*total {
			t.Fatalf("taps at %.2f capture %.2f of the power", taps, captured/total)
		}
	})
}

func TestProfileThatIsNotFiniteStillGetsATap(t *testing.T) {
	if _, taps := fingersFor(2, 1, false, [2]float64{0, math.NaN()}); len(taps) == 0 {
		t.Error("no tap")
	}
}

func TestFingersAreAlikeInAnyOrder(t *testing.T) {
	at := func(delays ...float64) (fingers []finger) {
		for _, delay := range delays {
			fingers = append(fingers, finger{delay: delay, live: [maxTaps]bool{true}})
		}
		return fingers
	}
	if moved := at(5.2, -0.1); !alike(at(0, 5), moved) || moved[0].delay != -0.1 {
		t.Errorf("got %v", moved)
	}
	if alike(at(0, 5), at(0, 6)) || alike(at(0, 5), at(0)) || alike(at(0), []finger{{}}) {
		t.Error("different fingers are alike")
	}
}
