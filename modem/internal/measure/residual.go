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

// A stretch is what a short filter makes of some symbols, summed over the antennas.
type stretch struct{ signal, left float32 }

// stretches lie all over a burst, the last first.
type stretches []stretch

// fitStretches costs far less than a fit of the paths, but cannot follow as much.
func fitStretches(sync *acquire.Sync, sent [][]complex64) (all stretches) {
	var storage [maxLags]int
	lags := appendLags(storage[:0], sync.Profile.Delays)
	y := make([]complex64, stretchSymbols)
	var regressors [][]complex64
	// The second stretch follows closely, to catch a burst that overlaps only the end.
	step := stretchSymbols
	for at := len(sent[0]) - stretchSymbols + slices.Min(lags); at >= slices.Max(lags); at, step = at-step, stretchEvery {
		regressors = appendDelayed(regressors[:0], sent, at, len(y), lags)
		received, left := leftByTaps(y, &sync.Signal, at, regressors, min(len(regressors), 3))
		all = append(all, stretch{signal: received - left, left: left})
	}
	return all
}

func (all stretches) mean() (mean stretch) {
	for _, s := range all {
		mean.signal += s.signal / float32(len(all))
		mean.left += s.left / float32(len(all))
	}
	return mean
}

// residual allows for what the stretches' filter cannot follow, so on a hard channel it
// sees only strong interference.
func (all stretches) residual(sync *acquire.Sync, doppler float64) Residual {
	// A Clarke gain strays from its mean over T symbols by (2π·fd·T)²/24 of its
	// power on average, and the worst stretch by about this many times more.
	const worstFade = 3
	turn := 2 * math.Pi * doppler * stretchSymbols
	allowed := float32(worstFade * turn * turn / 24)
	if len(sync.Profile.Delays) > 1 {
		allowed += leftByEchoes
	}
	least, worst := float32(math.Inf(1)), float32(0)
	for i := 1; i < len(all); i++ { // one stretch alone may hold an impulse, or be lucky
		least = min(least, max(all[i].left, all[i-1].left))
		worst = max(worst, min(all[i].left, all[i-1].left))
	}
	antennas := float32(len(sync.Signal.Samples))
	return Residual{Least: least / antennas, Worst: max(worst-allowed*all.mean().signal, 0) / antennas}
}

// meanNoise returns the noise over a whole burst, given that of a part. They differ if the
// receiver's gain has moved, as under an AGC, which shows in signal and noise alike.
func (all stretches) meanNoise(ofPart float32) float32 {
	const moved, alike = 1.4, 1.25 // ratios of power
	third := len(all) / 3
	if third == 0 {
		return ofPart
	}
	all = all.withoutSpikes()
	within := func(a, b, ratio float32) bool { return a < ratio*b && b < ratio*a }
	first, last := all[len(all)-third:].mean(), all[:third].mean()
	noiseRise, signalRise := last.left/first.left, last.signal/first.signal
	showNoise := min(first.left, last.left) < moved*ofPart // and not what their filter misses
	if showNoise && !within(noiseRise, 1, moved) && within(noiseRise, signalRise, alike) {
		return all.mean().left
	}
	return ofPart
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

// withoutSpikes holds each stretch's noise to the higher of its neighbours'. One that has a
// step or an impulse within it leaves far more.
func (all stretches) withoutSpikes() stretches {
	held := slices.Clone(all)
	for i := 1; i+1 < len(all); i++ {
		held[i].left = min(all[i].left, max(all[i-1].left, all[i+1].left))
	}
	return held
}
