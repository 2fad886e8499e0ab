package channel

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/signaltest"
)

func newChannel(t testing.TB, config Config) *Channel {
	t.Helper()
	c, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func pass(t *testing.T, config Config, inputs ...[]complex64) [][]complex64 {
	t.Helper()
	c := newChannel(t, config)
	return c.Flush(c.Append(nil, inputs))
}

func TestZeroConfigChangesNothing(t *testing.T) {
	x := signaltest.Noise(3000, 1)
	if y := pass(t, Config{}, x); len(y) != 1 || !slices.Equal(y[0], x) {
		t.Error("the output differs from the input")
	}
}

func TestEchoesClockAndCarrierMatchClosedForm(t *testing.T) {
	const n = 20_000
	for _, c := range []Config{
		{Paths: []Path{{0, 3}, {4, 1}}, Delay: 1500},
		{Paths: []Path{{0, 1}, {2.37, 0.5}, {7, 0.1}}, Delay: 0.41, CFO: -0.11},
		{Paths: []Path{{0.5, 1}}, ClockPPM: 50, CFO: 0.01},
		{Paths: []Path{{0, 1}}, ClockPPM: -100_000},
	} {
		for _, f := range []float64{0.03, -0.25, 0.42} {
			got, step := pass(t, c, signaltest.Tone(n, 1, f, 0))[0], 1+c.ClockPPM/1e6
			want := make([]complex64, len(got))
			var total, longest float64
			for _, p := range c.Paths {
				total, longest = total+p.Power, c.Delay+p.Delay
			}
			for _, p := range c.Paths {
				want = signaltest.Sum(want, signaltest.Tone(len(want), math.Sqrt(p.Power/total), f*step+c.CFO, -f*(c.Delay+p.Delay)))
			}
			if e := signaltest.DB(signaltest.Distance(got[2000:n-100], want[2000:])); !(e < -60) {
				t.Errorf("%+v at %v cycles per sample: error %.1f dB", c, f, e)
			}
			if length := (n + longest) / step; float64(len(got)) < length || float64(len(got)) > length+2 {
				t.Errorf("%+v: %d samples, want %.1f", c, len(got), length)
			}
		}
	}
}

func TestIQImbalanceMakesThePredictedImage(t *testing.T) {
	const n, f, gainDB, phase = 1000, 0.1, 1, 0.1
	y := pass(t, Config{GainDB: 6, IQGainDB: gainDB, IQPhase: phase, DC: 0.1 - 0.2i}, signaltest.Tone(n, 1, f, 0))[0]
	line := func(f float64) complex128 { return correlation(y, signaltest.Tone(n, 1, f, 0)) }
	g := math.Pow(10, gainDB/20.0)
	want := math.Sqrt((1 - 2*g*math.Cos(phase) + g*g) / (1 + 2*g*math.Cos(phase) + g*g))
	if got := cmplx.Abs(line(-f) / line(f)); math.Abs(got-want) > 1e-5 {
		t.Errorf("the image has %v of the amplitude, want %v", got, want)
	}
	if dc := line(0); cmplx.Abs(dc-(0.1-0.2i)) > 1e-5 || math.Abs(float64(real(y[0]))-2.095) > 1e-3 {
		t.Errorf("DC is %v, and the first sample %v", dc, y[0])
	}
}

func TestQuantisation(t *testing.T) {
	const step = 1.0 / 128
	x := signaltest.Noise(50_000, 1)
	exact, rounded := pass(t, Config{GainDB: -14}, x)[0], pass(t, Config{GainDB: -14, Bits: 8}, x)[0]
	if ratio := signaltest.Distance(rounded, exact) / (step * step / 6); math.Abs(ratio-1) > 0.02 {
		t.Errorf("the error is %v of step²/12 in each part", ratio)
	}
	if y := pass(t, Config{Bits: 8}, []complex64{5 - 5i})[0]; y[0] != complex(1-step, -1) {
		t.Errorf("5−5i was clipped to %v", y[0])
	}
}

var everything = Config{
	Outputs: 2, Paths: []Path{{0, 1}, {2.5, 1}, {1200, 0.1}}, Doppler: 0.003, Rician: 2, Delay: 0.3, ClockPPM: 777,
	CFO: 0.02, Noise: 0.1, GainDB: -12, IQGainDB: 1, IQPhase: 0.1, DC: 0.01, Seed: 7,
}

var wandering = Config{
	Paths: []Path{{0, 1}, {2.5, 1}}, Spectra: []Spectrum{Gaussian, Gauss2}, Doppler: 1e-3,
	Drift: 1e-7, PhaseNoise: 0.01, Saturation: 1,
}

// Published figures name their seeds, so a seed must keep its meaning.
func TestSeedsGiveWhatRelease1Gave(t *testing.T) {
	all, blocks := pass(t, everything, ones(3000)), pass(t, Config{Block: 100, Noise: 0.1, Seed: 5}, ones(3000))[0]
	got := []complex64{all[0][1500], all[1][2999], blocks[1500], blocks[2999]}
	want := []complex64{0.18716215 + 0.47603926i, 0.09212665 + 0.13573135i, -0.045040734 + 0.90529704i, 0.9668139 - 1.3724685i}
	if !(signaltest.Distance(got, want) < 1e-10) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestOutputDependsOnTheSeedAndNotOnTheCuts(t *testing.T) {
	x := signaltest.Noise(20_000, 1)
	for _, config := range []Config{everything, {Block: 46, Delay: 3}, {Doppler: 0.4, ClockPPM: 100_000}, {Doppler: 1e-7, Delay: 0.9999}, wandering} {
		want, c := pass(t, config, x), newChannel(t, config)
		var got [][]complex64
		for _, piece := range signaltest.Pieces(x, 1) {
			got = c.Append(got, [][]complex64{piece})
		}
		if got = c.Flush(got); !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("%+v: the output depends on the cuts", config)
		}
		if config.Seed++; slices.Equal(pass(t, config, x)[0], want[0]) {
			t.Errorf("%+v: the seed changes nothing", config)
		}
	}
}

func TestFlushStartsANewStream(t *testing.T) {
	c, x := newChannel(t, Config{Delay: 5.5, ClockPPM: 300}), [][]complex64{signaltest.Noise(3000, 1)}
	if first, second := c.Flush(c.Append(nil, x)), c.Flush(c.Append(nil, x)); !slices.Equal(first[0], second[0]) {
		t.Error("the second stream differs from the first")
	}
}

func TestBadConfigsAreRefused(t *testing.T) {
	nan := math.NaN()
	for _, c := range []Config{
		{Inputs: -1}, {Outputs: 17}, {Paths: []Path{{-1, 1}}}, {Paths: []Path{{0, 0}}}, {Paths: slices.Repeat([]Path{{0, 1}}, 65)},
		{Doppler: 0.6}, {Doppler: nan}, {Doppler: 0.1, Block: 5}, {Block: -1}, {Rician: 1}, {Delay: 1e12}, {ClockPPM: -1e6},
		{CFO: 0.7}, {Noise: -1}, {GainDB: nan}, {IQPhase: 2}, {DC: cmplx.Inf()}, {Bits: 40},
		{Drift: 0.1}, {PhaseNoise: -1}, {Saturation: -1}, {Saturation: nan}, {Spectra: []Spectrum{4}}, {Spectra: []Spectrum{Clarke, Clarke}},
	} {
		if _, err := New(c); err == nil {
			t.Errorf("%+v was accepted", c)
		}
	}
}

func BenchmarkChannel(b *testing.B) {
	x := [][]complex64{signaltest.Noise(10_000, 1)}
	twoPaths := Config{Paths: []Path{{0, 1}, {2, 1}}, Doppler: 5e-4, CFO: 0.01, Noise: 0.1}
	for _, row := range []struct {
		name   string
		config Config
	}{{"noise", Config{Noise: 0.1}}, {"twoPaths", twoPaths}, {"everything", everything}, {"wandering", wandering}, {"etu", named(b, "etu").Config(8e6)}} {
		c, y := newChannel(b, row.config), make([][]complex64, 2)
		signaltest.Throughput(b, row.name, len(x[0]), func() {
			y[0], y[1] = y[0][:0], y[1][:0]
			c.Refade()
			y = c.Flush(c.Append(y, x))
		})
	}
	b.Run("New", func(b *testing.B) {
		for b.Loop() {
			newChannel(b, twoPaths)
		}
	})
}
