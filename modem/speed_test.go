package modem_test

import (
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

func benchmarkReceiver(b *testing.B, w modem.Waveform, samples [][]complex64, wantPackets int) {
	rx := newReceiver(b, modem.ReceiverConfig{Waveform: w})
	var bursts []modem.Burst
	for b.Loop() {
		bursts = rx.Flush(rx.Append(bursts[:0], samples))
	}
	if got := len(decoded(bursts)); got < wantPackets {
		b.Fatalf("%d packets decoded, want %d", got, wantPackets)
	}
	perSecond := float64(b.N) / b.Elapsed().Seconds()
	b.ReportMetric(perSecond*float64(len(samples[0]))/1e6, "Msamples/s")
	b.ReportMetric(perSecond*float64(len(samples[0]))/w.SampleRate, "×realtime")
	b.ReportMetric(perSecond*float64(8*128*len(decoded(bursts)))/1e6, "Mbit/s")
}

var narrow = modem.Waveform{SampleRate: 500e3, SymbolRate: 250e3}

func BenchmarkSearchNoise(b *testing.B) {
	benchmarkReceiver(b, narrow, through(b, channel.Config{Noise: 1}, [][]complex64{make([]complex64, 1<<21)}), 0)
}

func BenchmarkBackToBack(b *testing.B) {
	sent := transmit(b, narrow, 0, packets(nil, 100, 128)...)
	benchmarkReceiver(b, narrow, through(b, channel.Config{Noise: noiseAt(33, narrow)}, sent), 100)
}

func BenchmarkEveryMode(b *testing.B) {
	for _, mode := range modem.Modes() {
		b.Run(mode.Name(), func(b *testing.B) {
			w := narrow
			w.Antennas = mode.Shape().Antennas
			sent := transmit(b, w, 0, packets(mode, 20, 128)...)
			benchmarkReceiver(b, narrow, through(b, channel.Config{Noise: noiseAt(20, w), Doppler: 0.5e-4}, sent), 19)
		})
	}
}

// Eb/N0 is 2 dB above the 10% point of two paths at fd·Ts = 1e-3.
func BenchmarkNearThreshold(b *testing.B) {
	w := modem.Waveform{SampleRate: 1e6, SymbolRate: 250e3}
	sent := transmit(b, w, 0, packets(nil, 100, 128)...)
	benchmarkReceiver(b, w, through(b, twoPaths(1e-3, 6.4-7.1, w), sent), 95)
}

// Headers decode and payloads cannot, and the receiver gives each its full effort.
func BenchmarkHopelessPayloads(b *testing.B) {
	w := modem.Waveform{SampleRate: 1e6, SymbolRate: 250e3}
	sent := transmit(b, w, 0, packets(nil, 100, 128)...)
	benchmarkReceiver(b, w, through(b, channel.Config{Noise: noiseAt(-5.4, w)}, sent), 0)
}

func BenchmarkWideband(b *testing.B) {
	w := modem.Waveform{SampleRate: 8e6, SymbolRate: 250e3, Offset: 1e6}
	sent := transmit(b, w, 0, packets(nil, 20, 128)...)
	benchmarkReceiver(b, w, through(b, channel.Config{Noise: noiseAt(33, w)}, sent), 20)
}
