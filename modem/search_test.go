package modem_test

import (
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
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

// collide returns two bursts in noise. The second starts when the given share of
// the first is still to come, on another carrier. SNRs are in dB.
func collide(t *testing.T, sent []modem.Packet, overlap, firstSNR, secondSNR float64) [][]complex64 {
	const lead = 2000
	a, b := transmit(t, narrow, 0, sent[0])[0], transmit(t, narrow, 0, sent[1])[0]
	late := int((1-overlap)*float64(len(a))) + 101
	x := make([]complex64, 2*lead+max(len(a), late+len(b)))
	for i, y := range [][]complex64{a, b} {
		c := channel.Config{GainDB: []float64{firstSNR, secondSNR}[i] - sent[i].Mode.Level(), CFO: 0.01 - 0.013*float64(i)}
		for k, v := range through(t, c, [][]complex64{y})[0][:len(y)] {
			x[lead+i*late+k] += v
		}
	}
	return through(t, channel.Config{Noise: noiseAt(0, narrow)}, [][]complex64{x})
}

// At this code rate the overlap must count as noisy although no one window of it is loud.
func TestEqualSendersOfQAMOverlapByTwoFifths(t *testing.T) {
	const size = 600
	mode := modeNamed(t, "qam16-1.7")
	snr, sent := mode.Needs(modem.Conditions{Bytes: size})+10, packets(mode, 2, size)
	if n := lost(t, sent, receive(t, modem.ReceiverConfig{Waveform: narrow}, collide(t, sent, 0.4, snr, snr))); n > 0 {
		t.Errorf("%d packets lost", n)
	}
}

func TestBothOfTwoSendersDecode(t *testing.T) {
	t.Parallel()
	const size, margin = 128, 10 // bytes; dB above the mode's threshold
	for _, name := range []string{"robust", "fast", "qpsk-0.6", "qam16-1.3"} {
		mode := modeNamed(t, name)
		snr, sent := mode.Needs(modem.Conditions{Bytes: size})+margin, packets(mode, 2, size)
		for _, c := range []struct{ overlap, first, second float64 }{{0.25, 0, 0}, {0.7, 10, 0}, {0.7, 0, 10}, {1, 0, 10}} {
			x := collide(t, sent, c.overlap, snr+c.first, snr+c.second)
			if n := lost(t, sent, receive(t, modem.ReceiverConfig{Waveform: narrow}, x)); n > 0 {
				t.Errorf("%s, %+v: %d packets lost", name, c, n)
			}
		}
	}
}
