package modem_test

import (
	"math"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// reshaped is a code that cannot be compared with ==, and may claim another shape.
type reshaped struct {
	manchester
	change func(*code.Shape)
}

func (c reshaped) Shape() code.Shape {
	shape := c.manchester.Shape()
	c.change(&shape)
	return shape
}

func TestOwnCodeArrivesAtEveryOuterRate(t *testing.T) {
	const bytes = 200
	for _, rate := range [][2]int{{1, 3}, {1, 2}, {2, 3}, {3, 4}} {
		mode, err := modem.NewMode(reshaped{change: func(*code.Shape) {}}, rate[0], rate[1])
		if err != nil {
			t.Fatal(err)
		}
		const preamble = 12*69 + 36 // symbols, with the pulse's tails
		want := float64(2*8*(bytes+4)*rate[1]/rate[0] + preamble)
		if got := float64(mode.Symbols(bytes)); math.Abs(got-want) > 40 {
			t.Errorf("rate %v: %g symbols, want about %g", rate, got, want)
		}
		sent := packets(mode, 2, bytes)
		heard := through(t, channel.Config{Noise: noiseAt(10, narrow), CFO: 0.01, Delay: 50.3, Seed: 1}, transmit(t, narrow, 100, sent...))
		if n := lost(t, sent, receive(t, modem.ReceiverConfig{Waveform: narrow, Custom: mode}, heard)); n > 0 {
			t.Errorf("rate %v: %d lost", rate, n)
		}
	}
}

func TestUnusableCodesAreRefused(t *testing.T) {
	for want, c := range map[string]struct {
		inner   code.Code
		in, out int
	}{
		"inner code": {nil, 1, 2},
		"rate 4/5":   {manchester{}, 4, 5},
		"rate 0/0":   {manchester{}, 0, 0},
		"above 0":    {reshaped{change: func(s *code.Shape) { s.Coherence = 0 }}, 1, 2},
		"5 taps":     {reshaped{change: func(s *code.Shape) { s.Taps = 5 }}, 1, 2},
		"0 antennas": {reshaped{change: func(s *code.Shape) { s.Antennas = 0 }}, 1, 2},
		"limit":      {reshaped{change: func(s *code.Shape) { s.Parts = 1 << 19 }}, 1, 2},
	} {
		if _, err := modem.NewMode(c.inner, c.in, c.out); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestAZeroModeIsAnError(t *testing.T) {
	zero := new(modem.Mode)
	tx, _ := modem.NewTransmitter(new(modem.Buffer), modem.Waveform{})
	_, streamErr := tx.Stream(zero, 100)
	_, receiverErr := modem.NewReceiver(modem.ReceiverConfig{Custom: zero})
	for name, err := range map[string]error{
		"Send":        tx.Send(modem.Packet{Mode: zero}),
		"SendRepair":  tx.SendRepair(0, modem.Repair{Packet: modem.Packet{Mode: zero}, Pieces: []modem.Piece{{}}}),
		"Stream":      streamErr,
		"NewReceiver": receiverErr,
	} {
		if err == nil || !strings.Contains(err.Error(), "zero Mode") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
