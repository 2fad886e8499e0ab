package modem_test

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// twoByTwo is the channel of the figures for two streams in docs/performance.md.
func twoByTwo() channel.Config {
	c := echoes(1e-3, 0, 1.5)
	c.Outputs = 2
	return c
}

func TestTwoStreamsCarryTheirRates(t *testing.T) {
	for _, c := range []struct {
		mode      string
		rate, snr float64
	}{{"qam16-3.3-dual", 3.3, 9.5}, {"qam64-6.5-dual", 6.5, 18}, {"qam256-10-dual", 10, 27}} {
		t.Run(c.mode, func(t *testing.T) {
			t.Parallel()
			mode := modeNamed(t, c.mode)
			if rate := 8 * 4096 / float64(mode.Symbols(4096)); rate < c.rate {
				t.Errorf("it carries %.2f bit/symbol", rate)
			}
			for _, b := range (trial{snr: c.snr, channel: twoByTwo()}).wantAtMost(t, 0, 4, mode, 4096) {
				if math.Abs(b.Separation-math.Sqrt2/2) > 0.2 {
					t.Errorf("a separation of %.2f in independent fading", b.Separation)
				}
			}
		})
	}
}

// Without fading the Kronecker model has a closed form, and the SNR is exact.
func TestSeparationAndSNROfASteadyChannel(t *testing.T) {
	for _, rho := range []float64{0, 0.5, 0.8} {
		r := trial{snr: 26, channel: channel.Config{Outputs: 2, Correlation: rho}}
		b := r.wantAtMost(t, 0, 1, modeNamed(t, "qam16-3.3-dual"), 1000)[0]
		if want := 1 - rho*rho; math.Abs(b.Separation-want) > 0.03 || math.Abs(b.SNR-r.snr) > 1 {
			t.Errorf("correlation %g: separation %.2f at %.1f dB, want %.2f at %g", rho, b.Separation, b.SNR, want, r.snr)
		}
	}
}

func TestSendersMayDifferInDelayAndPhase(t *testing.T) {
	mode, w := modeNamed(t, "qam256-10-dual"), narrow
	w.Antennas = 2
	for seed := range uint64(3) {
		sent := packets(mode, 1, 2500)
		x := transmit(t, w, 100, sent...)
		late := channel.Config{Delay: 0.6 * float64(seed+1), CFO: 1e-7, Block: math.MaxInt, Rician: 1e6, Seed: seed}
		x[1] = through(t, late, x[1:])[0][:len(x[0])]
		c := twoByTwo()
		c.Seed, c.Noise = seed, 4*meanPower(x[0])/math.Pow(10, 3.7)
		if lost(t, sent, receive(t, modem.ReceiverConfig{Waveform: w}, through(t, c, x))) > 0 {
			t.Errorf("lost at 37 dB with the second sender %.1f symbols late", late.Delay/2)
		}
	}
}

func TestOneAntennaHearsOnlyTheLowRungs(t *testing.T) {
	r := trial{snr: 12, channel: echoes(1e-3, 0, 1.5)}
	r.wantAtMost(t, 0, 3, modeNamed(t, "qpsk-1.1-dual"), 1000)
	bursts := r.run(t, packets(modeNamed(t, "qam64-6.5-dual"), 1, 500))
	if len(bursts) != 1 || !errors.Is(bursts[0].Err, modem.ErrPayload) || !strings.Contains(bursts[0].Err.Error(), "second receive antenna") {
		t.Errorf("got %+v, want an error that asks for an antenna", bursts)
	}
}

func TestMirroredStreamsDecode(t *testing.T) {
	r := trial{snr: 25, channel: twoByTwo(), vary: func(c *channel.Config, _ *rand.Rand) { c.Mirror = true }}
	r.wantAtMost(t, 0, 2, modeNamed(t, "qam16-4.3-dual"), 800)
}

func TestNewParityRepairsTwoStreams(t *testing.T) {
	mode, w := modeNamed(t, "qam16-4.3-dual"), narrow
	w.Antennas = 2
	hear := func(x [][]complex64, seed uint64) *modem.Partial {
		c := channel.Config{Outputs: 2, Noise: noiseAt(6-mode.Level(), narrow), Delay: 300, Seed: seed}
		bursts := receive(t, modem.ReceiverConfig{Waveform: w}, through(t, c, x))
		if len(bursts) != 1 || bursts[0].Partial == nil {
			t.Fatalf("got %+v, want one burst with evidence", bursts)
		}
		return bursts[0].Partial
	}
	packet := packets(mode, 1, 1500)[0]
	packet.Kind = modem.Link
	kept := hear(transmit(t, w, 0, packet), 1)
	repair := modem.Repair{Packet: packet}
	for i := range kept.Lacks() {
		repair.Pieces = append(repair.Pieces, modem.Piece{Word: kept.Words() + i})
	}
	var air modem.Buffer
	tx, _ := modem.NewTransmitter(&air, w)
	if err := tx.SendRepair(0, repair); err != nil {
		t.Fatal(err)
	}
	pieces := hear(air.Samples, 2)
	for i, piece := range repair.Pieces {
		if err := kept.Add(piece, pieces, i); err != nil {
			t.Fatal(err)
		}
	}
	if data, ok := kept.Decode(); !ok || !bytes.Equal(data, packet.Data) || len(repair.Pieces) > kept.Words()*6/10 {
		t.Errorf("%d pieces for %d words: repaired is %v", len(repair.Pieces), kept.Words(), ok)
	}
}
