package modem_test

import (
	"testing"

	"github.com/pilotless-sdr/pilotless/modem"
)

func TestCodeTooLargeForATableCrossesFading(t *testing.T) {
	large, err := modem.ModeFor("so:n=48,k=24")
	if err != nil {
		t.Fatal(err)
	}
	sent := packets(large, 4, 128)
	x := through(t, twoPaths(1e-3, 6, narrow), transmit(t, narrow, 0, sent...))
	if n := lost(t, sent, receive(t, modem.ReceiverConfig{Waveform: narrow, Custom: large}, x)); n > 0 {
		t.Errorf("%d packets lost", n)
	}
}
