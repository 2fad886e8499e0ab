package estimate

import (
	"math"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

func TestShapesOfOnlyNoiseAreDropped(t *testing.T) {
	// Two paths that always have the same gain.
	p := &acquire.Profile{Pulse: phy.WidePulse, Delays: []float64{0, 0.3}, Covariance: []float64{51, 50, 50, 51}, Snapshots: 100}
	if shapes, needed := principalShapes(p, p.Covariance); needed != 1 || math.Abs(float64(shapes[0][0]-shapes[0][1])) > 0.01 {
		t.Errorf("got %v, want one shape of both alike", shapes)
	}
	p.Delays[1] = 3
	if _, needed := principalShapes(p, p.Covariance); needed != 2 {
		t.Error("paths that lie apart can never part")
	}
	p.Covariance[0] = math.NaN()
	if _, needed := principalShapes(p, p.Covariance); needed == 0 {
		t.Error("a profile that is not finite gives no shape")
	}
}

func TestEachStreamHasTheShapeOfItsOwnDelay(t *testing.T) {
	// The noise of two paths 0.3 apart is the inverse of their Gram matrix.
	overlap := phy.WidePulse.Overlap(0.3)
	own, shared := 1/(1-overlap*overlap), -overlap/(1-overlap*overlap)
	p := &acquire.Profile{
		Pulse: phy.WidePulse, Delays: []float64{0, 0.3}, Snapshots: 100,
		Covariance: []float64{500 + own, shared, shared, 500 + own},
		ByStream:   [][]float64{{1000 + own, shared, shared, own}, {own, shared, shared, 1000 + own}},
	}
	signal, _ := synth.Signal(synth.Channel{}.Render(synth.QPSK(100, 1)))
	var c Channel
	c.Reset(signal, 2, synth.Windows(100, 20, 20))
	c.SetProfile(p)
	for tx, shapes := range c.shapes {
		if len(shapes) != 1 || math.Abs(float64(shapes[0][1-tx])) > 0.01 {
			t.Errorf("stream %d has the shapes %.2f", tx, shapes)
		}
	}
}
