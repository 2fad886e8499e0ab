package iterate

import (
	"math"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/fec"
)

// A script is a detector and a decoder that make the progress they are told to. Each
// Learn moves the origin on by 1.
type script struct {
	demod.Detector
	certainty func(pass int) float32
	conflict  func(pass int) float32 // nil for none
	done      bool
	afreshAt  int

	pass int
}

func (s *script) Detect(sync acquire.Sync, _ *estimate.Channel, prior []float32) demod.Soft {
	if sync.Signal.Origin != float64(s.pass) || (prior == nil) != (s.pass == 0) {
		panic("Detect was not given the last pass")
	}
	s.pass++
	if s.conflict == nil {
		return demod.Soft{LLRs: []float32{-1}}
	}
	return demod.Soft{LLRs: []float32{s.conflict(s.pass)}}
}

func (s *script) Decode([]float32) fec.Result {
	return fec.Result{Extrinsic: []float32{-100}, Certainty: s.certainty(s.pass), Done: s.done}
}

func (s *script) Learn(_ *estimate.Channel, sync acquire.Sync, prior []float32, pass int) (acquire.Sync, bool) {
	if pass != s.pass || prior[0] != -100 {
		panic("Learn was not given the last pass")
	}
	sync.Signal.Origin++
	return sync, pass == s.afreshAt
}

func (s *script) run(limits Limits) Outcome { return Run(nil, acquire.Sync{}, s, s, limits) }

func constant(v float32) func(int) float32 { return func(int) float32 { return v } }

func rising(pass int) float32 { return 0.01 * float32(pass) }

func geometric(first, factor float64) func(int) float32 {
	return func(pass int) float32 { return float32(first * math.Pow(factor, float64(pass))) }
}

func TestRunEndsWhenProgressDoes(t *testing.T) {
	for name, c := range map[string]struct {
		script
		passes int
	}{
		"done at once":           {script{certainty: rising, done: true}, 1},
		"stuck":                  {script{certainty: constant(0.3)}, 4},
		"creeping":               {script{certainty: geometric(0.3, 1.001)}, 4},
		"rising":                 {script{certainty: rising}, 40},
		"tiny, but growing":      {script{certainty: geometric(1e-12, 1.6)}, 40},
		"started afresh":         {script{certainty: constant(0.3), afreshAt: 3}, 6},
		"sure and stuck":         {script{certainty: constant(0.95), conflict: constant(9)}, 6},
		"sure, conflict falling": {script{certainty: constant(0.95), conflict: geometric(50, 0.8)}, 40},
	} {
		s := &c.script
		got := s.run(Limits{Passes: MaxPasses})
		if got.Done != s.done || got.Passes != c.passes {
			t.Errorf("%s: done is %v after %d passes, want %d", name, got.Done, got.Passes, c.passes)
		}
	}
}

func TestEachLimitEndsARun(t *testing.T) {
	for name, limits := range map[string]Limits{
		"passes":   {Passes: 2},
		"hopeless": {Passes: MaxPasses, Hopeless: func(pass int, _, _ []float32) bool { return pass == 2 }},
		"hurry":    {Passes: MaxPasses, Hurry: func() bool { return true }},
	} {
		s := &script{certainty: rising}
		if got := s.run(limits).Passes; got != 2 {
			t.Errorf("%s: %d passes", name, got)
		}
	}
}
