package inspect

import (
	"bytes"
	"cmp"
	"errors"
	"image/png"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem"
)

const rate = 1e6

// A scene is a burst in noise, at 1 Msps.
type scene struct {
	symbolRate, offset float64
	snr                float64 // dB, per symbol
	mode               *modem.Mode
	bytes              int
	fading, flat       bool
	doppler            float64 // fd·Ts; by default 10⁻³
	seed               uint64
}

func (s scene) render(t testing.TB) []complex64 {
	var air modem.Buffer
	symbolRate := cmp.Or(s.symbolRate, 250e3)
	tx, err := modem.NewTransmitter(&air, modem.Waveform{SampleRate: rate, SymbolRate: symbolRate, Offset: s.offset})
	if err == nil {
		err = tx.Send(modem.Packet{Mode: s.mode, Data: bytes.Repeat([]byte("<script>"), cmp.Or(s.bytes, 64)/8)})
	}
	if err != nil {
		t.Fatal(err)
	}
	x, perSymbol := air.Samples[0], rate/symbolRate
	var power float64
	for _, v := range x {
		power += float64(cx.Norm(v)) / float64(len(x))
	}
	c := channel.Config{Noise: power * perSymbol * math.Pow(10, -s.snr/10), Seed: s.seed}
	c.GainDB = -10*math.Log10(power+c.Noise) - 15
	if s.fading {
		c.Paths, c.Doppler = []channel.Path{{Power: 1}, {Delay: perSymbol, Power: 1}}, cmp.Or(s.doppler, 1e-3)/perSymbol
	}
	if s.flat {
		c.Paths = c.Paths[:1]
	}
	ch, err := channel.New(c)
	if err != nil {
		t.Fatal(err)
	}
	quiet := make([]complex64, len(x)/2)
	return ch.Flush(ch.Append(nil, [][]complex64{slices.Concat(quiet, x, quiet)}))[0]
}

func captureOf(x []complex64, format string) Capture {
	return Capture{
		Name: "<i>name", Format: format,
		Open:     func() (modem.Source, error) { return &modem.Buffer{Samples: [][]complex64{x}}, nil },
		Receiver: modem.ReceiverConfig{Waveform: modem.Waveform{SampleRate: rate, SymbolRate: 250e3, Antennas: 1}},
	}
}

func analyze(t testing.TB, x []complex64, format string) *Report {
	return analyzed(t, captureOf(x, format))
}

// analyzeGiven leaves the search out.
func analyzeGiven(t testing.TB, x []complex64) *Report {
	c := captureOf(x, "")
	c.NoSearch = true
	return analyzed(t, c)
}

func analyzed(t testing.TB, c Capture) *Report {
	r, err := Analyze(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func kinds(r *Report) string {
	var kinds []string
	for _, f := range r.Findings {
		if f.Kind != "channel" {
			kinds = append(kinds, f.Kind)
		}
	}
	return strings.Join(kinds, " ")
}

// mapParts applies f to every I and Q.
func mapParts(x []complex64, f func(v float64) float64) []complex64 {
	y := make([]complex64, len(x))
	for i, v := range x {
		y[i] = complex64(complex(f(float64(real(v))), f(float64(imag(v)))))
	}
	return y
}

func toCS8(gain float64) func(float64) float64 {
	return func(v float64) float64 { return max(-128, min(math.Round(128*gain*v), 127)) / 128 }
}

func addCarrier(x []complex64, amplitude float32, hertz float64) {
	tone := slices.Repeat([]complex64{complex(amplitude, 0)}, len(x))
	dsp.Rotate(tone, tone, 0, hertz/rate)
	for i := range x {
		x[i] += tone[i]
	}
}

// pulses adds messages like those of ADS-B.
func pulses(noise []complex64, random *rand.Rand) []complex64 {
	x := slices.Repeat(mapParts(noise, func(v float64) float64 { return v / 10 }), 8)
	for at := 0; at+240 < len(x); at += 300 + random.IntN(1200) {
		amplitude := cmplx.Rect(0.1+0.7*random.Float64(), 2*math.Pi*random.Float64())
		for bit := range 120 {
			x[at+2*bit+random.IntN(2)] += complex64(amplitude)
		}
	}
	return x
}

func TestFindsAnySignal(t *testing.T) {
	brief, _ := modem.ModeNamed("qpsk-0.9")
	dense, _ := modem.ModeNamed("qam256-5.1")
	for _, s := range []scene{
		{symbolRate: 500e3, snr: 10},
		{symbolRate: 123_456, offset: -333e3, snr: 3, fading: true},
		{symbolRate: 50e3, offset: 410e3, snr: -1},
		{symbolRate: 40e3, offset: -200e3, snr: 10, mode: brief, bytes: 16},
		{symbolRate: 77e3, offset: 150e3, snr: 28, mode: dense, bytes: 256},
		{symbolRate: 4800, offset: 77e3, snr: 30, bytes: 8, fading: true},
	} {
		x := s.render(t)
		addCarrier(x, 0.1, s.offset+0.8*s.symbolRate)
		r := analyze(t, x, "cf32")
		if len(r.Signals) != 1 || r.Signals[0].Stats.Packets != 1 {
			t.Errorf("%+v: %v", s, r.Findings)
		} else if got := r.Signals[0]; math.Abs(got.SymbolRate/s.symbolRate-1) > 2e-4 || math.Abs(got.Offset-s.offset) > s.symbolRate/50 {
			t.Errorf("%+v: found at %g Hz and %g symbols/s", s, got.Offset, got.SymbolRate)
		}
	}
}

func TestFindsTwoSignals(t *testing.T) {
	x := scene{snr: 20, bytes: 128}.render(t)
	for i, v := range (scene{symbolRate: 125e3, offset: 350e3, snr: 10, bytes: 32, seed: 1}).render(t) {
		x[i] += v / 2
	}
	if r := analyze(t, x, ""); kinds(r) != "decodes decodes" {
		t.Error(r.Findings)
	}
}

func TestNamesFaults(t *testing.T) {
	good := scene{snr: 15}.render(t)
	noise := good[:len(good)/5]
	long := scene{snr: 15, bytes: 256}.render(t)
	random := rand.New(rand.NewPCG(1, 2))
	custom, _ := modem.ModeFor("so:n=12,k=6")
	fast, _ := modem.ModeNamed("fast")
	dense, _ := modem.ModeNamed("qam64-3.3")
	dropout := slices.Clone(good)
	copy(dropout[len(good)*2/5:], slices.Concat(noise, noise))
	holed := slices.Clone(good)
	holed[9] = complex(float32(math.NaN()), 0)
	neighbour := slices.Clone(noise)
	addCarrier(neighbour, 1, 200e3)

	for _, c := range []struct {
		x            []complex64
		format, want string
	}{
		{mapParts(good, toCS8(1)), "cs8", "decodes"},
		{mapParts(good, toCS8(30)), "cs8", "decodes clipping"},
		{mapParts(good, func(v float64) float64 { return max(-0.2, min(v, 0.2)) }), "cf32", "decodes clipping"},
		{mapParts(good, toCS8(0.04)), "cs8", "decodes level-low"},
		{mapParts(good, func(v float64) float64 { return v + 0.3 }), "cf32", "decodes dc"},
		{mapParts(good, func(v float64) float64 { return (float64(uint8(int8(128*toCS8(1)(v)))) - 127.5) / 128 }), "cu8", "decodes wrong-sign"},
		{mapParts(good, func(v float64) float64 { return float64(int8(uint8(128*toCS8(1)(v)+128))) / 128 }), "cs8", "decodes wrong-sign"},
		{mapParts(scene{mode: dense, snr: 30, bytes: 512}.render(t), toCS8(20)), "cs8", "no-packet payload-weak overload clipping"},
		{holed, "cf32", "decodes not-a-number"},
		{scene{symbolRate: 125e3, snr: 15}.render(t), "", "decodes wrong-rate"},
		{scene{offset: 200e3, snr: 15}.render(t), "", "decodes off-centre"},
		{scene{mode: fast, snr: -1, bytes: 256}.render(t), "", "no-packet payload-weak"},
		{scene{mode: custom, snr: 15}.render(t), "", "no-packet custom-code"},
		{dropout, "", "no-packet payload-weak slip"},
		{mapParts(good, func(v float64) float64 { return toCS8(0.2)(v) + 0.5/128 }), "cf32", "decodes"},
		{pulses(noise, random), "", "other-signal"},
		{long[:len(long)*2/5], "", "no-packet truncated"},
		{noise, "", "no-signal"},
		{neighbour, "", "other-signal"},
		{make([]complex64, 5000), "cs8", "silent"},
		{mapParts(noise, func(float64) float64 { return float64(random.IntN(65536)-32768) / 32768 }), "cs16", "no-signal wrong-format"},
		{mapParts(noise, func(float64) float64 { return float64(math.Float32frombits(random.Uint32())) }), "cf32", "wrong-format"},
		{mapParts(noise, func(v float64) float64 { return float64(math.Float32frombits(uint32(int32(v * (1 << 29))))) }), "cf32", "wrong-format"},
	} {
		capture := captureOf(c.x, c.format)
		capture.NoSearch = !slices.ContainsFunc([]string{"wrong-rate", "off-centre", "-signal"}, func(kind string) bool { return strings.Contains(c.want, kind) })
		if r := analyzed(t, capture); kinds(r) != c.want {
			t.Errorf("want %s, got %v", c.want, r.Findings)
		}
	}
}

// The advised mode must cross the same channel, and waste little of it.
func TestAdvisedModeDecodes(t *testing.T) {
	for _, s := range []scene{{snr: 3}, {snr: 20}, {snr: 18, fading: true}} {
		s.bytes = 512
		best := analyzeGiven(t, s.render(t)).Signals[0].BestMode
		if shannon := math.Log2(1 + math.Pow(10, s.snr/10)); best == nil || 8*adviceBytes/float64(best.Symbols(adviceBytes)) < shannon/4 {
			t.Fatalf("%+v: advised %s", s, best.Name())
		}
		s.mode, s.bytes, s.snr = best, adviceBytes, s.snr+best.Level()
		if r := analyzeGiven(t, s.render(t)); kinds(r) != "decodes" {
			t.Errorf("%s: %v", best.Name(), r.Findings)
		}
	}
}

func TestPictures(t *testing.T) {
	qam, _ := modem.ModeNamed("qam16-1.7")
	for _, x := range [][]complex64{scene{snr: 25, mode: qam, fading: true}.render(t), {0}} {
		r := analyzeGiven(t, x)
		var page, picture bytes.Buffer
		if err := errors.Join(r.WriteHTML(&page), r.WritePNG(&picture)); err != nil {
			t.Fatal(err)
		}
		text := page.String()
		if strings.Count(text, "<svg") != 2+4*len(r.Signals) || strings.Contains(text, "<script") || strings.Contains(text, "<i>") ||
			strings.Contains(text, "&lt;script&gt;") != (len(r.Signals) > 0) {
			t.Errorf("of %d samples: a chart is missing, or text is not escaped", len(x))
		}
		if size, err := png.DecodeConfig(&picture); err != nil || size.Height < 800 {
			t.Errorf("of %d samples: %+v, %v", len(x), size, err)
		}
	}
}

// BenchmarkSearch reports the share of bursts, at random rates and offsets, that
// are found out of those that a receiver decodes when it is told both.
func BenchmarkSearch(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	var decodable, found float64
	for b.Loop() {
		s := scene{symbolRate: 10e3 * math.Pow(40, random.Float64()), snr: 0, bytes: 128, fading: true, seed: random.Uint64()}
		s.offset = (random.Float64() - 0.5) * (rate - modem.Bandwidth*s.symbolRate)
		x := s.render(b)
		told, _ := modem.NewReceiver(modem.ReceiverConfig{Waveform: modem.Waveform{SampleRate: rate, SymbolRate: s.symbolRate, Offset: s.offset}})
		if told.Flush(told.Append(nil, [][]complex64{x})); told.Stats().Packets == 0 {
			continue
		}
		decodable++
		if r := analyze(b, x, ""); len(r.Signals) > 0 && r.Signals[0].Stats.Packets > 0 {
			found++
		}
	}
	b.ReportMetric(decodable, "decodable")
	b.ReportMetric(found, "found")
}
