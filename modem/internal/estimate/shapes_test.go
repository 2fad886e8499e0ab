package estimate

import (
	"math"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

func TestShapesOfOnlyNoiseAreDropped(t *testing.T) {
	// Two paths that always have the same gain.
	p := &acquire.Profile{Pulse: phy.WidePulse, Delays: []float64{0, 0.3}, Covariance: []float64{51, 50, 50, 51}, Snapshots: 100}
	if shapes := principalShapes(p); len(shapes) != 1 || math.Abs(float64(shapes[0][0]-shapes[0][1])) > 0.01 {
		t.Errorf("got %v, want one shape of both alike", shapes)
	}
	if p.Delays[1] = 3; len(principalShapes(p)) != 2 {
		t.Error("paths that lie apart can never part")
	}
	p.Covariance[0] = math.NaN()
	if shapes := principalShapes(p); len(shapes) == 0 {
		t.Error("a profile that is not finite gives no shape")
	}
}
