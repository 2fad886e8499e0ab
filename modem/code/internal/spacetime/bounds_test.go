package spacetime

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// simulate returns the word and bit error rates over some number of words.
func simulate(c *Code, snr float64, rxAntennas, words int) (wer, ber float64) {
	rng, shape, decoder := rand.New(rand.NewPCG(6, 6)), c.Shape(), c.newReceiver()
	got, looks := make([]byte, shape.Bits), make([]code.Look, rxAntennas)
	for range words {
		bits := randomBits(rng, shape.Bits)
		word := encode(c, bits)
		for i := range looks {
			looks[i] = receive(rng, shape, word, 1/snr)
		}
		decoder.Decode(got, looks)
		wrong := 0.0
		for i, b := range bits {
			wrong += float64(b ^ got[i])
		}
		wer, ber = wer+min(wrong, 1), ber+wrong
	}
	return wer / float64(words), ber / float64(words*shape.Bits)
}

// The reference values come from a separate implementation, good to 5%.
func TestUncodedErrorRates(t *testing.T) {
	for _, test := range []struct {
		spec       string
		snr        float64
		rxAntennas int
		want       float64
	}{
		{"ustm:t=3,m=1,l=16,u=1/2/5", 10, 1, 0.202},
		{"ustm:t=3,m=1,l=16,u=1/2/5", 100, 1, 0.0246},
		{"ustm:t=4,m=2,l=32,u=1/1/2/8,cols=0/2", 10, 1, 0.369},
		{"ustm:t=4,m=2,l=32,u=1/1/2/8,cols=0/2", 100, 1, 0.0283},
		{"ustm:t=4,m=2,l=32,u=1/1/2/8,cols=0/2", 10, 2, 0.119},
		{"dustm:m=2,l=8", 10, 1, 0.091},
		{"dustm:m=2,l=8", 100, 1, 0.0020},
	} {
		c := build(t, test.spec)
		wer, _ := simulate(c, test.snr, test.rxAntennas, int(600/test.want))
		near(t, fmt.Sprint(test), wer, test.want, 0.13*test.want)
		bounds := c.Bounds(test.snr, test.rxAntennas)
		if union, worstPair := bounds[0].Value, bounds[1].Value; wer > union || wer < worstPair {
			t.Errorf("%v: %g is not between %g and %g", test, wer, worstPair, union)
		}
	}
}

func TestSimulationMeetsTheShortestEvents(t *testing.T) {
	for _, test := range []struct {
		spec      string
		decibels  float64
		words     int
		tolerance float64
	}{
		{"tcustm:t=2,m=1,l=8,states=2", 30, 15000, 0.2},
		{"tcustm:t=3,m=1,l=16,u=1/2/5,states=4", 33, 25000, 0.2},
		{"mtcustm:t=2,m=1,l=8,k=2", 25, 10000, 0.4}, // events of length 2 overlap, so the sum overcounts
	} {
		c, snr := build(t, test.spec), math.Pow(10, test.decibels/10)
		_, ber := simulate(c, snr, 1, test.words)
		bounds := c.Bounds(snr, 1)
		near(t, test.spec, ber, bounds[0].Value, test.tolerance*bounds[0].Value)
		if ber > bounds[1].Value {
			t.Errorf("%s: %g is above the Chernoff form, %g", test.spec, ber, bounds[1].Value)
		}
	}
}
