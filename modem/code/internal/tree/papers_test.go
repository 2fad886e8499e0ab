package tree_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// trial returns a decoder's metrics per bit and word error rate.
func trial(t *testing.T, c code.Code, name string, snrDB float64, words int) (metrics, errors float64) {
	rng, d, bits := rand.New(rand.NewPCG(7, 7)), decoder(t, c, name), make([]byte, c.Shape().Bits)
	for range words {
		sent := rng.IntN(1 << len(bits))
		metrics += float64(d.Decode(bits, []code.Look{receive(rng, c, sent, snrDB, 1, 1)}).Metrics)
		if indexOf(bits) != sent {
			errors++
		}
	}
	return metrics / float64(words*len(bits)), errors / float64(words)
}

// Each code and metric of Tables 3.1 and 4.1 is held to one of its SNRs.
func TestEffortMatchesWu(t *testing.T) {
	for _, row := range []struct {
		spec          string
		snrDB, f1, f2 float64
		words         int // for f1; f2, which is cheaper and more erratic, has five times as many
	}{
		{"so:n=22,k=11", 5, 671, 68, 100},
		{"so:n=26,k=13", 10, 981, 39, 150},
		{"so:n=30,k=15", 10, 3430, 86, 50},
		{"so:n=22,k=11,trees=1", 15, 57, 5, 400},
		{"so:n=26,k=13,trees=1", 5, 1635, 112, 80},
		{"so:n=30,k=15,trees=1", 5, 5871, 284, 40},
		{"so:n=28,k=14,block=15", 5, 2076, 877, 50},
		{"so:n=28,k=14,trees=1,block=15", 5, 1074, 482, 60},
	} {
		c := parse(t, row.spec)
		f1, _ := trial(t, c, "f1", row.snrDB, row.words)
		f2, _ := trial(t, c, "f2", row.snrDB, 5*row.words)
		if math.Abs(f1/row.f1-1) > 0.25 || math.Abs(f2/row.f2-1) > 0.25 {
			t.Errorf("%+v: %.1f and %.1f metrics per bit", row, f1, f2)
		}
	}
}

func TestTightHalvesWusEffort(t *testing.T) {
	for spec, f2 := range map[string]float64{"so:n=22,k=11": 68, "so:n=26,k=13": 175, "so:n=30,k=15": 459} {
		if got, _ := trial(t, parse(t, spec), "tight", 5, 400); got > f2/2 {
			t.Errorf("%s: %.1f metrics per bit at 5 dB, where f2 takes %g", spec, got, f2)
		}
	}
}

func TestWordErrorRates(t *testing.T) {
	// At 5 dB, from an independent implementation.
	for spec, want := range map[string]float64{"so:n=22,k=11": 0.0675, "stbc:k=6": 0.098, "stbc:k=12": 0.109} {
		if _, got := trial(t, parse(t, spec), "auto", 5, 10000); math.Abs(got/want-1) > 0.15 {
			t.Errorf("%s: word error rate %g, want %g", spec, got, want)
		}
	}
}

// A changing code meets a new channel every 15 samples, whatever it was designed for.
type changing struct{ code.Code }

func (c changing) Shape() code.Shape {
	s := c.Code.Shape()
	s.Coherence = 15
	return s
}

func TestBlocksPayWhenTheChannelChanges(t *testing.T) {
	_, with := trial(t, parse(t, "so:n=28,k=14,block=15"), "auto", 12, 500)
	_, without := trial(t, changing{parse(t, "so:n=28,k=14")}, "auto", 12, 500)
	if with > 0.02 || without < 0.2 {
		t.Errorf("word error rate %g with block=15, and %g without", with, without)
	}
}

func TestMergingSavesWorkAndLosesLittle(t *testing.T) {
	for _, row := range []struct {
		trellis, tree string
		lossDB        float64
	}{
		{"sots:n=22,k=11,states=512", "sots:n=22,k=11,states=2048", 0.5},
		{"sots:n=24,k=12,states=128", "sots:n=24,k=12,states=4096", 2}, // Chang reports 1
	} {
		const snrDB, words = 6, 2000
		trellis, tree := parse(t, row.trellis), parse(t, row.tree)
		_, treeErrors := trial(t, tree, "auto", snrDB, words)
		_, errors := trial(t, trellis, "f2", snrDB+row.lossDB, words)
		treeMetrics, _ := trial(t, tree, "f2", snrDB, words/10)
		metrics, _ := trial(t, trellis, "f2", snrDB, words/10)
		if metrics >= treeMetrics || errors > treeErrors {
			t.Errorf("%+v: %.1f metrics per bit and %g errors, against the tree's %.1f and %g", row, metrics, errors, treeMetrics, treeErrors)
		}
	}
}
