package acquire_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

// arriving returns the symbols as a path brings them to a signal of some scale.
func arriving(x []complex64, p synth.Path, scale float64) (y []complex64) {
	for k, v := range x {
		y = append(y, v*complex64(p.Gain(float64(k))*complex(scale, 0)))
	}
	return y
}

func TestReadGivesTheSymbolsAndSubtractTakesThemAway(t *testing.T) {
	x, path := synth.QPSK(400, 1), synth.Steady(7.3, 60)
	c := synth.Channel{Paths: []synth.Path{path}, SNR: 20, Clock: 4e-4, Carrier: acquire.Carrier{Offset: 0.11, Drift: -4e-5}}
	s, scale := synth.Signal(c.Render(x))
	synth.Near(t, "power", float64(kernel.Energy(s.Samples[0]))/float64(len(s.Samples[0])), 1, 1e-3)
	s.Step *= 1 + c.Clock
	s.Tune(c.Carrier)
	got, want, before := make([]complex64, len(x)), arriving(x, path, scale), kernel.Energy(s.Samples[0])
	s.Read(got, 0, path.Delay)
	synth.Within(t, "error, dB", synth.Error(got, want), -200, -38)
	s.Subtract(want, 0, path.Delay)
	synth.Within(t, "left, dB", synth.Decibels(kernel.Energy(s.Samples[0])/before), -200, -40)
}

func TestReadOffTunesTheFilter(t *testing.T) {
	const offset = 0.15
	s, scale := synth.Signal(synth.Channel{SNR: 80, Carrier: acquire.Carrier{Offset: offset}}.Render(synth.QPSK(200, 1)))
	got, x := make([]complex64, 22), synth.QPSK(200, 1)[50:72]
	s.ReadOff(got, 0, 50, offset)
	synth.Near(t, "correlation", cmplx.Abs(complex128(kernel.DotConj(got, x)))/scale/22, 1, 0.01)
}

func TestUntunedUndoesTuningAndMirroring(t *testing.T) {
	want := synth.Channel{SNR: 10}.Render(synth.QPSK(300, 1))
	s, _ := synth.Signal(slices.Clone(want))
	s.Tune(acquire.Carrier{Offset: 0.1, Drift: 1e-5})
	s.Mirror()
	s.Tune(acquire.Carrier{Offset: 0.03, Drift: 2e-5})
	synth.Near(t, "offset as received", s.Offset, 0.07, 1e-12)
	synth.Within(t, "error, dB", synth.Error(s.Untuned().Samples[0], want), -200, -50)
}

func TestErasuresMatchAMask(t *testing.T) {
	const symbols = 40
	rapid.Check(t, func(t *rapid.T) {
		s, _ := synth.Signal(slices.Repeat([]complex64{1}, 2*(synth.Lead+symbols)))
		x := synth.Between(s.Samples[0], 0, symbols)
		mask := make([]bool, len(x))
		for range rapid.IntRange(0, 8).Draw(t, "erasures") {
			first := rapid.IntRange(0, symbols-1).Draw(t, "first")
			end := rapid.IntRange(first+1, min(first+9, symbols)).Draw(t, "end")
			s.Erase(s.Span(float64(first)-0.25, float64(end)-0.25))
			copy(mask[first:], slices.Repeat([]bool{true}, end-first))
			if x[2*first] != 0 {
				t.Fatalf("symbol %d is not silent", first)
			}
		}
		copy(x, slices.Repeat([]complex64{1}, len(x)))
		s.Blank()
		for first := range symbols - 5 {
			want := 1.0
			for _, erased := range mask[first:][:5] {
				if erased {
					want -= 0.2
				}
			}
			if got := s.Kept(acquire.Window{Start: first, Length: 5}); math.Abs(float64(got)-want) > 1e-6 || (x[2*first] == 0) != mask[first] {
				t.Fatalf("from %d: %g kept, want %g; sample %v", first, got, want, x[2*first])
			}
		}
	})
}

func TestRepairsOfAForkLeaveTheSignalAlone(t *testing.T) {
	s, _ := synth.Signal(synth.Channel{SNR: 10}.Render(synth.QPSK(300, 1)))
	want, all := slices.Clone(s.Samples[0]), acquire.Window{Length: 300}
	for name, repair := range map[string]func(*acquire.Signal){
		"tune":    func(f *acquire.Signal) { f.Tune(acquire.Carrier{Offset: 0.1}) },
		"mirror":  (*acquire.Signal).Mirror,
		"erase":   func(f *acquire.Signal) { f.Erase(200, 300) },
		"amplify": func(f *acquire.Signal) { f.Amplify(200, 3) },
		"silence": (*acquire.Signal).Silence,
	} {
		fork := s.Fork()
		repair(&fork)
		if !slices.Equal(s.Samples[0], want) || s.Kept(all) < 1 || slices.Equal(fork.Samples[0], want) {
			t.Errorf("%s changed the signal, or not its fork", name)
		}
	}
}
