package fec

import (
	"bytes"
	"math"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

func TestDecodersStopAtTheMessageOrPassOnBeliefs(t *testing.T) {
	words, ladder := synth.Words("so:n=22,k=11"), synth.Ladder(2, 1, 2)
	inWords, inLadder := synth.Send(words, 200), synth.Send(ladder, 200)
	for name, c := range map[string]struct {
		open             func() Decoder
		sent             []byte
		enough, marginal float64 // Es/N0 in dB
	}{
		"convolutional": {
			func() Decoder { return new(Convolutional).Open(words.Coder(200), inWords.Header.ParsePayload) },
			inWords.Bits, 3, -2.5,
		},
		"turbo": {
			func() Decoder {
				return new(Turbo).Open(ladder.Code(200), ladder.Sources(200), inLadder.Header.ParsePayload)
			},
			synth.Gather(inLadder.Bits, ladder.Sources(200)), -2.2, -3.6,
		},
	} {
		t.Run(name, func(t *testing.T) {
			for seed, snr := range []float64{c.marginal, 20, c.enough, -15, c.enough} {
				r := c.open().Decode(synth.LLRs(c.sent, snr, uint64(seed)))
				if r.Done != (snr >= c.enough) || r.Done != bytes.Equal(r.Message, inWords.Body) {
					t.Fatalf("at %g dB: done is %v, with %d bytes", snr, r.Done, len(r.Message))
				}
				if snr == c.marginal {
					synth.Within(t, "information", synth.Information(r.Extrinsic, c.sent), 0.05, 0.9)
					synth.Within(t, "certainty", float64(r.Certainty), 0.1, 0.9)
				} else if !r.Done {
					// Beliefs that held the channel's own would tell about 0.04.
					synth.Near(t, "information in noise", synth.Information(r.Extrinsic, c.sent), 0, 0.01)
				}
			}
		})
	}
}

func TestTurboSpendsIterationsOnlyOnProgress(t *testing.T) {
	ladder := synth.Ladder(2, 1, 2)
	b, sources := synth.Send(ladder, 200), ladder.Sources(200)
	for snr, want := range map[float64]int{20: 0, -15: 2} {
		iterations := -1
		d := new(Turbo).Open(ladder.Code(200), sources, func(bits []byte) ([]byte, bool) {
			iterations++
			return b.Header.ParsePayload(bits)
		})
		d.Decode(synth.LLRs(synth.Gather(b.Bits, sources), snr, 1))
		if iterations != want {
			t.Errorf("%d iterations at %g dB, want %d", iterations, snr, want)
		}
	}
}

func TestCertaintyIsCloseToInformation(t *testing.T) {
	for llr := 0.0; llr < 30; llr += 0.5 {
		p := 1 / (1 + math.Exp(llr))
		want := 1 + p*math.Log2(p) + (1-p)*math.Log2(1-p)
		if got := Certainty([]float32{float32(llr), float32(-llr)}); math.Abs(float64(got)-want) > 0.12 {
			t.Errorf("LLR %g: got %.3f, want about %.3f", llr, got, want)
		}
	}
}
