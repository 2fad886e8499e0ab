package schedule

import (
	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

const (
	// A failure costs this many times more while a live receiver is behind.
	hurriedCost = 16

	// spareAttempts may fail in a row before the throttle closes. The copies in a
	// strong repeated preamble, and their sidelobes, take fewer.
	spareAttempts = 32

	// outstanding is the factor by which a candidate must beat the recent failures
	// to pass a closed throttle.
	outstanding = 1.1
)

// A throttle limits the attempts at one kind of preamble, so that a jammer which
// keeps crossing the thresholds cannot stall the receiver. It is a token bucket
// that runs on the stream's time, so a capture gives the same on any computer.
// When it is empty only candidates that stand out from the jammer's are tried.
type throttle struct {
	cost    int64   // samples for each failure
	paidTo  int64   // the position at which the bucket will be full again
	typical float32 // the highest score that has failed of late
}

func newThrottle(from, samplesPerSymbol int64, p *phy.Preamble) throttle {
	return throttle{cost: p.AttemptSymbols * samplesPerSymbol, paidTo: from}
}

func (t *throttle) admits(c detect.Candidate) bool {
	return t.paidTo-c.Start < spareAttempts*t.cost || c.Score > outstanding*t.typical
}

// charge counts a failed attempt.
func (t *throttle) charge(c detect.Candidate, hurried bool) {
	const memory = 0.99 // of typical, for each failure
	cost := t.cost
	if hurried {
		cost *= hurriedCost
	}
	t.paidTo = min(max(t.paidTo, c.Start), c.Start+spareAttempts*t.cost) + cost
	t.typical = max(memory*t.typical, c.Score)
}
