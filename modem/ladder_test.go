package modem_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// The levels lie about 1 dB above the 10% points in docs/performance.md.
func TestLadderSensitivity(t *testing.T) {
	for _, c := range []struct {
		name, mode string
		bytes      int
		snr        float64
		channel    channel.Config
	}{
		{"noise alone", "qpsk-0.3", 600, -3.5, channel.Config{}},
		{"noise alone", "qam16-1.7", 1500, 7.2, channel.Config{}},
		{"noise alone", "qam256-5.1", 1500, 23.5, channel.Config{}},
		{"sixteen bytes", "qpsk-0.9", 16, 2.5, channel.Config{}},
		{"two paths", "qpsk-0.9", 1500, 4.5, echoes(1e-3, 0, 1)},
		{"two paths", "qam64-3.3", 1500, 19.5, echoes(1e-3, 0, 1)},
		{"flat", "qam64-2.5", 1500, 17, echoes(1e-3, 0)},
		{"far echo", "qam16-1.7", 1500, 11.2, echoes(4e-4, 0, 4.8)},
		{"very fast", "qam16-1.6-agile", 1500, 10.5, echoes(5e-3, 0, 1)},
	} {
		t.Run(c.mode+", "+c.name, func(t *testing.T) {
			t.Parallel()
			trial{snr: c.snr, channel: c.channel}.wantAtMost(t, 1, 10, modeNamed(t, c.mode), c.bytes)
		})
	}
}

// onLadder leaves out the rungs with close anchors or two streams, which stand beside the others.
func onLadder(mode *modem.Mode) bool {
	return mode.Incremental() && mode.Streams() == 1 && !strings.HasSuffix(mode.Name(), "agile")
}

func TestSixteenBytesTakeAtMost500Symbols(t *testing.T) {
	for _, mode := range modem.Modes() {
		if onLadder(mode) && mode.Needs(modem.Conditions{}) > 0 && mode.Symbols(16) > 500 {
			t.Errorf("%s takes %d", mode.Name(), mode.Symbols(16))
		}
	}
}

func TestMirroredLadderBurstsDecodeInOnePass(t *testing.T) {
	r := trial{snr: 20, damage: func(x []complex64, _ int, _ *rand.Rand) []complex64 {
		(&dirtyCapture{x: x}).mirror()
		return x
	}}
	for _, name := range []string{"qpsk-0.4", "qam64-3.3", "qam16-1.6-agile"} {
		for _, b := range r.wantAtMost(t, 0, 2, modeNamed(t, name), 200) {
			if b.Passes != 1 {
				t.Errorf("%s took %d passes", name, b.Passes)
			}
		}
		r.wantAtMost(t, 0, 1, modeNamed(t, name), 1) // it may have no anchor
	}
}

// In fading, two antennas need less than one does without it.
func TestTwoAntennasCombineOnTheLadder(t *testing.T) {
	c, mode := echoes(1e-3, 0, 1), modeNamed(t, "qam16-1.7")
	c.Outputs = 2
	trial{snr: 6, channel: c}.wantAtMost(t, 0, 4, mode, 1500)
}

// evidence returns what is heard of a burst that gives no data.
func evidence(t *testing.T, mode *modem.Mode, x [][]complex64, snr float64, seed uint64) *modem.Partial {
	t.Helper()
	c := channel.Config{Noise: noiseAt(snr-mode.Level(), narrow), Delay: 300, Seed: seed}
	bursts := receive(t, modem.ReceiverConfig{Waveform: narrow}, through(t, c, x))
	if len(bursts) != 1 || bursts[0].Partial == nil {
		t.Fatalf("got %+v, want one burst with evidence", bursts)
	}
	return bursts[0].Partial
}

func TestNewParityOrACopyRepairsALadderPacket(t *testing.T) {
	for name, snr := range map[string]float64{"qpsk-0.9": -1, "qam64-3.3": 11.5} {
		t.Run(name, func(t *testing.T) {
			mode := modeNamed(t, name)
			packet := packets(mode, 1, 1000)[0]
			packet.Kind = modem.Link
			x := transmit(t, narrow, 0, packet)
			kept := evidence(t, mode, x, snr, 1)
			repair := modem.Repair{Packet: packet}
			for i := range kept.Lacks() {
				repair.Pieces = append(repair.Pieces, modem.Piece{Word: kept.Words() + i})
			}
			if len(repair.Pieces) > kept.Words()*6/10 {
				t.Errorf("%d words lack %d more", kept.Words(), len(repair.Pieces))
			}
			var air modem.Buffer
			tx, _ := modem.NewTransmitter(&air, narrow)
			if err := tx.SendRepair(0, repair); err != nil || len(air.Samples[0]) != 2*mode.RepairSymbols(len(repair.Pieces)) {
				t.Fatalf("the repair has the wrong length, or failed: %v", err)
			}
			pieces := evidence(t, mode, air.Samples, snr, 2)
			for i, piece := range repair.Pieces {
				if err := kept.Add(piece, pieces, i); err != nil {
					t.Fatal(err)
				}
			}
			if data, ok := kept.Decode(); !ok || !bytes.Equal(data, packet.Data) {
				t.Error("the parity does not repair the packet")
			}

			kept = evidence(t, mode, x, snr, 3)
			if err := kept.Merge(evidence(t, mode, x, snr, 4)); err != nil {
				t.Fatal(err)
			}
			if data, ok := kept.Decode(); !ok || !bytes.Equal(data, packet.Data) {
				t.Error("two copies do not decode together")
			}
		})
	}
}

func TestNeedsRisesInSmallStepsAboveShannon(t *testing.T) {
	var ladder []float64
	for _, mode := range modem.Modes() {
		needs, rate := mode.Needs(modem.Conditions{}), 12000/float64(mode.Symbols(1500))
		if gap := needs - 10*math.Log10(math.Exp2(rate/float64(mode.Streams()))-1); gap < 1 || gap > 8 {
			t.Errorf("%s needs %.1f dB more than Shannon's limit", mode.Name(), gap)
		}
		if onLadder(mode) {
			ladder = append(ladder, needs)
		}
	}
	slices.Sort(ladder)
	for i, needs := range ladder[1:] {
		if needs-ladder[i] > 2 {
			t.Errorf("no rung lies between %.1f and %.1f dB", ladder[i], needs)
		}
	}
}

func TestNeedsFollowsTheConditions(t *testing.T) {
	type conditions = modem.Conditions
	for _, c := range []struct {
		mode           string
		easier, harder conditions
		by             float64 // dB at least
	}{
		{"qam16-1.7", conditions{}, conditions{Bytes: 100}, 0.2},
		{"qam16-1.7", conditions{}, conditions{Doppler: 1e-3}, 2},
		{"qam16-1.7", conditions{Doppler: 1e-3}, conditions{Doppler: 1e-5}, 3},
		{"qam16-1.7", conditions{Doppler: 1e-5, DelaySpread: 0.5}, conditions{Doppler: 1e-5}, 2},
		{"qam16-1.7", conditions{Doppler: 1e-3}, conditions{Doppler: 5e-3}, 30},
		{"qpsk-0.3", conditions{}, conditions{Bytes: 1}, 1},
		{"fast", conditions{Doppler: 1e-3}, conditions{Doppler: 3e-2}, 3},
		{"unitary", conditions{Doppler: 1e-3}, conditions{Doppler: 1e-3, DelaySpread: 0.5}, 0.5},
	} {
		mode := modeNamed(t, c.mode)
		if easier, harder := mode.Needs(c.easier), mode.Needs(c.harder); !(harder >= easier+c.by && harder <= 60) {
			t.Errorf("%s needs %.1f dB on %+v, and %.1f on %+v", c.mode, easier, c.easier, harder, c.harder)
		}
	}
}

// The head of these bursts is a tenth of their length.
func TestLongLadderBurstsFollowTheClock(t *testing.T) {
	c := echoes(1e-3, 0, 0.5)
	c.ClockPPM = 450
	trial{snr: 17, channel: c}.wantAtMost(t, 0, 12, modeNamed(t, "qam64-2.5"), 2000)

	c.Paths, c.ClockPPM = echoes(1e-3, 0, 1).Paths, 480
	trial{snr: 28, channel: c}.wantAtMost(t, 0, 100, modeNamed(t, "qam64-3.3"), 1500)
}

// Sixteen bytes leave no anchor to tell the sidebands by, and a wrong guess still looks like QAM.
func TestShortMirroredLadderBurstsDecode(t *testing.T) {
	trial{snr: 5, channel: channel.Config{Mirror: true}}.wantAtMost(t, 0, 2, modeNamed(t, "qpsk-0.9"), 16)
}
