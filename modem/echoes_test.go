package modem_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
)

func randomProfile(c *channel.Config, random *rand.Rand) {
	span := 2 * 32 * random.Float64()
	for i := range 2 + random.IntN(5) {
		delay := span * random.Float64()
		if i < 2 {
			delay = span * float64(i)
		}
		c.Paths = append(c.Paths, channel.Path{Delay: delay, Power: math.Pow(10, -random.Float64())})
	}
	c.Doppler, c.CFO, c.ClockPPM = 0.5e-3*random.Float64(), 0.25*(random.Float64()-0.5), 200*(random.Float64()-0.5)
}

func TestEchoesLeaveNoFloor(t *testing.T) {
	for name, r := range map[string]trial{
		"hf-moderate": {channel: profile(t, "hf-moderate", 1800)},
		"hf-poor":     {channel: profile(t, "hf-poor", 1800)},
		"etu":         {channel: profile(t, "etu", 1e6)},
		"12 symbols":  {channel: echoes(1e-3, 0, 12)},
		"random":      {vary: randomProfile},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r.snr = 25
			for _, mode := range []string{"robust", "fast", "qam16-1.3"} {
				r.wantAtMost(t, 0, 6, modeNamed(t, mode), 128)
			}
		})
	}
}

// In these fades two clusters a whole word apart stay equal for long, so no word can be
// found blind.
func TestWordsDrownedByTheirEchoAreEqualised(t *testing.T) {
	t.Parallel()
	for _, seed := range []uint64{4, 12, 18} {
		r := trial{snr: 25, channel: profile(t, "hilly", 1e6), vary: func(c *channel.Config, _ *rand.Rand) { c.Seed = seed }}
		for _, b := range r.wantAtMost(t, 0, 1, modeNamed(t, "fast"), 800) {
			if b.SNR < 19 {
				t.Errorf("the SNR reads %.1f dB", b.SNR)
			}
		}
	}
}

func TestFarEchoIsCombinedInNoise(t *testing.T) {
	t.Parallel()
	if lost := lossAt(t, 6.5, echoes(1e-3, 0, 29.5), packets(nil, 15, 128)); lost > 1 {
		t.Errorf("%d of 15 packets lost", lost)
	}
}

func TestReportIsTrueOfTheChannel(t *testing.T) {
	const doppler, delay = 1e-3, 6.4
	for _, name := range []string{"robust", "qam16-1.3"} {
		for _, snr := range []float64{10, 35} {
			mode := modeNamed(t, name)
			sent := packets(mode, 1, int(400*mode.Shape().Rate()))
			faded := through(t, echoes(doppler, 0, delay), transmit(t, narrow, 0, sent...))
			noise := float64(kernel.Energy(faded[0])) / float64(mode.Symbols(len(sent[0].Data))) / math.Pow(10, snr/10)
			bursts := receive(t, modem.ReceiverConfig{Waveform: narrow}, through(t, channel.Config{Noise: noise}, faded))
			if lost(t, sent, bursts) > 0 {
				t.Fatalf("%s: lost at %g dB", name, snr)
			}
			b, rate := bursts[0], narrow.SymbolRate
			if math.Abs(b.SNR-snr) > 1 || math.Abs(b.DelaySpread*rate/(delay/2)-1) > 0.25 || math.Abs(b.Doppler/rate/doppler-1) > 0.5 {
				t.Errorf("%s at %g dB: SNR %.1f dB, delay spread %.2f symbols, fd·Ts %.2g", name, snr, b.SNR, b.DelaySpread*rate, b.Doppler/rate)
			}
		}
	}
}

// Words so short and so near the threshold are too doubtful to time a burst by.
func TestLongUnitaryPacketsDecodeJustAboveTheThreshold(t *testing.T) {
	t.Parallel()
	trial{snr: 1.2}.wantAtMost(t, 1, 5, modeNamed(t, "unitary"), 1500)
}

func TestSearchIsTheDefaultAndTighterBoundsCostLess(t *testing.T) {
	last := math.Inf(1)
	for _, name := range []string{"f1", "f2", "tight", ""} {
		r := trial{snr: 15, channel: echoes(1e-3, 0, 1), receiver: modem.ReceiverConfig{Decoder: name}}
		var evals float64
		for _, b := range r.wantAtMost(t, 0, 3, nil, 64) {
			if evals += b.EvalsPerBit / 3; b.Decoder != name && (name != "" || b.Decoder != "auto") {
				t.Errorf("asked for %q, and got %q", name, b.Decoder)
			}
		}
		if name == "" {
			last = 2048.0 / 11 // scoring every word
		}
		if !(evals > 0 && evals < last) {
			t.Errorf("%q computes %.1f metrics a bit, want under %.1f", name, evals, last)
		}
		last = evals
	}
}

// Paths half a symbol apart make a false spectral line, and weak words a poor clock.
func TestEitherClockMayBeTheRightOne(t *testing.T) {
	t.Parallel()
	c := echoes(1e-4, 0, 0.5)
	c.ClockPPM = 40
	trial{snr: -1.5, channel: c}.wantAtMost(t, 2, 8, nil, 1500)
}

func TestShortWordsLoseNoMoreAsTheSignalGrows(t *testing.T) {
	t.Parallel()
	trial{snr: 30, channel: echoes(1e-2, 0, 1, 2)}.wantAtMost(t, 1, 6, modeNamed(t, "mimo"), 128)
}
