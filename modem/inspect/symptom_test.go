package inspect

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem"
)

// symptomOf examines the burst of a scene, which is its middle half before any
// damage, as if it had failed.
func symptomOf(t *testing.T, s scene, damage func(x []complex64) []complex64) symptom {
	x := s.render(t)
	failed := modem.Burst{Err: modem.ErrPayload, Sample: int64(len(x) / 4), Samples: int64(len(x) / 2), Trace: new(modem.Trace)}
	signal := Signal{SymbolRate: 250e3, bursts: []burst{{Burst: failed}}}
	r := Report{capture: captureOf(damage(x), "")}
	if err := r.examine(t.Context(), &signal); err != nil {
		t.Fatal(err)
	}
	return signal.bursts[0].symptom
}

// multiply applies a gain that depends on the sample, counted from the middle.
func multiply(gain func(n float64) complex128) func([]complex64) []complex64 {
	return func(x []complex64) []complex64 {
		for i := range x {
			x[i] *= complex64(gain(float64(i - len(x)/2)))
		}
		return x
	}
}

func turn(cycles float64) complex128 { return cmplx.Rect(1, 2*math.Pi*cycles) }

func TestSymptoms(t *testing.T) {
	other := scene{snr: 40, bytes: 256, seed: 7}.render(t)
	addOther := func(from, to int) func([]complex64) []complex64 {
		return func(x []complex64) []complex64 {
			for i, v := range other[len(other)/4:][:len(x)*(to-from)/8] {
				x[len(x)*from/8+i] += v
			}
			return x
		}
	}
	gainStep := func(dB float64) func([]complex64) []complex64 {
		return multiply(func(n float64) complex128 { return complex(math.Pow(10, dB/20*max(0, min(n, 1))), 0) })
	}
	for _, c := range []struct {
		kind, text string
		damage     func([]complex64) []complex64
	}{
		{"overlap", "starts", addOther(4, 8)},
		{"overlap", "ends", addOther(0, 3)},
		{"gain-step", "+20 dB", gainStep(20)},
		{"gain-step", "-35 dB", gainStep(-35)},
		{"drift", "+1 MHz/s", multiply(func(n float64) complex128 { return turn(1e6 / 2 * n / rate * n / rate) })},
		{"carrier-step", "-50 kHz", multiply(func(n float64) complex128 { return turn(-50e3 * max(n, 0) / rate) })},
		{"slip", "20 symbols short", func(x []complex64) []complex64 { return slices.Delete(x, len(x)/2, len(x)/2+80) }},
		{"slip", "100 symbols too long", func(x []complex64) []complex64 { return slices.Concat(x[:len(x)/2+400], x[len(x)/2:]) }},
		{"slip", "ends early", func(x []complex64) []complex64 { return slices.Concat(x[:len(x)/2], x[len(x)*3/4:], x[:len(x)/4]) }},
		{"dropout", "vanishes for 4.", func(x []complex64) []complex64 { copy(x[len(x)/2:], x[:4200]); return x }},
		{"neighbour", "20 dB stronger for 2", func(x []complex64) []complex64 {
			for i := range x {
				if i%3000 < 600 {
					x[i] += complex64(1.8 * turn(0.01*float64(i)))
				}
			}
			return x
		}},
	} {
		if got := symptomOf(t, scene{snr: 20, bytes: 256}, c.damage); got.kind != c.kind || !strings.Contains(got.text, c.text) {
			t.Errorf("want %s with %q, got %v", c.kind, c.text, got)
		}
	}
}

func TestFadingIsNoSymptom(t *testing.T) {
	const bursts = 210
	var wrong []symptom
	for seed := range uint64(bursts) {
		s := scene{snr: 8 + float64(seed%4*8), bytes: 16 << (seed % 5), fading: true, seed: seed}
		s.doppler, s.flat = []float64{1e-4, 1e-3, 5e-3}[seed%3], seed%7 < 3
		if got := symptomOf(t, s, slices.Clone); got != (symptom{}) {
			wrong = append(wrong, got)
		}
	}
	if len(wrong) > bursts/100 {
		t.Errorf("%d of %d bursts show a symptom: %v", len(wrong), bursts, wrong)
	}
}
