package modem_test

import (
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// benchmarkRung receives bursts back to back, of 1500 bytes or with two streams of 4096. The
// channel's noise is for a mode at full level.
func benchmarkRung(b *testing.B, name string, w modem.Waveform, count int, air func(mode *modem.Mode) channel.Config) {
	b.Run(name, func(b *testing.B) {
		mode, size := modeNamed(b, name), 1500
		if w.Antennas == 2 {
			size = 4096
		}
		samples := through(b, air(mode), transmit(b, w, 0, packets(mode, count, size)...))
		rx := newReceiver(b, modem.ReceiverConfig{Waveform: w})
		bursts := rx.Flush(rx.Append(nil, samples))
		for b.Loop() {
			bursts = rx.Flush(rx.Append(bursts[:0], samples))
		}
		good, perSecond := len(decoded(bursts)), float64(b.N)/b.Elapsed().Seconds()
		if good < count*8/10 {
			b.Errorf("%d of %d packets decoded", good, count)
		}
		b.ReportMetric(perSecond*float64(count*mode.Symbols(size))/1e6, "Msymbols/s")
		b.ReportMetric(perSecond*float64(8*size*good)/1e6, "Mbit/s")
		b.ReportMetric(float64(count-good), "lost")
	})
}

func BenchmarkLadderStrong(b *testing.B) {
	for _, name := range []string{"qam16-1.7", "qam64-3.3", "qam256-5.1"} {
		benchmarkRung(b, name, narrow, 100, func(mode *modem.Mode) channel.Config {
			return channel.Config{Noise: noiseAt(40-mode.Level(), narrow), Delay: 0.3}
		})
	}
}

// Es/N0 is 2 dB above the 10% point of two paths at fd·Ts = 1e-3.
func BenchmarkLadderNearThreshold(b *testing.B) {
	for _, name := range []string{"qpsk-0.3", "qpsk-0.9", "qam16-1.7", "qam64-3.3", "qam256-5.1"} {
		benchmarkRung(b, name, narrow, 30, func(mode *modem.Mode) channel.Config {
			return twoPaths(1e-3, mode.Needs(modem.Conditions{Bytes: 1500, Doppler: 1e-3, DelaySpread: 0.5})+2-mode.Level(), narrow)
		})
	}
}

// Es/N0 is 1 dB above the 10% point in noise, and 2 dB above that of two paths.
func BenchmarkLadderAtWork(b *testing.B) {
	benchmarkRung(b, "qam64-3.3", narrow, 60, func(mode *modem.Mode) channel.Config {
		return channel.Config{Noise: noiseAt(14.3-mode.Level(), narrow), Delay: 0.3}
	})
	benchmarkRung(b, "qam64-3.3", narrow, 60, func(mode *modem.Mode) channel.Config {
		return twoPaths(1e-3, 19-mode.Level(), narrow)
	})
}

// Es/N0 is 2 dB above the 10% point.
func BenchmarkTwoStreams(b *testing.B) {
	w := narrow
	w.Antennas = 2
	for name, snr := range map[string]float64{"qam16-3.3-dual": 10, "qam64-6.5-dual": 18.4, "qam256-10-dual": 27} {
		benchmarkRung(b, name, w, 20, func(mode *modem.Mode) channel.Config {
			c := twoByTwo()
			c.Noise = noiseAt(snr-mode.Level(), narrow)
			return c
		})
	}
}

// Audio at 48k and 1800 symbols/s on HF poor, 1 dB above the 10% point. Real time is
// 0.0018 Msymbols/s. Build with -tags noasm for a processor without AVX2.
func BenchmarkLadderAudio(b *testing.B) {
	w := modem.Waveform{SampleRate: 48e3, SymbolRate: 1800, Offset: 1500}
	poor, err := channel.ProfileNamed("hf-poor")
	if err != nil {
		b.Fatal(err)
	}
	for _, name := range []string{"qpsk-0.6", "qam16-1.7", "qam64-3.3", "qam256-5.1"} {
		benchmarkRung(b, name, w, 10, func(mode *modem.Mode) channel.Config {
			c := poor.Config(w.SampleRate)
			c.Noise = noiseAt(mode.Needs(modem.Conditions{Bytes: 1500, Doppler: 4e-4, DelaySpread: 1.8})+1-mode.Level(), w)
			return c
		})
	}
}
