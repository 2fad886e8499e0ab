package decode

import (
	"bytes"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

func TestDecodersStopAtTheMessageOrPassOnBeliefs(t *testing.T) {
	var body []byte
	words, ladder := synth.Words("so:n=22,k=11"), synth.Ladder(2, 1, 2)
	inWords, inLadder := synth.Send(words, 200), synth.Send(ladder, 200)
	for name, c := range map[string]struct {
		decoder          iterate.Decoder
		sent             []byte
		enough, marginal float64 // Es/N0 in dB
	}{
		"convolutional": {&Convolutional{Coder: words.Coder(200), Check: Payload(inWords.Header, &body)}, inWords.Bits, 3, -2.5},
		"turbo": {
			&Turbo{Code: ladder.Code(200), Sources: ladder.Sources(200), Check: Payload(inLadder.Header, &body)},
			synth.Gather(inLadder.Bits, ladder.Sources(200)), -2.2, -3.6,
		},
	} {
		t.Run(name, func(t *testing.T) {
			for seed, snr := range []float64{c.marginal, 20, c.enough, -15, c.enough} {
				body = nil
				c.decoder.Reset()
				extrinsic, certainty, done := c.decoder.Decode(synth.LLRs(c.sent, snr, uint64(seed)))
				if done != (snr >= c.enough) || done != bytes.Equal(body, inWords.Body) {
					t.Fatalf("at %g dB: done is %v, with %d bytes", snr, done, len(body))
				}
				if snr == c.marginal {
					synth.Within(t, "information", synth.Information(extrinsic, c.sent), 0.05, 0.9)
					synth.Within(t, "certainty", float64(certainty), 0.1, 0.9)
				} else if !done {
					// Beliefs that held the channel's own would tell about 0.04.
					synth.Near(t, "information in noise", synth.Information(extrinsic, c.sent), 0, 0.01)
				}
			}
		})
	}
}

func TestTurboSpendsIterationsOnlyOnProgress(t *testing.T) {
	ladder := synth.Ladder(2, 1, 2)
	b, sources := synth.Send(ladder, 200), ladder.Sources(200)
	for snr, want := range map[float64]int{20: 0, -15: 2} {
		iterations, check := -1, Payload(b.Header, new([]byte))
		d := Turbo{Code: ladder.Code(200), Sources: sources, Check: func(bits []byte) bool { iterations++; return check(bits) }}
		d.Reset()
		if d.Decode(synth.LLRs(synth.Gather(b.Bits, sources), snr, 1)); iterations != want {
			t.Errorf("%d iterations at %g dB, want %d", iterations, snr, want)
		}
	}
}
