package modem_test

import (
	"bytes"
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// packets returns n different datagrams.
func packets(mode *modem.Mode, n, size int) (p []modem.Packet) {
	rng := rand.NewChaCha8([32]byte{byte(size)})
	for i := range n {
		data := make([]byte, size)
		rng.Read(data)
		p = append(p, modem.Packet{Mode: mode, Tag: i % modem.MaxTag, Data: data})
	}
	return p
}

func transmit(t testing.TB, w modem.Waveform, gap int, packets ...modem.Packet) [][]complex64 {
	t.Helper()
	var air modem.Buffer
	tx, err := modem.NewTransmitter(&air, w)
	if err != nil {
		t.Fatal(err)
	}
	tx.Gap = gap
	for _, p := range packets {
		if err := tx.Send(p); err != nil {
			t.Fatal(err)
		}
	}
	return air.Samples
}

func through(t testing.TB, c channel.Config, samples [][]complex64) [][]complex64 {
	t.Helper()
	c.Inputs = len(samples)
	ch, err := channel.New(c)
	if err != nil {
		t.Fatal(err)
	}
	return ch.Flush(ch.Append(nil, samples))
}

func samplesPerSymbol(w modem.Waveform) float64 {
	return cmp.Or(w.SampleRate/cmp.Or(w.SymbolRate, 250e3), 4)
}

// noiseAt returns the variance per sample that gives an Es/N0 in dB.
func noiseAt(snr float64, w modem.Waveform) float64 {
	const amplitude = 0.55
	return amplitude * amplitude * samplesPerSymbol(w) / math.Pow(10, snr/10)
}

// twoPaths returns two equal paths a symbol apart, at a given fd·Ts and Es/N0.
func twoPaths(doppler, snr float64, w modem.Waveform) channel.Config {
	n := samplesPerSymbol(w)
	return channel.Config{Paths: []channel.Path{{Power: 1}, {Delay: n, Power: 1}}, Doppler: doppler / n, Noise: noiseAt(snr, w), Seed: 1}
}

func newReceiver(t testing.TB, c modem.ReceiverConfig) *modem.Receiver {
	t.Helper()
	rx, err := modem.NewReceiver(c)
	if err != nil {
		t.Fatal(err)
	}
	return rx
}

func receive(t testing.TB, c modem.ReceiverConfig, samples [][]complex64) []modem.Burst {
	t.Helper()
	c.Antennas = len(samples)
	rx := newReceiver(t, c)
	return rx.Flush(rx.Append(nil, samples))
}

func decoded(bursts []modem.Burst) []modem.Burst {
	return slices.DeleteFunc(slices.Clone(bursts), func(b modem.Burst) bool { return b.Err != nil })
}

// lost returns how many packets did not arrive, and fails if one arrived wrong,
// twice or out of order.
func lost(t testing.TB, sent []modem.Packet, bursts []modem.Burst) int {
	t.Helper()
	good, last := decoded(bursts), -1
	for _, b := range good {
		if b.Tag <= last || b.Tag >= len(sent) || !bytes.Equal(b.Data, sent[b.Tag].Data) {
			t.Fatalf("packet %d is wrong, or should not follow %d", b.Tag, last)
		}
		last = b.Tag
	}
	return len(sent) - len(good)
}

func modeNamed(t testing.TB, name string) *modem.Mode {
	t.Helper()
	mode, err := modem.ModeNamed(name)
	if err != nil {
		t.Fatal(err)
	}
	return mode
}
