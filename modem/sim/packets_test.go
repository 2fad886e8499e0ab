package sim

import (
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
)

var shortPackets = PacketConfig{Bytes: 16, Receiver: modem.ReceiverConfig{Waveform: modem.Waveform{SampleRate: 500e3}}}

func TestPacketsAreLostInNoiseAndNotAboveIt(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	c := shortPackets
	c.Channel = channel.Config{Doppler: 1e-3, CFO: 0.01}
	e, err := NewPackets(c)
	if err != nil {
		t.Fatal(err)
	}
	at := func(ebn0 float64, cores int) Result {
		return mustRun(t, e, Plan{Level: ebn0, PerBit: true, Trials: 24, Cores: cores})
	}
	if weak, strong := at(-15, 1), at(30, 1); weak.LostSync != 24 || weak.PER != 1 || strong.PacketErrors != 0 {
		t.Errorf("got %+v at −15 dB and %+v at 30 dB", weak.PacketCounts, strong.PacketCounts)
	}
	one, three := at(6, 1), at(6, 3)
	if one.PER == 0 || one.PER == 1 || !reflect.DeepEqual(counted(one), counted(three)) {
		t.Errorf("at 6 dB: got %+v on one core and %+v on three", one.PacketCounts, three.PacketCounts)
	}
}

// Eb/N0 is Σ|x|² / bits / σ², here measured on the samples that the receiver gets.
func TestPacketNoiseFollowsTheDefinition(t *testing.T) {
	c := shortPackets
	c.Mode, c.Channel.Inputs, c.Channel.Outputs = modem.Modes()[0], 1, 1
	expectEbN0(t, c)
	c.Backoff = 0.5
	expectEbN0(t, c)
}

// A ladder mode is sent at a lower level, which must not show in its SNR.
func TestLadderSNRIsPerSymbolOfTheBurst(t *testing.T) {
	const snr = 100
	c := shortPackets
	c.Bytes, c.Channel.Inputs, c.Channel.Outputs = 1500, 1, 1
	var err error
	if c.Mode, err = modem.ModeNamed("qam64-3.3"); err != nil {
		t.Fatal(err)
	}
	w, err := newPacketWorker(c, snr)
	if err != nil {
		t.Fatal(err)
	}
	const packets = 16
	rng := rand.New(rand.NewPCG(1, 2))
	var energy, noise float64
	for range packets {
		if r, err := w.run(t.Context(), rng, 0, 1); err != nil || r.PacketErrors > 0 {
			t.Fatalf("got %+v, %v", r.PacketCounts, err)
		}
		energy += energyOf(w.sent.Samples) / float64(c.Mode.Symbols(c.Bytes))
		noise += float64(kernel.Energy(w.heard[0][:w.quietSamples])) / float64(w.quietSamples)
	}
	if got := energy / noise; math.Abs(got/snr-1) > 0.05 {
		t.Errorf("Es/N0 is %v, want %v", got, snr)
	}
}

func TestBackoffIsAgainstTheMeanPower(t *testing.T) {
	c := shortPackets
	c.Mode, c.Channel.Inputs, c.Channel.Outputs = modem.Modes()[0], 1, 1
	w, err := newPacketWorker(c, 1)
	if err != nil {
		t.Fatal(err)
	}
	linear, _ := w.transmit()
	w.Backoff = 0.01
	w.transmit()
	var peak float64
	for _, v := range w.sent.Samples[0] {
		peak = max(peak, float64(kernel.Energy([]complex64{v})))
	}
	if got := peak / linear * float64(len(w.sent.Samples[0])); math.Abs(got/w.Backoff-1) > 0.01 {
		t.Errorf("the peaks have %v of the mean power, want %v", got, w.Backoff)
	}
}

func expectEbN0(t *testing.T, c PacketConfig) {
	t.Helper()
	const want = 1000
	w, err := newPacketWorker(c, want*c.bitsPerSymbol())
	if err != nil {
		t.Fatal(err)
	}
	const packets = 30
	rng, lengths := rand.New(rand.NewPCG(1, 2)), map[int]bool{}
	var energy, noise float64
	for range packets {
		if _, err := w.run(t.Context(), rng, 0, 1); err != nil {
			t.Fatal(err)
		}
		heard := w.heard[0]
		variance := float64(kernel.Energy(heard[:w.quietSamples])) / float64(w.quietSamples)
		energy, noise = energy+float64(kernel.Energy(heard))-variance*float64(len(heard)), noise+variance
		lengths[len(heard)] = true
	}
	if got := energy / float64(8*c.Bytes) / noise; math.Abs(got/want-1) > 0.04 || len(lengths) < packets/2 {
		t.Errorf("Eb/N0 is %v, want %v; bursts start at %d different samples", got, want, len(lengths))
	}
}

func TestJudge(t *testing.T) {
	right, wrong := modem.Burst{Packet: modem.Packet{Data: []byte("a")}}, modem.Burst{Packet: modem.Packet{Data: []byte("b")}}
	for _, c := range []struct {
		bursts  []modem.Burst
		sawSync bool
		want    PacketCounts
	}{
		{nil, false, PacketCounts{PacketErrors: 1, LostSync: 1}},
		{nil, true, PacketCounts{PacketErrors: 1, LostHeader: 1}},
		{[]modem.Burst{{Err: modem.ErrPayload}}, true, PacketCounts{PacketErrors: 1, LostPayload: 1}},
		{[]modem.Burst{wrong}, false, PacketCounts{PacketErrors: 1, LostPayload: 1, WrongPayloads: 1}},
		{[]modem.Burst{wrong, right}, false, PacketCounts{WrongPayloads: 1}},
	} {
		if c.want.Packets = 1; *judge(c.bursts, right.Data, c.sawSync) != c.want {
			t.Errorf("got %+v, want %+v", judge(c.bursts, right.Data, c.sawSync), c.want)
		}
	}
}
