package mmse

import (
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

func sweep(c synth.Channel, damage func([]complex64)) (llrs []float32, bits []byte) {
	dense := synth.Words("so:n=14,k=11")
	b, s := synth.Send(dense, 400), new(Sweep)
	count, parts := dense.Contents(b.Header)
	s.Open(new(demod.Scratch), demod.Words{Code: dense.Inner, Where: dense.Place(parts), Count: count})
	return s.Detect(b.Sync(damage, c), nil, nil).LLRs, b.Bits
}

func TestSweepFollowsAnEchoThatComesAfterTheHead(t *testing.T) {
	late := synth.Path{Delay: 21.4, Gain: func(k float64) complex128 { return complex(0, 1.5*min(max(k-3000, 0)/4000, 1)) }}
	llrs, bits := sweep(synth.Channel{Paths: []synth.Path{synth.Steady(0, 0), synth.Steady(15, -1), late}, SNR: 15}, nil)
	synth.Within(t, "information", synth.Information(llrs, bits), 0.995, 1.001)
}

func TestSweepGivesUpWhereTheSignalEnds(t *testing.T) {
	llrs, bits := sweep(synth.Channel{SNR: 15}, func(x []complex64) {
		clear(x[len(x)/2:])
		synth.AddNoise(x[len(x)/2:], 1, 1)
	})
	synth.Within(t, "information", synth.Information(llrs[:len(llrs)/3], bits), 0.995, 1.001)
	if last := llrs[len(llrs)*3/4:]; slices.Max(last) != 0 || slices.Min(last) != 0 {
		t.Error("it went on to the end")
	}
}
