package link_test

import (
	"bytes"
	"cmp"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// simulate sends a file through the whole modem, and returns the sender's totals
// with the receiver's symbols added.
func simulate(t testing.TB, size int, forward, back channel.Config, c link.Config) link.Stats {
	t.Helper()
	forward.Inputs, back.Inputs, back.Seed = c.Mode.Shape().Antennas, c.Mode.Shape().Antennas, ^forward.Seed
	forward.Outputs, back.Outputs = c.Mode.Streams(), c.Mode.Streams()
	forward.Noise *= math.Pow(10, c.Mode.Level()/10)
	back.Noise *= math.Pow(10, c.Mode.Level()/10)
	sim := link.Simulation{Config: waveform(250e3), Forward: must(channel.New(forward)), Back: must(channel.New(back)), SamePower: true}
	sim.Config.Antennas = c.Mode.Streams()
	file, out := randomFile(size), new(output)
	c.Turnaround = 4 * time.Millisecond // silence costs time to simulate
	sent, received, err := sim.Transfer(t.Context(), out, bytes.NewReader(file), c)
	if err != nil || !out.closed || !bytes.Equal(out.Bytes(), file) {
		t.Fatalf("%d of %d bytes: %v", out.Len(), size, err)
	}
	sent.Symbols += received.Symbols
	return sent
}

func TestEveryKindOfModeCarriesAFile(t *testing.T) {
	for i, mode := range modem.Modes() {
		if mode.Incremental() && i%6 > 0 { // the link treats all rungs alike
			continue
		}
		if s := simulate(t, 100, noisy(30), noisy(30), link.Config{Mode: mode}); s.Mode != mode || s.Repairs+s.Repeats+s.Retries > 0 {
			t.Errorf("%s: %+v", mode.Name(), s)
		}
	}
}

// The way back is always the same, so only the reports can tell the sender.
func TestModeFollowsTheReports(t *testing.T) {
	for snr, want := range map[float64]string{-9.5: "weak", 3: "qpsk", 13: "qam16", 33: "qam256"} {
		if s := simulate(t, 300, noisy(snr), noisy(-3), link.Config{Packet: 256}); !strings.HasPrefix(s.Mode.Name(), want) {
			t.Errorf("at %v dB the mode is %s, want %s", snr, s.Mode.Name(), want)
		}
	}
}

// At this SNR one block of a word is not enough, and four are more than enough.
func TestWeakModeSendsOnlyTheBlocksNeeded(t *testing.T) {
	c := link.Config{Mode: must(modem.ModeNamed("weak")), Packet: 1000}
	some := simulate(t, 2000, noisy(-7.5), noisy(-9), c)
	c.WholePackets = true
	all := simulate(t, 2000, noisy(-7.5), noisy(-9), c)
	if some.Repairs < some.Packets || some.Repeats+all.Repeats > 0 || some.Symbols >= all.Symbols {
		t.Errorf("block by block: %+v\nall at once: %+v", some, all)
	}
}

// Nine first attempts in ten fail, and yet no packet costs as much as a repeat.
func TestRepairsCostLessThanOneRepeat(t *testing.T) {
	c := link.Config{Mode: must(modem.ModeNamed("robust"))}
	const packets = 16 // so that a lost header or two do not decide
	var offers int64   // their symbols
	c.Progress = func(s link.Stats) { offers = cmp.Or(offers, s.Symbols) }
	s := simulate(t, packets*512, twoPaths(-5), twoPaths(5), c)
	if twice := int64(2 * packets * c.Mode.Symbols(512)); s.Repairs < packets/2 || s.Symbols-offers >= twice {
		t.Errorf("%+v; sending everything twice takes %d symbols", s, twice)
	}
}

// The rung needs 2 dB more than it gets, so that every packet fails at first.
func TestRepairsAreHeardBelowTheLowestRung(t *testing.T) {
	c := link.Config{Mode: must(modem.ModeNamed("qpsk-0.3")), Packet: 600}
	if s := simulate(t, 4*c.Packet, noisy(-5.8), noisy(20), c); s.Repairs < 4 || s.Symbols > int64(8*c.Mode.Symbols(c.Packet)+20_000) {
		t.Errorf("%+v: far more than sending everything twice", s)
	}
}

func TestNewParityMakesUpForTooFastAMode(t *testing.T) {
	c := link.Config{Mode: must(modem.ModeNamed("qam16-1.7")), Packet: 1000}
	const packets = 8
	s := simulate(t, packets*c.Packet, noisy(4.3), noisy(20), c)
	if twice := int64(2 * packets * c.Mode.Symbols(c.Packet)); s.Repairs < packets || s.Repeats > 0 || s.Symbols >= twice {
		t.Errorf("%+v; sending everything twice takes %d symbols", s, twice)
	}
}

// BenchmarkSelectiveGain compares bytes per symbol on air, feedback included,
// where half of first attempts fail. It takes about a minute.
func BenchmarkSelectiveGain(b *testing.B) {
	const size, snr = 100_000, -4.3
	for b.Loop() {
		c := link.Config{Mode: must(modem.ModeNamed("robust"))}
		selective := simulate(b, size, twoPaths(snr), twoPaths(snr), c)
		c.WholePackets = true
		whole := simulate(b, size, twoPaths(snr), twoPaths(snr), c)
		gain := float64(whole.Symbols) / float64(selective.Symbols)
		b.ReportMetric(gain, "gain")
		b.ReportMetric(float64(whole.Repeats)/float64(whole.Packets+whole.Repeats), "failed/attempt")
		if gain < 1.4 {
			b.Errorf("the gain is %.2f, under 1.4", gain)
		}
	}
}

func TestSecondStreamIsUsedOnlyWhereItPays(t *testing.T) {
	for correlation, streams := range map[float64]int{0: 2, 0.95: 1} {
		var channels [2]*channel.Channel
		for i := range channels {
			c := twoPaths(28)
			c.Inputs, c.Outputs, c.Correlation, c.Seed = 2, 2, correlation, uint64(i)
			channels[i] = must(channel.New(c))
		}
		sim := link.Simulation{Config: waveform(250e3), Antennas: 2, Forward: channels[0], Back: channels[1]}
		sim.Config.Antennas = 2
		config := link.Config{Turnaround: 4 * time.Millisecond, Packet: 2000, Window: 3}
		sent, _, err := sim.Transfer(t.Context(), new(output), bytes.NewReader(randomFile(14_000)), config)
		if err != nil || sent.Mode.Streams() != streams {
			t.Errorf("with a correlation of %v the mode is %s: %v", correlation, sent.Mode.Name(), err)
		}
	}
}
