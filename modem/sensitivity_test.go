package modem_test

import (
	"math"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// lossAt sends each packet alone through a fresh channel, and returns how many are
// lost at an Eb/N0 in dB.
func lossAt(t *testing.T, ebn0 float64, c channel.Config, sent []modem.Packet) int {
	p := sent[0]
	snr := ebn0 + 10*math.Log10(float64(8*len(p.Data))/float64(p.Mode.Symbols(len(p.Data))))
	return lost(t, sent, trial{snr: snr, channel: c}.run(t, sent))
}

// The levels lie about 1 dB above the 10% points in docs/performance.md.
func TestSensitivity(t *testing.T) {
	two := []channel.Path{{Power: 1}, {Delay: 2, Power: 1}}
	for _, c := range []struct {
		name, mode string
		ebn0       float64
		channel    channel.Config
	}{
		{"noise alone", "robust", 3.2, channel.Config{}},
		{"flat 1e-4", "robust", 11.5, channel.Config{Doppler: 0.5e-4}},
		{"flat 1e-3", "robust", 7, channel.Config{Doppler: 0.5e-3}},
		{"two paths 1e-3", "robust", 5.5, channel.Config{Paths: two, Doppler: 0.5e-3}},
		{"two paths 5e-3", "robust", 5.2, channel.Config{Paths: two, Doppler: 2.5e-3}},
		{"two paths 2e-2", "robust", 9.3, channel.Config{Paths: two, Doppler: 1e-2}},
		{"carrier and clock far off", "robust", 5.5, channel.Config{Paths: two, Doppler: 2.5e-3, CFO: -0.125, ClockPPM: 50}},
		{"half a symbol late", "robust", 7, channel.Config{Paths: []channel.Path{{Power: 1}, {Delay: 1, Power: 1}}, Doppler: 0.5e-3}},
		{"two antennas", "robust", 5.5, channel.Config{Doppler: 0.5e-4, Outputs: 2}},
		{"echo", "echo", 5.5, channel.Config{Paths: append(two, channel.Path{Delay: 4, Power: 1}), Doppler: 0.5e-3}},
		{"agile", "agile", 8, channel.Config{Paths: two, Doppler: 1e-2}},
		{"fast", "fast", 10, channel.Config{Paths: two, Doppler: 0.5e-3}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			const n = 80
			if lost := lossAt(t, c.ebn0, c.channel, packets(modeNamed(t, c.mode), n, 128)); lost > n/10 {
				t.Errorf("%d of %d packets lost at %g dB", lost, n, c.ebn0)
			}
		})
	}
}

func TestWeakModeWorksFarBelowTheNoise(t *testing.T) {
	sent := packets(modeNamed(t, "weak"), 5, 64)
	bursts := receive(t, modem.ReceiverConfig{Waveform: narrow}, through(t, twoPaths(1e-3, -10, narrow), transmit(t, narrow, 0, sent...)))
	if n := lost(t, sent, bursts); n > 0 {
		t.Errorf("%d packets lost at an SNR of -10 dB", n)
	}
}

// Such paths score alike anywhere on two taps, which must not pass for a clock error.
func TestLongPacketsSurviveCloseEchoes(t *testing.T) {
	t.Parallel()
	const n = 30
	c := channel.Config{Paths: []channel.Path{{Power: 1}, {Delay: 1, Power: 1}}, Doppler: 0.5e-3, ClockPPM: -50}
	if lost := lossAt(t, 10, c, packets(nil, n, 2048)); lost > 1 {
		t.Errorf("%d of %d packets lost", lost, n)
	}
}

// At this level single words are too doubtful to follow the clock by.
func TestLongWeakPacketsFindTheClock(t *testing.T) {
	t.Parallel()
	for seed, ppm := range []float64{-50, 0, 20, 50} {
		c := twoPaths(1e-3, -10.5, narrow)
		c.Seed, c.ClockPPM = uint64(seed), ppm
		wantClock(t, c, packets(modeNamed(t, "weak"), 1, 2048), 2)
	}
}

func TestLongPacketsFollowTheClock(t *testing.T) {
	for _, ppm := range []float64{-50, 50, 100} {
		c := twoPaths(1e-3, -1.5, narrow)
		c.ClockPPM = ppm
		wantClock(t, c, packets(nil, 2, 2048), 5)
	}
}

// wantClock checks that every packet crosses c, and that c's clock error is
// reported to within some ppm.
func wantClock(t *testing.T, c channel.Config, sent []modem.Packet, within float64) {
	t.Helper()
	bursts := receive(t, modem.ReceiverConfig{Waveform: narrow}, through(t, c, transmit(t, narrow, 0, sent...)))
	if n := lost(t, sent, bursts); n > 0 {
		t.Errorf("%d packets lost at %g ppm", n, c.ClockPPM)
	} else if got := bursts[0].ClockPPM; math.Abs(got-c.ClockPPM) > within {
		t.Errorf("a clock error of %g ppm is reported as %.1f", c.ClockPPM, got)
	}
}

// BenchmarkSyncCost reports how much weaker a signal could be, for the same loss
// near 10%, if the receiver did not have to find the burst and read its header.
func BenchmarkSyncCost(b *testing.B) {
	const cfo, step = 0.005, 0.5 // cycles per symbol; dB
	two := []channel.Path{{Power: 1}, {Delay: 2, Power: 1}}
	for _, c := range []struct {
		name          string
		paths         []channel.Path
		doppler, ebn0 float64
	}{
		{"AWGN", nil, 0, 2.5},
		{"flat,1e-5", nil, 1e-5, 12.1}, {"flat,1e-4", nil, 1e-4, 8.9}, {"flat,1e-3", nil, 1e-3, 5.2}, {"flat,5e-3", nil, 5e-3, 4.5},
		{"two,1e-5", two, 1e-5, 8.2}, {"two,1e-4", two, 1e-4, 6.6}, {"two,1e-3", two, 1e-3, 4.2}, {"two,5e-3", two, 5e-3, 4.1},
		{"two,2e-2", two, 2e-2, 8.6},
	} {
		b.Run(c.name, func(b *testing.B) {
			rx := newReceiver(b, modem.ReceiverConfig{Waveform: narrow})
			var lostAlone, lostWhenTold, lostWhenWeaker float64
			for i, p := range packets(nil, b.N, 128) {
				clean, delay := transmit(b, narrow, 0, p), 300+37.13*float64(i%10)
				heardAt := func(ebn0 float64) [][]complex64 {
					noise := float64(kernel.Energy(clean[0])) / (8 * 128) / math.Pow(10, ebn0/10)
					return through(b, channel.Config{Paths: c.paths, Doppler: c.doppler / 2, CFO: cfo / 2, Delay: delay, Noise: noise, Seed: uint64(i)}, clean)
				}
				heard := heardAt(c.ebn0)
				lostAlone += float64(1 - len(decoded(rx.Flush(rx.Append(nil, heard)))))
				if !rx.DecodesWhenTold(clean[0], heard[0], delay, cfo) {
					lostWhenTold++
				}
				if !rx.DecodesWhenTold(clean[0], heardAt(c.ebn0 - step)[0], delay, cfo) {
					lostWhenWeaker++
				}
			}
			b.ReportMetric(lostAlone, "lost")
			b.ReportMetric(lostWhenTold, "lost-when-told")
			b.ReportMetric(step*math.Log(lostAlone/lostWhenTold)/math.Log(lostWhenWeaker/lostWhenTold), "dB")
		})
	}
}
