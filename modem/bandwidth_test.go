package modem_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// inBand is 2400 Hz at 2 samples per symbol.
var inBand = modem.Waveform{SampleRate: 4500, SymbolRate: 2250, Bandwidth: 2400}

func meanPower(x []complex64) float64 { return float64(kernel.Energy(x)) / float64(len(x)) }

func TestEveryModeKeepsToItsBandwidthAndHasTheSamePeak(t *testing.T) {
	const bins = 1024
	for _, mode := range modem.Modes() {
		w := modem.Waveform{SampleRate: 11025, Bandwidth: 2400, Offset: 1500, Antennas: mode.Shape().Antennas}
		bytes := int(w.BitRate(mode, 1500) / 8) // about a second
		x := transmit(t, w, 0, packets(mode, 1, bytes)...)[0]
		var peak, total, outside, far float64
		for _, v := range x {
			peak = max(peak, cmplx.Abs(complex128(v)))
		}
		for i, p := range spectrum(x, bins) {
			off := math.Abs(math.Remainder(float64(i)/bins*w.SampleRate-w.Offset, w.SampleRate)) / w.Bandwidth
			total += p
			if off > 0.5 {
				outside += p
			}
			if off > 0.55 {
				far += p
			}
		}
		outside, far = 10*math.Log10(outside/total), 10*math.Log10(far/total)
		if peak < 0.86 || peak > 0.92 || outside > -30 || far > -55 {
			t.Errorf("%s: peak %.3f, %.1f dB outside the band and %.1f dB outside 1.1 times it", mode.Name(), peak, outside, far)
		}
		if want := float64(w.Symbols(mode, bytes)) * w.SampleRate / 2250; math.Abs(float64(len(x))-want) > 1 {
			t.Errorf("%s: %d samples, want %.0f", mode.Name(), len(x), want)
		}
		if crest := 10 * math.Log10(peak*peak/meanPower(x)); mode.Incremental() && math.Abs(crest-w.Crest(mode)) > 0.5 {
			t.Errorf("%s: its peaks lie %.1f dB over its mean, not %.1f", mode.Name(), crest, w.Crest(mode))
		}
	}
}

// throughNoise returns a channel for a signal with an Es/N0 in dB.
func throughNoise(t *testing.T, c channel.Config, snr float64, x [][]complex64) [][]complex64 {
	c.Noise = 2 * meanPower(x[0]) / math.Pow(10, snr/10)
	return through(t, c, x)
}

// These are the rates per hertz of docs/performance.md, each at the SNR of its row.
func TestBitsPerHertz(t *testing.T) {
	for _, c := range []struct {
		mode          string
		snr, perHertz float64
	}{{"qam16-1.6-steady", 5, 1.55}, {"qam64-3.1-steady", 11.7, 3.1}, {"qam256-4.6-steady", 18, 4.7}, {"qam1024-6.0-steady", 24.5, 6.4}} {
		mode := modeNamed(t, c.mode)
		if got := inBand.BitRate(mode, modem.MaxPacket) / inBand.Bandwidth; got < c.perHertz {
			t.Errorf("%s carries %.2f bit/s per hertz", c.mode, got)
		}
		sent := packets(mode, 2, modem.MaxPacket)
		snr := c.snr + 10*math.Log10(inBand.Bandwidth/inBand.SymbolRate)
		heard := throughNoise(t, channel.Config{CFO: 0.02, ClockPPM: 40, Delay: 300.4, Seed: 1}, snr, transmit(t, inBand, 0, sent...))
		if n := lost(t, sent, receive(t, modem.ReceiverConfig{Waveform: inBand}, heard)); n > 0 {
			t.Errorf("%s: %d lost", c.mode, n)
		}
	}
}

// The first burst lies beside the others, and ends after all of them.
func TestAReceiverHearsSeveralWidthsInOrder(t *testing.T) {
	const rate = 8000
	waveforms := []modem.Waveform{{Bandwidth: 500, Offset: 3000}, {Bandwidth: 2400}, {SymbolRate: 1800}, {Bandwidth: 2300}}
	sent := packets(modeNamed(t, "qam64-2.5"), len(waveforms), 20)
	sent[0].Data = slices.Repeat(sent[0].Data, 40)
	var x []complex64
	for i, w := range waveforms {
		w.SampleRate = rate
		burst := transmit(t, w, 0, sent[i])[0]
		if i == 0 {
			x = burst
			continue
		}
		kernel.AddScaled(x[(2+i)*rate*3/4:][:len(burst)], burst, 1)
	}
	x = append(x, make([]complex64, 2*rate)...)
	x = throughNoise(t, channel.Config{Seed: 1}, 25, [][]complex64{x})[0]

	config := modem.ReceiverConfig{Waveform: modem.Waveform{SampleRate: rate, Bandwidth: 2400}, Others: waveforms}
	rx := newReceiver(t, config)
	var bursts []modem.Burst
	for part := range slices.Chunk(x, 777) {
		bursts = rx.Append(bursts, [][]complex64{part})
	}
	if n := lost(t, sent, bursts); n > 0 || len(bursts) != len(sent) {
		t.Fatalf("%d bursts before the stream's end, %d lost", len(bursts), n)
	}
	for i, b := range bursts {
		if b.Waveform.Width() != waveforms[i].Width() {
			t.Errorf("burst %d came on %+v", i, b.Waveform)
		}
	}
	if stats := rx.Stats(); stats.Packets != len(sent) || stats.SyncOnly > 0 {
		t.Errorf("%+v", stats)
	}

	var again []modem.Burst
	err := newReceiver(t, config).Receive(t.Context(), &modem.Buffer{Samples: [][]complex64{x}}, func(b modem.Burst) error {
		again = append(again, b)
		return nil
	})
	if err != nil || !reflect.DeepEqual(again, bursts) {
		t.Errorf("Receive gives other bursts than Append, and the error %v", err)
	}
}

func TestABandwidthAndAnotherSymbolRateAreRefused(t *testing.T) {
	for _, w := range []modem.Waveform{{Bandwidth: 2400, SymbolRate: 1800}, {Bandwidth: -1}, {Bandwidth: math.NaN()}, {Bandwidth: 2400, SampleRate: 4000}} {
		if _, err := w.Complete(); err == nil || !strings.Contains(err.Error(), "bandwidth") {
			t.Errorf("%+v: %v", w, err)
		}
	}
}

// Each seed gives a fade that once cost a strong packet.
func TestTheNarrowPulseBringsNoFloor(t *testing.T) {
	for name, c := range map[string]struct {
		mode    string
		snr     float64
		channel channel.Config
		seeds   []uint64
	}{
		"the tails of many paths add up":   {"qam64-3.3", 28, profile(t, "etu", 2e6), []uint64{85, 116, 131}},
		"an echo makes wrong anchors sure": {"qam64-3.3", 28, profile(t, "hf-poor", 2400), []uint64{6, 7}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, seed := range c.seeds {
				r := trial{snr: c.snr, channel: c.channel, receiver: modem.ReceiverConfig{Waveform: inBand}}
				r.vary = func(c *channel.Config, _ *rand.Rand) { c.Seed = seed }
				r.wantAtMost(t, 0, 1, modeNamed(t, c.mode), 1500)
			}
		})
	}
}

// The link climbs by this figure, so the clipping must not count as noise.
func TestClippedBurstsReportTheChannelsSNR(t *testing.T) {
	const snr = 32
	for _, name := range []string{"robust", "qpsk-0.9", "qam16-1.7", "qam64-3.3"} {
		sent := packets(modeNamed(t, name), 2, 200)
		heard := throughNoise(t, channel.Config{Delay: 100.3, Seed: 1}, snr, transmit(t, inBand, 0, sent...))
		bursts := receive(t, modem.ReceiverConfig{Waveform: inBand}, heard)
		for _, b := range bursts {
			if math.Abs(b.SNR-snr) > 1 {
				t.Errorf("%s reads %.1f dB", name, b.SNR)
			}
		}
		if n := lost(t, sent, bursts); n > 0 {
			t.Errorf("%s: %d lost", name, n)
		}
	}
}
