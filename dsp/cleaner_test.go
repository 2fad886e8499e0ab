package dsp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

var testPulse = NewInterpolator(func(t float64) float64 { return RootRaisedCosine(t, 0.35) }, 8)

// testBurst returns shaped words of 22 signs and a guard, at a power in dB. The
// first known signs of each word are always the same.
func testBurst(words, known, samplesPerSymbol int, dB float64, seed uint64) []complex64 {
	random, level := rand.New(rand.NewPCG(seed, 3)), math.Pow(10, dB/20)
	symbols := make([]complex64, 23*words)
	for i := range symbols {
		if k := i % 23; k < known {
			symbols[i] = complex(float32(level*float64(1-2*(int(0b1011000)>>k&1))), 0)
		} else if k < 22 {
			symbols[i] = complex(float32(level*float64(1-2*random.IntN(2))), 0)
		}
	}
	x := make([]complex64, (len(symbols)+16)*samplesPerSymbol)
	testPulse.Sample(x, symbols, -8, 1/float64(samplesPerSymbol))
	return x
}

func clean(x []complex64, samplesPerSymbol int) []complex64 {
	c := NewCleaner(samplesPerSymbol)
	return c.Flush(c.Append(nil, x))
}

// expectLeft checks the power of the difference, in dB, from sample from up to to.
func expectLeft(t *testing.T, what string, got, want []complex64, from, to int, limit float64) {
	t.Helper()
	left := signaltest.DB(signaltest.Distance(got[from:to], want[from:]))
	if len(got) != len(want) || !(left < limit) {
		t.Errorf("%s: %.1f dB is left in samples %d to %d, want under %v", what, left, from, to, limit)
	}
}

func TestCleanerLeavesBurstsAlone(t *testing.T) {
	for _, perSymbol := range []int{2, 4, 8} {
		for _, known := range []int{1, 7} {
			var x []complex64
			for i, dB := range []float64{0, 40, 0, -3, 20, 60} {
				x = slices.Concat(x, testBurst(250, known, perSymbol, dB, uint64(i)), make([]complex64, i%3*3000))
			}
			for i := range 50 { // lone words, as in the head of a short packet
				x = slices.Concat(x, make([]complex64, 101+i), testBurst(1, known, perSymbol, 30, uint64(i)))
			}
			if !slices.Equal(clean(x, perSymbol), x) {
				t.Errorf("%d samples per symbol, %d known: bursts without noise were changed", perSymbol, known)
			}
			x = signaltest.Sum(x, signaltest.Noise(len(x), 1))
			clear(x[50_000:53_000])
			expectLeft(t, "bursts in noise", clean(x, perSymbol), x, 0, len(x), -30)
		}
	}
}

func TestCleanerRemovesCarriersFromTheFirstSample(t *testing.T) {
	const n = 40_000
	x := signaltest.Sum(signaltest.Noise(n, 1), testBurst(400, 1, 2, 0, 1))
	tone := func(dB, frequency float64) []complex64 {
		return signaltest.Tone(n, math.Pow(10, dB/20), frequency, 0.2)
	}
	drifting := make([]complex64, n)
	for i := range drifting {
		drifting[i] = complex64(30 * cx.Phasor(0.1*float64(i)+1e-9*float64(i*i)))
	}
	for name, dirt := range map[string][]complex64{
		"DC":       tone(40, 0),
		"weak":     tone(-10, 0.0713),
		"equal":    tone(0, -0.2001),
		"huge":     tone(70, 0.4321),
		"drifting": drifting,
		"close":    signaltest.Sum(tone(20, 0.1), tone(15, 0.105)),
		"five":     signaltest.Sum(tone(30, 0), tone(10, 0.11), tone(10, -0.3), tone(0, 0.23), tone(20, -0.07)),
	} {
		y := clean(signaltest.Sum(x, dirt), 2)
		expectLeft(t, name+", at first", y, x, 0, 1000, -10)
		expectLeft(t, name, y, x, 0, n, -13)
	}
}

func TestCleanerLeavesAShiftingToneAlone(t *testing.T) {
	const n, dwell, step = 20_000, 576, 1.0 / 576 // as FT8 at 3600 samples/s
	x := signaltest.Noise(n, 1)
	for at := 0; at+dwell <= n; at += dwell {
		tone := signaltest.Tone(dwell, 30, 60*step+step*float64(at/dwell*5%8), 0)
		copy(x[at:], signaltest.Sum(x[at:][:dwell], tone))
	}
	expectLeft(t, "change", clean(x, 2), x, 0, n, -30)

	// A tone that was steady at first is let go of.
	copy(x, signaltest.Tone(10*dwell, 30, 60*step, 0))
	expectLeft(t, "change after a steady start", clean(x, 2), x, 13*dwell, n, -30)
}

func TestCleanerFollowsACarrierThroughTrouble(t *testing.T) {
	const n, event = 60_000, 30_001
	noise, tone := signaltest.Noise(n+99, 1)[:n], signaltest.Tone(n+99, 10, 0.1234, 0)
	silence := make([]complex64, n)
	for _, c := range []struct {
		name    string
		dirt    []complex64
		settles int
	}{
		{"switched on", slices.Concat(silence[:event], tone[event:n]), 2 * surveySamples},
		{"switched off", tone[:event], 256},
		{"dropped samples", slices.Concat(tone[:event], tone[event+99:]), 256},
	} {
		y := clean(signaltest.Sum(noise, c.dirt), 2)
		expectLeft(t, c.name, y, noise, event+c.settles, event+c.settles+2000, -15)
	}

	strong := testBurst(250, 1, 2, 40, 1)
	x := signaltest.Sum(noise, slices.Concat(silence[:event], strong))
	end := event + len(strong)
	for _, carrier := range [][]complex64{tone, signaltest.Tone(n, 1, -0.05, 0)} {
		expectLeft(t, "after a strong burst", clean(signaltest.Sum(x, carrier), 2), x, end, end+1000, -10)
	}

	x = signaltest.Sum(noise, tone)
	clear(x[event-20_000 : event])
	y := clean(x, 2)
	expectLeft(t, "in a run of zeros", y, silence, event-19_900, event-100, -200)
	expectLeft(t, "after a run of zeros", y, noise, event+256, event+2000, -15)
}

func TestCleanerBlanksImpulses(t *testing.T) {
	const n = 40_000
	x := signaltest.Sum(signaltest.Noise(n, 1), testBurst(400, 1, 2, 0, 1))
	for _, amplitude := range []float32{10, 1e4} {
		dirty := signaltest.Sum(x, signaltest.Tone(n, 5, 0.2, 0))
		for at := 100; at < n-100; at += 397 {
			impulse := []complex64{0.5, 1, -0.7i}
			kernel.Scale(impulse, impulse, amplitude)
			copy(dirty[at:], impulse)
		}
		expectLeft(t, "impulses", clean(dirty, 2), x, 0, n, -10)
	}
}

func TestCleanerIgnoresCutsAndKeepsUp(t *testing.T) {
	x := signaltest.Sum(signaltest.Noise(30_001, 1), signaltest.Tone(20_000, 3, 0.1, 0))
	x[7777] = 1000
	c := NewCleaner(4)
	for _, n := range []int{0, 1, 100, 4095, 4096, len(x)} {
		want := clean(x[:n], 4)
		var got []complex64
		taken := 0
		for _, piece := range signaltest.Pieces(x[:n], 1) {
			got = c.Append(got, piece)
			if taken += len(piece); taken >= surveySamples && taken-len(got) > 128 {
				t.Fatalf("%d of %d samples are held back", taken-len(got), taken)
			}
		}
		if got = c.Flush(got); len(got) != n || !slices.Equal(got, want) {
			t.Errorf("n=%d: the output depends on the cuts, or on the stream before", n)
		}
	}
	var y []complex64
	if n := testing.AllocsPerRun(3, func() { y = c.Append(y[:0], x) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestCleanerStaysFiniteAtAnyLevel(t *testing.T) {
	for _, level := range []float32{0, 1e-30, 1e-16, 1e-8, 1e11} {
		x := slices.Concat(signaltest.Tone(9000, 1, 0, 0), signaltest.Noise(9000, 1), signaltest.Tone(9000, 1, 0.3, 0), make([]complex64, 9000))
		kernel.Scale(x, x, level)
		if y := clean(x, 2); !(signaltest.Power(y) <= signaltest.Power(x)) {
			t.Errorf("level %g: the power grew from %g to %g", level, signaltest.Power(x), signaltest.Power(y))
		}
	}
}
