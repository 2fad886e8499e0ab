package iterate

import (
	"math"
	"strings"
	"testing"
)

// A script is a demodulator and a decoder that make the progress they are told to.
type script struct {
	certainty func(pass int) float32
	conflict  func(pass int) float32 // nil for none
	doneIn    int                    // the run that succeeds, in its first pass
	afreshAt  int

	run, pass int
	log       []string
}

func (s *script) Reset() { s.run, s.pass = s.run+1, 0 }

func (s *script) Demodulate() []float32 {
	if s.pass++; s.conflict == nil {
		return []float32{-1}
	}
	return []float32{s.conflict(s.pass)}
}

func (s *script) Decode([]float32) ([]float32, float32, bool) {
	return []float32{-100}, s.certainty(s.pass), s.run == s.doneIn
}

func (s *script) Learn(prior []float32, pass int) bool {
	if pass != s.pass || prior[0] != -100 {
		panic("Learn was not given the last pass")
	}
	return pass == s.afreshAt
}

func (s *script) fallback(name string, applies, costly bool) Fallback {
	return Fallback{
		Name: name, Costly: costly,
		Try:  func() bool { s.log = append(s.log, name); return applies },
		Undo: func() { s.log = append(s.log, "undo") },
	}
}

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
		"done at once":           {script{certainty: rising, doneIn: 1}, 1},
		"stuck":                  {script{certainty: constant(0.3)}, 4},
		"creeping":               {script{certainty: geometric(0.3, 1.001)}, 4},
		"rising":                 {script{certainty: rising}, 40},
		"tiny, but growing":      {script{certainty: geometric(1e-12, 1.6)}, 40},
		"started afresh":         {script{certainty: constant(0.3), afreshAt: 3}, 6},
		"sure and stuck":         {script{certainty: constant(0.95), conflict: constant(9)}, 6},
		"sure, conflict falling": {script{certainty: constant(0.95), conflict: geometric(50, 0.8)}, 40},
	} {
		s := &c.script
		if got, want := (Loop{Demodulator: s, Decoder: s}).Run(), (Status{Done: s.doneIn == 1, Passes: c.passes}); got != want {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestFallbacksAreTriedInTurnOnOneBudget(t *testing.T) {
	stallsAt15 := func(pass int) float32 { return rising(min(pass, 15)) }
	for name, c := range map[string]struct {
		script
		hurry bool
		want  Status
		log   string
	}{
		"not needed":   {script{certainty: rising, doneIn: 1}, false, Status{true, 1, ""}, ""},
		"one succeeds": {script{certainty: constant(0.3), doneIn: 3}, false, Status{true, 9, "costly"}, "cheap undo unfit costly"},
		"all fail":     {script{certainty: constant(0.3)}, false, Status{false, 16, ""}, "cheap undo unfit costly undo last undo"},
		"budget":       {script{certainty: stallsAt15, doneIn: 4}, false, Status{false, 40, ""}, "cheap undo unfit costly undo"},
		"hurry":        {script{certainty: rising}, true, Status{false, 6, ""}, "cheap undo unfit last undo"},
	} {
		s := &c.script
		got := Loop{Demodulator: s, Decoder: s, Hurry: func() bool { return c.hurry }, Fallbacks: []Fallback{
			s.fallback("cheap", true, false), s.fallback("unfit", false, false), s.fallback("costly", true, true), s.fallback("last", true, false),
		}}.Run()
		if log := strings.Join(s.log, " "); got != c.want || log != c.log {
			t.Errorf("%s: got %+v after %q, want %+v after %q", name, got, log, c.want, c.log)
		}
	}
}

func TestHopelessRunEndsEarly(t *testing.T) {
	s := &script{certainty: rising}
	hopeless := func(pass int, _, _ []float32) bool { return pass == 2 }
	if got := (Loop{Demodulator: s, Decoder: s, Hopeless: hopeless}).Run(); got != (Status{Passes: 2}) {
		t.Errorf("got %+v", got)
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

func TestFallbackWithItsOwnDemodulatorIsLeftPassesAndHeldToThem(t *testing.T) {
	first, other := &script{certainty: rising}, new(script)
	f := first.fallback("other", true, false)
	f.Instead, f.Passes = other, 2
	decoder := &script{certainty: func(int) float32 { return rising(first.pass + other.pass) }}
	s := Loop{Demodulator: first, Decoder: decoder, Fallbacks: []Fallback{f}}.Run()
	if other.pass != 2 || s.Passes != first.pass+2 || s.Passes > MaxPasses {
		t.Errorf("%d passes and then %d: %+v", first.pass, other.pass, s)
	}
}
