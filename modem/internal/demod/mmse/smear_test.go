package mmse

import (
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

// While nothing is known of the symbols, a smear far above the noise is the noise.
func TestSmearIsNoiseThatVariesOverTime(t *testing.T) {
	s := newScene(4, nil, synth.Channel{SNR: 30})
	s.sync.Smear = acquire.Smear{Mean: 0.2, Shape: []float32{0.5, 1.5}, Hop: len(s.sync.Signal.Samples[0])}
	s.Detect(s.sync, &s.h, nil)
	early, late := s.points.spread[100], s.points.spread[s.plan.QAM-100]
	synth.Near(t, "early variance", float64(1/early), 0.1, 0.02)
	synth.Near(t, "late variance", float64(1/late), 0.3, 0.06)
}
