package acquire

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// A gainStep scales the samples from one of them on.
type gainStep struct {
	from   int
	factor float32
}

func (g gainStep) apply(samples [][]complex64) {
	for _, x := range samples {
		x = x[min(g.from, len(x)):]
		kernel.Scale(x, x, g.factor)
	}
}

// Amplify scales the samples from one of them on, to level a step of gain.
func (s *Signal) Amplify(from int, factor float32) {
	step := gainStep{from, factor}
	step.apply(s.Writable())
	s.steps = append(slices.Clip(s.steps), step)
}

// Unlevel puts back the steps of gain that Amplify took out.
func (s *Signal) Unlevel() {
	for _, step := range s.steps {
		gainStep{step.from, 1 / step.factor}.apply(s.Writable())
	}
	s.steps = nil
}

// Scale returns the true size of a path's gain of 1 at some time: the RMS amplitude
// that it gives the captured samples, from symbols of unit power.
func (s *Signal) Scale(time float64) float32 {
	gain := s.gain * float32(math.Sqrt(s.Filter.samplesPerSymbol))
	for _, step := range s.steps {
		if float64(step.from) <= s.Origin+time*s.Step {
			gain *= step.factor
		}
	}
	return 1 / gain
}

// Levelled reports whether Amplify has taken out any steps.
func (s *Signal) Levelled() bool { return len(s.steps) > 0 }
