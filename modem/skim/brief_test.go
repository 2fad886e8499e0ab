package skim_test

import (
	"math"
	"testing"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/skim"
)

// The sender at 0 Hz is heard twice: in the passband, and as brief-narrow in 500 Hz.
func TestEachBriefSenderInAPassbandIsReportedOnce(t *testing.T) {
	const rate = 1200
	senders := map[string]float64{"low": -430, "middle": 0, "high": 260}
	sum := make([]complex64, 11*rate)
	for name, offset := range senders {
		var air modem.Buffer
		tx, _ := modem.NewTransmitter(&air, modem.Waveform{SampleRate: rate, Bandwidth: 100, Offset: offset})
		if err := tx.Send(modem.Packet{Mode: modem.Brief, Data: []byte(name)}); err != nil {
			t.Fatal(err)
		}
		kernel.AddScaled(sum[100*len(name):][:len(air.Samples[0])], air.Samples[0], 0.3)
	}
	crowd, _ := skim.BriefPassband(modem.Waveform{SampleRate: rate, Bandwidth: 100}, false)
	r, err := skim.New(skim.Config{SampleRate: rate, Known: []modem.ReceiverConfig{{Waveform: modem.Waveform{Bandwidth: 500}}, crowd}})
	if err != nil {
		t.Fatal(err)
	}
	err = r.Receive(t.Context(), &modem.Buffer{Samples: [][]complex64{sum}}, func(s skim.Signal, b modem.Burst) error {
		offset, due := senders[string(b.Data)]
		delete(senders, string(b.Data))
		if !due || math.Abs(s.Offset-offset) > 2 || s.Bandwidth != 100 || b.Mode != modem.Brief {
			t.Errorf("%q at %v Hz, in %v Hz and mode %s", b.Data, s.Offset, s.Bandwidth, b.Mode.Name())
		}
		return nil
	})
	if err != nil || len(senders) > 0 {
		t.Errorf("not heard: %v; %v", senders, err)
	}
}
