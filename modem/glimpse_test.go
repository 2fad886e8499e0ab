package modem_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem"
)

type collector struct{ x []complex64 }

func (c *collector) Write(src [][]complex64) error {
	c.x = append(c.x, src[0]...)
	return nil
}

// An echo three symbols late and 20 dB down shows in the profile. The symbols have a
// constant size, and lie on the two or four phases of their mode.
func TestGlimpse(t *testing.T) {
	for name, phases := range map[string]float64{"robust": 2, "qpsk-0.9": 4} {
		mode, _ := modem.ModeNamed(name)
		sent := collector{make([]complex64, 500)}
		tx, _ := modem.NewTransmitter(&sent, modem.Waveform{})
		if err := tx.Send(modem.Packet{Mode: mode, Data: make([]byte, 200)}); err != nil {
			t.Fatal(err)
		}
		x := append(sent.x, make([]complex64, 500)...)
		for i := len(x) - 1; i >= 12; i-- {
			x[i] = (x[i] + 0.1*x[i-12]) * (0.3 + 0.4i)
		}
		rx, _ := modem.NewReceiver(modem.ReceiverConfig{Glimpse: func() bool { return true }})
		bursts := rx.Flush(rx.Append(nil, [][]complex64{x}))
		if len(bursts) != 1 || bursts[0].Glimpse == nil {
			t.Fatalf("%s: got %v", name, bursts)
		}
		g := bursts[0].Glimpse
		echo := slices.IndexFunc(g.Delays, func(delay float64) bool { return math.Abs(delay-12e-6) < 1e-6 })
		if echo < 0 || math.Abs(10*math.Log10(g.Powers[echo])+20) > 2 {
			t.Errorf("%s: paths at %v with %v", name, g.Delays, g.Powers)
		}
		var folded complex128
		for _, z := range g.Symbols {
			folded += cmplx.Pow(complex128(z), complex(phases, 0))
		}
		if size := cmplx.Abs(folded) / float64(len(g.Symbols)); len(g.Symbols) < 256 || math.Abs(size-1) > 0.15 {
			t.Errorf("%s: %d symbols, whose mean power of %v has size %.2f", name, len(g.Symbols), phases, size)
		}
	}
}
