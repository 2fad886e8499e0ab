package measure

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// leftByTaps fits the least-squares mix of some regressors to the symbols that the matched
// filter gives from one on, by sweeps of Gauss-Seidel. y is scratch space as long as each
// regressor. It returns the power received and the variance left, summed over the antennas.
func leftByTaps(y []complex64, signal *acquire.Signal, from int, regressors [][]complex64, sweeps int) (received, left float32) {
	for antenna := range signal.Samples {
		signal.Read(y, antenna, float64(from))
		received += kernel.Energy(y)
		for range sweeps {
			for _, x := range regressors {
				project(y, x)
			}
		}
		left += kernel.Energy(y)
	}
	return received / float32(len(y)), left / float32(len(y)-len(regressors))
}

// project takes out of y all that lies along x.
func project(y, x []complex64) {
	energy := kernel.Energy(x)
	if energy > 0 {
		kernel.AddTimes(y, x, cx.Scale(kernel.DotConj(y, x), -1/energy))
	}
}

// appendDelayed appends n symbols of each stream, as each lag brings them from one symbol on.
func appendDelayed(regressors, sent [][]complex64, from, n int, lags []int) [][]complex64 {
	for _, x := range sent {
		for _, lag := range lags {
			regressors = append(regressors, x[from-lag:][:n])
		}
	}
	return regressors
}

// leftOfCluster returns the variance that a tap at every whole delay near some paths leaves
// of a stretch, if each gain may move along a line. A few paths match a dense cluster only
// to about 30 dB, but these taps span all of it.
func leftOfCluster(signal *acquire.Signal, sent [][]complex64, delays []float64) float32 {
	const (
		tail, sweeps = 4, 8 // symbols of the pulse; rounds
		first, most  = 2 * acquire.MaxDelay, 768
	)
	var lags []int
	for lag := -first; lag <= first; lag++ {
		if slices.ContainsFunc(delays, func(delay float64) bool { return math.Abs(delay-float64(lag)) < tail }) {
			lags = append(lags, lag)
		}
	}
	n := min(most, len(sent[0])-2*first)
	if 4*len(lags)*len(sent) > n {
		return float32(math.Inf(1))
	}
	slope := make([]complex64, n)
	kernel.Ramp(slope, complex(float32(1-n)/2, 0), 1)
	regressors := appendDelayed(nil, sent, first, n, lags)
	for _, x := range regressors {
		sloped := make([]complex64, n)
		kernel.Product(sloped, x, slope)
		regressors = append(regressors, sloped)
	}
	_, left := leftByTaps(make([]complex64, n), signal, first, regressors, sweeps)
	return left
}
