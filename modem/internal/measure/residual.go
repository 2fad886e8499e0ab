package measure

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

const (
	// The residual is sampled over stretchSymbols, often enough for two stretches
	// to fall within the shortest burst.
	stretchSymbols, stretchEvery = 64, 190

	// leftByEchoes is the share of the power that four taps for each path miss, and
	// that of paths too weak to have been found.
	leftByEchoes = 0.03
)

// A Residual is the power that a decoded burst leaves unexplained, over the mean
// power of its samples.
type Residual struct {
	Least float32 // in its best part: the noise is no more than this
	Worst float32 // in its worst part: noise and interference are no less
}

// residual fits a short filter to a few stretches, and so costs far less than
// Subtract. What such a fit cannot follow is allowed for, so on a hard channel it
// sees only strong interference.
func residual(sync *acquire.Sync, sent [][]complex64, doppler float64) Residual {
	// A Clarke gain strays from its mean over T symbols by (2π·fd·T)²/24 of its
	// power on average, and the worst stretch by about this many times more.
	const worstFade = 3
	turn := 2 * math.Pi * doppler * stretchSymbols
	allowed := float32(worstFade * turn * turn / 24)
	if len(sync.Profile.Delays) > 1 {
		allowed += leftByEchoes
	}

	var storage [maxLags]int
	lags := appendLags(storage[:0], sync.Profile.Delays)
	y := make([]complex64, stretchSymbols)
	var regressors [][]complex64
	antennas := float32(len(sync.Signal.Samples))
	var worst, later, power, count float32
	least := float32(math.Inf(1))
	first := slices.Max(lags)
	// The second stretch follows closely, to catch a burst that overlaps only the end.
	for at, step := len(sent[0])-stretchSymbols+slices.Min(lags), stretchSymbols; at >= first; at, step = at-step, stretchEvery {
		regressors = appendDelayed(regressors[:0], sent, at, len(y), lags)
		received, left := leftByTaps(y, &sync.Signal, at, regressors, min(len(regressors), 3))
		received, left = received/antennas, left/antennas
		if count > 0 { // one stretch alone may hold an impulse, or be lucky
			least, worst = min(least, max(left, later)), max(worst, min(left, later))
		}
		later, power, count = left, power+received-left, count+1
	}
	return Residual{least, max(worst-allowed*power/count, 0)}
}

// maxLags leaves a stretch at least half of its degrees of freedom.
const maxLags = 16

// appendLags appends the whole delays at which some paths have taps.
func appendLags(lags []int, delays []float64) []int {
	const whole = 0.02 // symbols; a path so near a tap leaks 33 dB less into the others
	for _, delay := range delays {
		from, to := int(math.Floor(delay))-1, int(math.Floor(delay))+2
		if nearest := math.Round(delay); math.Abs(delay-nearest) < whole {
			from, to = int(nearest), int(nearest)
		}
		for lag := from; lag <= to && len(lags) < maxLags; lag++ {
			if !slices.Contains(lags, lag) {
				lags = append(lags, lag)
			}
		}
	}
	return lags
}
