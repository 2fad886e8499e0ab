package trellis

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// shiftRegister returns a trellis whose state is the last memory coded bits
// and whose every branch has a subset of its own.
func shiftRegister(memory, codedBits, parallelBits, width, signals int, signal func() int) Trellis {
	t := Trellis{CodedBits: codedBits, ParallelBits: parallelBits, Width: width, Signals: signals}
	for branch := range 1 << (memory + codedBits) {
		t.Branches = append(t.Branches, Branch{Next: branch % (1 << memory), Subset: branch})
		for range width << parallelBits {
			t.Tuples = append(t.Tuples, signal())
		}
	}
	return t
}

// A problem is a short run with its metrics and priors.
type problem struct {
	*Run
	metrics, priors []float32
}

func drawProblem(t *rapid.T) problem {
	const signals = 5
	codedBits := rapid.IntRange(0, 2).Draw(t, "coded bits")
	memory := min(codedBits, 1) * rapid.IntRange(0, 3).Draw(t, "memory")
	parallelBits := rapid.IntRange(1-min(codedBits, 1), 2).Draw(t, "parallel bits")
	tr := shiftRegister(memory, codedBits, parallelBits, rapid.IntRange(1, 3).Draw(t, "width"), signals,
		func() int { return rapid.IntRange(0, signals-1).Draw(t, "signal") })
	run := tr.Terminate(rapid.IntRange(1, 8/tr.StepBits()).Draw(t, "steps"))
	draw := func(n int, label string) []float32 {
		return rapid.SliceOfN(rapid.Float32Range(-1.5, 1.5), n, n).Draw(t, label)
	}
	return problem{run, draw(run.Blocks()*signals, "metrics"), draw(run.Bits(), "priors")}
}

func (p problem) logWeight(bits []byte) float64 {
	sum := 0.0
	for block, l := range p.AppendSignals(nil, bits) {
		sum += float64(p.metrics[block*p.Signals+l])
	}
	for i, llr := range p.priors {
		sum -= float64(bits[i]) * float64(llr)
	}
	return sum
}

// messages returns every string of n bits.
func messages(n int) [][]byte {
	all := make([][]byte, 1<<n)
	for v := range all {
		all[v] = make([]byte, n)
		unpack(all[v], v)
	}
	return all
}

func TestViterbiEqualsBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawProblem(t)
		clear(p.priors)
		got := make([]byte, p.Bits())
		p.NewDecoder().Viterbi(got, p.metrics)
		for _, bits := range messages(p.Bits()) {
			if p.logWeight(bits) > p.logWeight(got)+1e-4 {
				t.Fatalf("%v is likelier than the decoder's %v", bits, got)
			}
		}
	})
}

func TestSoftEqualsBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawProblem(t)
		total, top := 0.0, 0.0
		bitMass, signalMass := make([][2]float64, p.Bits()), make([]float64, len(p.metrics))
		for _, bits := range messages(p.Bits()) {
			w := math.Exp(p.logWeight(bits))
			total, top = total+w, max(top, w)
			for i, b := range bits {
				bitMass[i][b] += w
			}
			for block, l := range p.AppendSignals(nil, bits) {
				signalMass[block*p.Signals+l] += w
			}
		}
		extrinsic, best, posterior := make([]float32, p.Bits()), make([]byte, p.Bits()), slices.Clone(p.metrics)
		confidence := p.NewDecoder().Soft(extrinsic, best, posterior, p.priors)
		near := func(what string, got, want float64) {
			if !(math.Abs(got-want) < 1e-3) {
				t.Fatalf("%s is %g, want %g", what, got, want)
			}
		}
		near("confidence", float64(confidence), top/total)
		near("the best path's probability", math.Exp(p.logWeight(best))/total, top/total)
		for i, mass := range bitMass {
			want := math.Log(mass[0]/mass[1]) - float64(p.priors[i])
			near(fmt.Sprint("extrinsic ", i), float64(extrinsic[i]), max(-MaxLLR, min(want, MaxLLR)))
		}
		for i, mass := range signalMass {
			near(fmt.Sprint("posterior ", i), float64(posterior[i]), mass/total)
		}
	})
}

func TestSoftSurvivesExtremes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawProblem(t)
		for i := range p.metrics {
			p.metrics[i] *= 1e26
		}
		for i := range p.priors {
			p.priors[i] = float32(rapid.SampledFrom([]float64{math.Inf(1), math.Inf(-1), math.NaN(), 1e30, 0}).Draw(t, "prior"))
		}
		extrinsic := make([]float32, p.Bits())
		confidence := p.NewDecoder().Soft(extrinsic, make([]byte, p.Bits()), p.metrics, p.priors)
		for _, probability := range append(p.metrics, confidence) {
			if !(probability >= 0 && probability < 1.001) {
				t.Fatalf("a probability is %g", probability)
			}
		}
		if i := slices.IndexFunc(extrinsic, func(llr float32) bool { return !(llr >= -MaxLLR && llr <= MaxLLR) }); i >= 0 {
			t.Fatalf("extrinsic %d is %g", i, extrinsic[i])
		}
	})
}

// The convolutional code (7, 5) has one event of free distance 5, with one
// wrong bit. Sent a bit to a signal, that event is five signals long.
func TestShortestEventOfAConvolutionalCode(t *testing.T) {
	var outputs []int
	for branch := range 8 {
		outputs = append(outputs, (branch^branch>>1^branch>>2)&1, (branch^branch>>2)&1)
	}
	tr := shiftRegister(2, 1, 0, 2, 2, func() int {
		defer func() { outputs = outputs[1:] }()
		return outputs[0]
	})
	events := tr.ShortestEvents()
	if len(events) != 1 || len(events[0].Deltas) != 5 || events[0].Rivals != 1 || events[0].BitErrors != 1 {
		t.Errorf("got %+v", events)
	}
	if tail := tr.Terminate(10).Tail; tail != 2 {
		t.Errorf("the tail has %d steps, want 2", tail)
	}
}
