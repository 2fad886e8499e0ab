package schedule

import (
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
)

const (
	// symbolsPerGroup is how many symbols of the stream pay for each group of a
	// header that fails. Failures then take about as long as the scan itself.
	symbolsPerGroup = 128

	// spareAttempts may fail in a row before the throttle closes. The copies in a
	// strong long head, and their sidelobes, take fewer.
	spareAttempts = 32

	// outstanding is the factor by which a candidate must beat the recent failures
	// to pass a closed throttle.
	outstanding = 1.1
)

// A throttle limits the attempts at one kind of head, so that a jammer which
// keeps crossing the thresholds cannot stall the receiver. It is a token bucket
// that runs on the stream's time, so results do not depend on the computer.
// When it is empty only candidates that stand out from the jammer's are tried.
type throttle struct {
	cost    int64   // samples for each failure
	paidTo  int64   // the position at which the bucket will be full again
	typical float32 // the highest score that has failed of late
}

func newThrottle(from, samplesPerSymbol int64, h framing.Head) throttle {
	return throttle{cost: int64(len(h.Groups())) * symbolsPerGroup * samplesPerSymbol, paidTo: from}
}

func (t *throttle) admits(c detect.Candidate) bool {
	return t.paidTo-c.Start < spareAttempts*t.cost || c.Score > outstanding*t.typical
}

// charge counts a failed attempt.
func (t *throttle) charge(c detect.Candidate) {
	const memory = 0.99 // of typical, for each failure
	t.paidTo = min(max(t.paidTo, c.Start)+t.cost, c.Start+(spareAttempts+1)*t.cost)
	t.typical = max(memory*t.typical, c.Score)
}
