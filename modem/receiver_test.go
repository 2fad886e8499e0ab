package modem_test

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

func TestEveryModeAndSizeRoundTrips(t *testing.T) {
	for _, mode := range modem.Modes() {
		w := narrow
		w.Antennas = mode.Shape().Antennas
		var sent []modem.Packet
		for tag, size := range []int{0, 1, 17, 200} {
			sent = append(sent, packets(mode, 1, size)[0])
			sent[tag].Tag = tag
		}
		c := channel.Config{Block: math.MaxInt, Outputs: 2, Noise: noiseAt(30, w), Seed: 3}
		bursts := receive(t, modem.ReceiverConfig{Waveform: narrow}, through(t, c, transmit(t, w, 0, sent...)))
		if n := lost(t, sent, bursts); n > 0 || len(bursts) != len(sent) || bursts[0].Mode != mode {
			t.Errorf("%s: %d bursts, %d packets lost", mode.Name(), len(bursts), n)
		}
	}
}

// Bursts lie back to back, from the first sample to the last.
func TestAnyRateOffsetAndLevel(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		ratio := rapid.OneOf(rapid.Just(2.0), rapid.Float64Range(2, 5), rapid.Float64Range(5, 50)).Draw(rt, "samples per symbol")
		w := modem.Waveform{SymbolRate: 1000, SampleRate: 1000 * ratio}
		w.Offset = rapid.Float64Range(-1, 1).Draw(rt, "offset") * (w.SampleRate - 2*w.SymbolRate) / 2
		cfo := rapid.Float64Range(-250, 250).Draw(rt, "carrier offset")
		c := channel.Config{CFO: cfo / w.SampleRate, GainDB: rapid.Float64Range(-160, 120).Draw(rt, "level"), Noise: noiseAt(10, w)}

		sent := packets(nil, 2, rapid.IntRange(0, 70).Draw(rt, "size"))
		x := transmit(t, w, 0, sent...)
		bursts := receive(t, modem.ReceiverConfig{Waveform: w}, through(t, c, x))
		if len(bursts) != 2 || lost(t, sent, bursts) > 0 {
			rt.Fatalf("got %+v", bursts)
		}
		for i, b := range bursts {
			start := float64(i*len(x[0])) / 2
			if math.Abs(float64(b.Sample)-start) > 1.2*ratio || math.Abs(b.CFO-cfo) > 1 || math.Abs(b.SNR-10) > 2.5 {
				rt.Errorf("burst %d at sample %d, %.1f Hz off, SNR %.1f dB", i, b.Sample, b.CFO, b.SNR)
			}
		}
	})
}

func TestWideCarrierSearch(t *testing.T) {
	w := modem.Waveform{SampleRate: 8000, SymbolRate: 1000}
	sent := packets(nil, 2, 20)
	for _, cfo := range []float64{-900, 700, 2400} {
		for _, snr := range []float64{0, 15, 40} {
			x := through(t, channel.Config{CFO: cfo / w.SampleRate, Noise: noiseAt(snr, w)}, transmit(t, w, 0, sent...))
			bursts := receive(t, modem.ReceiverConfig{Waveform: w, MaxCFO: math.Abs(cfo)}, x)
			if lost(t, sent, bursts) > 0 || math.Abs(bursts[0].CFO-cfo) > 1 {
				t.Errorf("%g Hz off at %g dB: %+v", cfo, snr, bursts)
			}
		}
	}
}

// A choppySource yields reads of changing sizes.
type choppySource struct {
	modem.Buffer
	reads int
}

func (s *choppySource) Read(dst [][]complex64) (int, error) {
	s.reads++
	return s.Buffer.Read([][]complex64{dst[0][:min(len(dst[0]), s.reads*s.reads%5003)]})
}

func TestResultsDoNotDependOnChunksOrCores(t *testing.T) {
	w := modem.Waveform{SampleRate: 1.1e6, Offset: 100e3}
	x := through(t, twoPaths(1e-3, -3.5, w), transmit(t, w, 10, packets(nil, 24, 128)...))
	x[0] = slices.Delete(x[0], 110000, 120000) // so that one burst begins inside another
	want := receive(t, modem.ReceiverConfig{Waveform: w}, x)
	if good := len(decoded(want)); good < 5 || good > len(want)-3 {
		t.Fatalf("%d of %d bursts decode: the test needs both kinds", good, len(want))
	}
	rx := newReceiver(t, modem.ReceiverConfig{Waveform: w})
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, cores := range []int{1, 5} {
		runtime.GOMAXPROCS(cores)
		var got []modem.Burst
		err := rx.Receive(t.Context(), &choppySource{Buffer: modem.Buffer{Samples: slices.Clone(x)}}, func(b modem.Burst) error {
			got = append(got, b)
			return nil
		})
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%d cores: %d bursts and error %v differ from the %d of Append", cores, len(got), err, len(want))
		}
	}
}

func TestNoiseSilenceAndTonesGiveNoBurst(t *testing.T) {
	const n = 1 << 20
	tone := make([]complex64, n)
	for i := range tone {
		tone[i] = complex64(cmplx.Rect(0.5, 0.1*float64(i)))
	}
	silence := [][]complex64{make([]complex64, n)}
	for name, x := range map[string][][]complex64{
		"silence": silence, "tone": {tone},
		"noise": through(t, channel.Config{Noise: 1}, silence), "tone in noise": through(t, channel.Config{Noise: 0.01}, [][]complex64{tone}),
	} {
		rx := newReceiver(t, modem.ReceiverConfig{Waveform: narrow})
		if rx.Flush(rx.Append(nil, x)); rx.Stats() != (modem.Stats{Samples: n}) {
			t.Errorf("%s: %+v", name, rx.Stats())
		}
	}
}

func TestTruncatedBurstIsReported(t *testing.T) {
	x := transmit(t, narrow, 0, packets(nil, 1, 500)...)
	bursts := receive(t, modem.ReceiverConfig{Waveform: narrow}, [][]complex64{x[0][:6000]})
	if len(bursts) != 1 || !errors.Is(bursts[0].Err, modem.ErrTruncated) || bursts[0].Data != nil {
		t.Errorf("got %+v", bursts)
	}
}

func TestCustomCodeMustBeNamed(t *testing.T) {
	custom, err := modem.ModeFor("so:n=12,k=6")
	if err != nil {
		t.Fatal(err)
	}
	sent := packets(custom, 1, 50)
	x := transmit(t, narrow, 0, sent...)
	if bursts := receive(t, modem.ReceiverConfig{Waveform: narrow}, x); len(bursts) != 1 || !errors.Is(bursts[0].Err, modem.ErrCustom) {
		t.Errorf("without the code: %+v", bursts)
	}
	if lost(t, sent, receive(t, modem.ReceiverConfig{Waveform: narrow, Custom: custom}, x)) > 0 {
		t.Error("lost with the code given")
	}
	if mode, _ := modem.ModeFor("so:k=11,n=22,trees=2"); mode != modem.Modes()[0] {
		t.Errorf("the code of robust gives mode %s", mode.Name())
	}
}

func TestReceiveStopsOnErrorAndCanGoOn(t *testing.T) {
	sent := packets(nil, 40, 30)
	x := transmit(t, narrow, 0, sent...)
	rx := newReceiver(t, modem.ReceiverConfig{Waveform: narrow})
	source := func() modem.Source { return &modem.Buffer{Samples: slices.Clone(x)} }

	full := errors.New("disk full")
	if err := rx.Receive(t.Context(), source(), func(modem.Burst) error { return full }); err != full {
		t.Errorf("a failing handler gives %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := rx.Receive(ctx, source(), func(modem.Burst) error { return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("an ended context gives %v", err)
	}
	if n := lost(t, sent, rx.Flush(rx.Append(nil, x))); n > 0 {
		t.Errorf("%d packets lost afterwards", n)
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	for _, c := range []modem.ReceiverConfig{
		{Waveform: modem.Waveform{SampleRate: 400e3}},
		{Waveform: modem.Waveform{SampleRate: math.NaN()}},
		{Waveform: modem.Waveform{SampleRate: math.Inf(1), SymbolRate: math.Inf(1)}},
		{Waveform: modem.Waveform{SampleRate: 1e9, SymbolRate: 1}},
		{Waveform: modem.Waveform{SymbolRate: -1}},
		{Waveform: modem.Waveform{Offset: 400e3}},
		{Waveform: modem.Waveform{Antennas: 17}},
		{MaxCFO: 1e6},
		{MaxCFO: -1},
	} {
		if _, err := modem.NewReceiver(c); err == nil {
			t.Errorf("%+v was accepted", c)
		}
	}
}

func TestAppendNamesAWrongShape(t *testing.T) {
	rx := newReceiver(t, modem.ReceiverConfig{Waveform: modem.Waveform{Antennas: 2}})
	for want, src := range map[string][][]complex64{
		"got 0, but ReceiverConfig.Antennas is 2": nil,
		"got 1, but ReceiverConfig.Antennas is 2": {{1}},
		"has 1 samples, but antenna 1 has 2":      {{1}, {1, 2}},
		"has 2 samples, but antenna 1 has 1":      {{1, 2}, {1}},
	} {
		func() {
			defer func() {
				if got, _ := recover().(string); !strings.Contains(got, want) || rx.Stats().Samples > 0 {
					t.Errorf("the panic %q should say %q, and take no samples", got, want)
				}
			}()
			rx.Append(nil, src)
		}()
	}
}

// A Buffer never waits, so a live receiver is always behind it.
func TestLiveReceiverHurriesWhileBehind(t *testing.T) {
	hopeless := through(t, channel.Config{Noise: noiseAt(-5.4, narrow)}, transmit(t, narrow, 0, packets(nil, 40, 128)...))
	passes := func(live bool) (total int) {
		rx := newReceiver(t, modem.ReceiverConfig{Waveform: narrow, Live: live})
		err := rx.Receive(t.Context(), &modem.Buffer{Samples: slices.Clone(hopeless)}, func(b modem.Burst) error { total += b.Passes; return nil })
		if err != nil || rx.Stats().Headers != 40 {
			t.Fatalf("%d headers read, error %v", rx.Stats().Headers, err)
		}
		return total
	}
	if hurried, patient := passes(true), passes(false); hurried > patient*2/3 {
		t.Errorf("%d passes on a live source, and %d on a capture", hurried, patient)
	}
}
