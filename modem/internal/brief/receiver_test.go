package brief

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

var narrow = Config{Antennas: 1, MaxFrequency: 0.5}

func TestSensitivity(t *testing.T) {
	for name, tr := range map[string]trial{
		"noise":        {ebN0: 5, drift: 1},
		"poor":         {ebN0: 7.5, drift: 1, profile: "poor", config: narrow},
		"two antennas": {ebN0: 4.5, profile: "poor", config: Config{Antennas: 2, MaxFrequency: 0.5}},
		"echoes":       {ebN0: 9, profile: "poor", bandwidth: 2400, config: Config{Antennas: 1, MaxFrequency: 0.25, MaxDelay: 6}},
	} {
		lost, wrong, _ := tr.run(t, 1, 40)
		if lost > 4 || wrong > 0 {
			t.Errorf("%s: of 40, %d lost and %d wrong", name, lost, wrong)
		}
	}
}

func receive(c Config, x [][]complex64) []Burst {
	r := NewReceiver(c)
	return r.Flush(r.Append(nil, x))
}

func TestABurstIsDescribed(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	at := placement{start: 77.3, frequency: -0.31, drift: 1e-4}
	for _, ebN0 := range []float64{8, 25, 50} {
		m := randomMessage(rng)
		got := receive(narrow, trial{ebN0: ebN0, config: narrow}.send(t, rng, Modulate(m), at, 1000))
		if len(got) != 1 || !got[0].equal(m) {
			t.Fatalf("at %g dB: got %d bursts", ebN0, len(got))
		}
		b := got[0]
		snr := 10 * math.Log10(b.SNR*Symbols/80)
		if math.Abs(b.Start-at.start) > 0.15 || math.Abs(b.Frequency-at.frequency+at.drift*Symbols/2) > 2e-3 ||
			math.Abs(b.Drift-at.drift) > 5e-6 || math.Abs(snr-ebN0) > 1.5 || b.Spread > 1e-3 {
			t.Errorf("at %g dB: start %g, frequency %g, drift %g, Eb/N0 %.1f, spread %g", ebN0, b.Start, b.Frequency, b.Drift, snr, b.Spread)
		}
	}
}

// add adds a burst without noise to a stream at the rate of c.
func add(t testing.TB, rng *rand.Rand, x []complex64, tr trial, m Message, at placement, dB float64) {
	tr.ebN0 = 200
	burst := tr.send(t, rng, Modulate(m), at, len(x)/tr.config.SamplesPerSymbol())
	kernel.AddScaled(x, burst[0][:len(x)], float32(math.Pow(10, dB/20)))
}

// The weak burst ends first, and is found only by searching again.
func TestAWeakBurstIsFoundUnderAStrongOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 0))
	tr := trial{ebN0: 7, config: narrow}
	weak, strong := randomMessage(rng), randomMessage(rng)
	x := tr.send(t, rng, Modulate(weak), placement{start: 10}, 1200)
	add(t, rng, x[0], trial{profile: "poor", bandwidth: 100, config: narrow}, strong, placement{start: 200.4, frequency: 0.05, drift: 1e-4}, 25)

	whole := receive(narrow, x)
	if len(whole) != 2 || !whole[0].equal(weak) || !whole[1].equal(strong) {
		t.Fatalf("got %d bursts", len(whole))
	}
	r := NewReceiver(narrow)
	var pieces []Burst
	for piece := range slices.Chunk(x[0], 333) {
		pieces = r.Append(pieces, [][]complex64{piece})
	}
	if pieces = r.Flush(pieces); !reflect.DeepEqual(pieces, whole) {
		t.Error("the result depends on how the stream is cut up")
	}
}

func TestUpsets(t *testing.T) {
	upsets := map[string]func(x []complex64) []complex64{
		"a carrier 20 dB up": func(x []complex64) []complex64 {
			for n := range x {
				x[n] += complex64(10 * cx.Phasor(0.0123*float64(n)))
			}
			return x
		},
		"impulses": func(x []complex64) []complex64 {
			for n := 0; n < len(x); n += 97 {
				x[n] += 300
			}
			return x
		},
		"its start cut off": func(x []complex64) []complex64 { return x[len(x)/5:] },
		"its end cut off":   func(x []complex64) []complex64 { return x[:len(x)*3/4] },
		"a very high level": func(x []complex64) []complex64 { kernel.Scale(x, x, 1e10); return x },
		"a very low level":  func(x []complex64) []complex64 { kernel.Scale(x, x, 1e-10); return x },
	}
	for name, upset := range upsets {
		rng := rand.New(rand.NewPCG(4, 0))
		m := randomMessage(rng)
		x := trial{ebN0: 9, config: narrow}.send(t, rng, Modulate(m), placement{start: 20}, 860)
		got := receive(narrow, [][]complex64{upset(x[0])})
		if len(got) != 1 || !got[0].equal(m) {
			t.Errorf("with %s: got %d bursts", name, len(got))
		}
	}
}

func TestABurstThatFailsIsCountedOnce(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 0))
	b := randomMessage(rng).block()
	b[crcAt] ^= 0x55
	r := NewReceiver(narrow)
	got := r.Flush(r.Append(nil, trial{ebN0: 12, config: narrow}.send(t, rng, modulate(symbolsOf(&b)), placement{start: 50}, 900)))
	if len(got) != 0 || r.Stats().Undecoded != 1 {
		t.Errorf("got %d bursts, and %+v", len(got), r.Stats())
	}
}

// passband is 2400 Hz at a bandwidth of 100.
var passband = Config{Antennas: 1, MaxFrequency: 1150.0 / 80}

// crowd returns 20 senders that start within 5 s of each other, so that all overlap
// in time. They lie from weakest to 20 dB above it, in Eb/N0.
func crowd(t testing.TB, seed uint64, profile string, weakest float64) ([]Message, [][]complex64) {
	const symbols = Symbols + 400
	rng := rand.New(rand.NewPCG(seed, 0))
	x := trial{ebN0: weakest, config: passband}.send(t, rng, Modulate(Message{}), placement{start: -Symbols}, symbols)
	x[0] = x[0][:symbols*passband.SamplesPerSymbol()]
	tr := trial{profile: profile, drift: 1, config: passband}.complete()
	var sent []Message
	for i := range 20 {
		at := tr.randomPlacement(rng)
		at.start = (symbols - Symbols) * rng.Float64()
		sent = append(sent, randomMessage(rng))
		add(t, rng, x[0], tr, sent[i], at, 20*float64(i)/19)
	}
	return sent, x
}

func count(sent []Message, got []Burst) (right, wrong int) {
	for _, b := range got {
		if slices.ContainsFunc(sent, b.equal) {
			right++
		}
	}
	return right, len(got) - right
}

func TestACrowdedPassband(t *testing.T) {
	sent, x := crowd(t, 1, "", 7)
	right, wrong := count(sent, receive(passband, x))
	if right < 18 || right > 20 || wrong > 0 {
		t.Errorf("of 20, %d right and %d wrong", right, wrong)
	}
	for profile, weakest := range map[string]float64{"": 7, "poor": 9.5} {
		measurement(t, profile, func(t *testing.T) {
			var counts []int
			for seed := range uint64(20) {
				sent, x := crowd(t, 10+seed, profile, weakest)
				right, wrong := count(sent, receive(passband, x))
				counts = append(counts, right)
				if wrong > 0 {
					t.Errorf("%d wrong", wrong)
				}
			}
			t.Log(counts)
		})
	}
}

func BenchmarkCrowdedPassband(b *testing.B) {
	_, x := crowd(b, 1, "", 7)
	for b.Loop() {
		receive(passband, x)
	}
	seconds := float64(len(x[0])) / float64(80*passband.SamplesPerSymbol())
	b.ReportMetric(seconds*float64(b.N)/b.Elapsed().Seconds(), "×real-time")
}
