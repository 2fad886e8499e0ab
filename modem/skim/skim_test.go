package skim

import (
	"bytes"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/scene"
	"github.com/pilotless-sdr/pilotless/internal/signaltest"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/internal/bands"
)

const rate = 1e6

func mode(name string) *modem.Mode {
	m, _ := modem.ModeNamed(name)
	return m
}

func render(t *testing.T, senders ...scene.Sender) []complex64 {
	x, err := scene.Render(rate, 1, senders...)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

// expect checks that each sender comes whole, once, as a signal of its own, and nothing else.
// It returns their signals.
func expect(t *testing.T, c Config, x [][]complex64, senders ...scene.Sender) (signals []Signal) {
	t.Helper()
	c.SampleRate, c.Antennas = rate, len(x)
	r, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	data, starts := map[Signal][]byte{}, map[Signal]int64{}
	err = r.Receive(t.Context(), &modem.Buffer{Samples: x}, func(s Signal, b modem.Burst) error {
		if data[s] == nil {
			starts[s] = b.Sample
		}
		data[s] = append(data[s], b.Data...)
		return b.Err
	})
	if err != nil || len(data) != len(senders) {
		t.Fatalf("found %v: %v", r.Signals(), err)
	}
	for _, sender := range senders {
		i := slices.IndexFunc(r.Signals(), func(s Signal) bool { return bytes.Equal(data[s], sender.Data()) })
		if i < 0 {
			t.Fatalf("%+v is not whole among %v", sender, r.Signals())
		}
		s := r.Signals()[i]
		late := (float64(starts[s])/rate - sender.Start) * s.SymbolRate
		if math.Abs(s.Offset-sender.Offset) > s.SymbolRate/20 || math.Abs(late) > 2 {
			t.Errorf("%+v came as %+v, %.1f symbols late", sender, s, late)
		}
		signals = append(signals, s)
	}
	return signals
}

func TestACrowdedBand(t *testing.T) {
	senders := []scene.Sender{
		{Waveform: modem.Waveform{SymbolRate: 200e3, Offset: -300e3}, Mode: mode("qam256-5.1"), Bytes: 1000, Packets: 8, SNR: 37},
		{Waveform: modem.Waveform{SymbolRate: 31_234, Offset: -142e3}, Bytes: 40, Packets: 2, SNR: -3, Start: 0.01, Seed: 1},
		{Waveform: modem.Waveform{Bandwidth: 25e3, Offset: 0}, Mode: mode("qam16-1.7"), Bytes: 300, Packets: 2, SNR: 20, Seed: 2},
		{Waveform: modem.Waveform{Bandwidth: 25e3, Offset: 25e3}, Mode: mode("qpsk-0.9"), Bytes: 300, SNR: 20, ClockPPM: 30, Seed: 3},
		// These two use one frequency in turn.
		{Waveform: modem.Waveform{SymbolRate: 100e3, Offset: 300e3}, Mode: mode("qpsk-0.9"), Bytes: 16, SNR: 8, Start: 0.1, Seed: 4},
		{Waveform: modem.Waveform{Bandwidth: 100e3, Offset: 300e3}, Mode: mode("fast"), Bytes: 200, SNR: 12, Start: 0.11, Seed: 5},
	}
	x := render(t, senders...)
	x = signaltest.Sum(x, signaltest.Tone(len(x), 5, -0.137, 0)) // on the weakest
	for i, s := range expect(t, Config{}, [][]complex64{x}, senders...) {
		if want := senders[i]; s.Bandwidth != want.Bandwidth || want.Bandwidth == 0 && math.Abs(s.SymbolRate/want.SymbolRate-1) > 2e-4 {
			t.Errorf("%+v came as %+v", want, s)
		}
	}
}

func TestAWeakBurstFarBelowTheNoise(t *testing.T) {
	s := scene.Sender{Waveform: modem.Waveform{SymbolRate: 234_567, Offset: 111e3}, Mode: mode("weak"), Bytes: 16, SNR: -9.6, Start: 0.02}
	expect(t, Config{}, [][]complex64{render(t, s)}, s)
}

// The carrier moves by 0.7 symbol rates, which is far beyond one receiver's search.
func TestASenderThatDriftsStaysOneSignal(t *testing.T) {
	s := scene.Sender{Waveform: modem.Waveform{SymbolRate: 50e3}, Mode: mode("qam16-1.3"), Bytes: 500, Packets: 7, SNR: 20}
	x := render(t, s)
	burst := len(x) * 16 / 17 / s.Packets
	for i := range s.Packets {
		dsp.Rotate(x[i*burst:][:burst], x[i*burst:][:burst], 0, 0.12*float64(i)*s.SymbolRate/rate)
	}
	expect(t, Config{}, [][]complex64{x}, s)
}

func TestNoBurstComesTwice(t *testing.T) {
	s := scene.Sender{Waveform: modem.Waveform{SymbolRate: 100e3, Offset: 200e3}, Mode: mode("qpsk-0.9"), Bytes: 200, Packets: 2, SNR: 45}
	x := render(t, s)
	for i, v := range x { // a radio's image, 26 dB down
		x[i] += 0.05 * complex64(cmplx.Conj(complex128(v)))
	}
	beside := modem.ReceiverConfig{Waveform: modem.Waveform{SymbolRate: 100e3, Offset: 250e3}, MaxCFO: 100e3}
	expect(t, Config{Known: []modem.ReceiverConfig{beside}}, [][]complex64{signaltest.Noise(len(x), 2), x}, s)
}

func TestASpurThatIsReadWithAnotherPulseIsDropped(t *testing.T) {
	strong := modem.Burst{Packet: modem.Packet{Data: []byte("one")}, Waveform: modem.Waveform{SampleRate: rate, SymbolRate: 25e3}, Sample: 1000}
	spur := strong
	spur.Waveform.Offset, spur.Signal, spur.Sample = 200e3, -60, 700 // 7.5 symbols earlier
	var r roster
	if fresh := r.sort([]heardBurst{{Burst: spur, channel: 2}, {Burst: strong, channel: 1}}); len(fresh) != 1 || fresh[0].channel != 1 {
		t.Errorf("got %+v", fresh)
	}
}

func TestAStrangerIsNamedAndCostsBoundedWork(t *testing.T) {
	x := render(t, scene.Sender{Waveform: modem.Waveform{SymbolRate: 20e3, Offset: -250e3}, Mode: mode("qam16-1.7"), Bytes: 500, SNR: 20})
	slices.Reverse(x) // which mirrors it, and leaves no sync word
	r, _ := New(Config{SampleRate: rate})
	err := r.Receive(t.Context(), &modem.Buffer{Samples: [][]complex64{x}}, func(Signal, modem.Burst) error { return errors.New("a burst") })
	if others := r.Others(); err != nil || len(others) == 0 || math.Abs(others[0].Centre-250e3) > 2e3 || math.Abs(others[0].Width-20e3) > 4e3 {
		t.Errorf("%+v: %v", others, err)
	}

	// A minute of a band that never ends, and 1.5 times too wide to search all the time.
	a, searched := newAgenda(rate), 0.0
	for now := int64(1e5); now <= 60*rate; now += 1e5 {
		a.add(bands.Band{Width: 1.5 * creditRate, From: now - 1e5, To: now, Contrast: 1, Score: 1})
		if task, ok := a.next(now, func(bands.Band) bool { return true }, func(bands.Band) bool { return false }); ok {
			a.charge(task)
			searched += float64(task.to-task.from) * task.band.Width / rate
		}
	}
	if allowed := 60.0*creditRate + maxCredit; math.Abs(searched/allowed-1) > 0.05 {
		t.Errorf("searched %.0f symbols, and %.0f are allowed", searched, allowed)
	}
}

// The skirts of a clean signal make a faint, wide band, in which it passes for sync words.
func TestAStrongSignalOpensOneChannel(t *testing.T) {
	x := render(t, scene.Sender{Waveform: modem.Waveform{SymbolRate: 40e3, Offset: 200e3}, Mode: mode("qpsk-0.9"), Bytes: 128, Packets: 2, SNR: 60})
	r, _ := New(Config{SampleRate: rate})
	err := r.Receive(t.Context(), &modem.Buffer{Samples: [][]complex64{x}}, func(Signal, modem.Burst) error { return nil })
	if err != nil || r.opened != 1 || r.Stats().Packets != 2 {
		t.Errorf("%d channels gave %+v: %v", r.opened, r.Stats(), err)
	}
	wide := bands.Band{Centre: 200e3, Width: 220e3, To: int64(len(x)), Contrast: 0.13}
	if r.searcher.filled(wide) {
		t.Error("the signal passes for one five times as wide")
	}
}

func TestASpurIsSearchedAfterItsSource(t *testing.T) {
	spur := bands.Band{Centre: -200e3, Width: 5e3, To: 1000, Contrast: 1, Score: 1}
	source := bands.Band{Centre: 200e3, Width: 5e3, To: 2000, Contrast: 1e5, Score: 2}
	a := newAgenda(rate)
	a.add(spur)
	a.add(source)
	var order []float64
	for _, now := range []int64{1500, 2500, 2500} {
		task, ok := a.next(now, func(b bands.Band) bool { return b.To < now }, func(bands.Band) bool { return false })
		if ok {
			order = append(order, task.band.Centre)
		}
	}
	if !slices.Equal(order, []float64{source.Centre, spur.Centre}) {
		t.Errorf("searched at %v Hz", order)
	}
}
