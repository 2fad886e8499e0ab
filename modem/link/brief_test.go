package link_test

import (
	"bytes"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// At −16 dB no header of weak is heard, and at −8 dB none of robust.
func TestANarrowLinkReachesFurtherInTheBriefModes(t *testing.T) {
	for snr, want := range map[float64]*modem.Mode{-16: modem.BriefNarrow, -8: modem.Brief} {
		back := noisy(snr)
		back.Seed = 1
		sim := link.Simulation{Config: waveform(370), Forward: must(channel.New(noisy(snr))), Back: must(channel.New(back))}
		file, out := randomFile(50), new(output)
		sent, _, err := sim.Transfer(t.Context(), out, bytes.NewReader(file), link.Config{})
		if err != nil || !bytes.Equal(out.Bytes(), file) || sent.Mode != want {
			t.Errorf("at %v dB: %d bytes, last in %s: %v", snr, out.Len(), sent.Mode.Name(), err)
		}
	}
}

func TestALinkRefusesABriefModeThatCannotWork(t *testing.T) {
	for rate, c := range map[float64]link.Config{370: {Mode: modem.Brief, Packet: 100}, 250e3: {Mode: modem.Brief}} {
		sim := link.Simulation{Config: waveform(rate), Forward: must(channel.New(noisy(20))), Back: must(channel.New(noisy(20)))}
		sent, _, err := sim.Transfer(t.Context(), new(output), bytes.NewReader(nil), c)
		if err == nil || sent.Symbols > 0 {
			t.Errorf("at %v symbols/s: %d symbols were sent: %v", rate, sent.Symbols, err)
		}
	}
}
