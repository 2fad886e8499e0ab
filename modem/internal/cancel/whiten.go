package cancel

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
)

// A resolution is one way to cut time and frequency into cells.
type resolution struct {
	symbols int // of a frame; a power of 2
	side    int // the frames on each side over which power is averaged
}

// Long frames part the lines of a comb. Short ones follow signals that shift, come and go.
var (
	forBurst  = []resolution{{1024, 16}, {256, 2}, {64, 0}, {32, 0}}
	forSearch = []resolution{{512, 16}, {64, 0}}
)

// A band is where our signal may lie.
type band struct {
	samplesPerSymbol int

	// If tuned is set, the signal lies around 0 with some roll-off. Otherwise it may be anywhere.
	tuned   bool
	rolloff float64
}

// weights fills dst with how much each bin counts. They add up to 1.
func (b band) weights(dst []float32) {
	symbols := float64(len(dst) / b.samplesPerSymbol)
	for k := range dst {
		dst[k] = 1 / float32(len(dst))
		if b.tuned { // a straight slope is near enough to the raised cosine
			frequency := float64(min(k, len(dst)-k)) / symbols
			dst[k] = float32(min(max(0.5+(0.5-frequency)/b.rolloff, 0), 1) / symbols)
		}
	}
}

// A whitener turns down the cells of a spectrogram that stand out from the rest of their
// frame, each by the inverse of its power. It holds only scratch space, and the zero value
// is ready to use.
type whitener struct {
	spectrogram
	gains  []float32 // of the cells
	smears []float32 // of the frames
	trial  []complex64

	// For each bin of one frame.
	weights, mean, steady []float32
}

// An effect is what whitening does.
type effect struct {
	kept  float32 // the mean gain over our band
	smear float32 // the power of the echoes that uneven gains make, over the signal's
}

// choose returns the resolution that leaves the least power in x. It returns the zero value
// unless one gains enough to be worth its echoes.
func (w *whitener) choose(x []complex64, b band, resolutions []resolution) (best resolution) {
	const worthwhile = 0.85
	least := worthwhile * w.powerIn(x, b)
	for _, r := range resolutions {
		if r.symbols*b.samplesPerSymbol > 2*len(x) {
			continue
		}
		w.trial = append(w.trial[:0], x...)
		w.whiten(w.trial, b, r)
		left := w.powerIn(w.trial, b)
		if left < least {
			best, least = r, left
		}
	}
	return best
}

// powerIn returns a measure of the power that x has in a band.
func (w *whitener) powerIn(x []complex64, b band) (sum float32) {
	const symbols = 64
	if !b.tuned {
		return kernel.Energy(x)
	}
	size := symbols * b.samplesPerSymbol
	w.analyse(x, size)
	w.mean, w.weights = scratch.Sized(w.mean, size), scratch.Sized(w.weights, size)
	kernel.SumRows(w.mean, w.powers)
	b.weights(w.weights)
	for k, power := range w.mean {
		sum += w.weights[k] * power
	}
	return sum
}

// whiten changes x, unless r is zero. Each frame passes as much of one of our symbols as before.
func (w *whitener) whiten(x []complex64, b band, r resolution) effect {
	if r == (resolution{}) {
		return effect{kept: 1}
	}
	e := w.design(x, b, r)
	for i, gain := range w.gains {
		w.cells[i] = cx.Scale(w.cells[i], gain)
	}
	w.synthesise(x)
	return e
}

// design analyses x and sets the gains.
func (w *whitener) design(x []complex64, b band, r resolution) (e effect) {
	const leastKept = 0.2
	size := r.symbols * b.samplesPerSymbol
	w.analyse(x, size)
	w.gains = scratch.Sized(w.gains, len(w.cells))
	w.weights = scratch.Sized(w.weights, size)
	b.weights(w.weights)

	frames, averaged := w.frames(), -1
	w.smears = scratch.Sized(w.smears, frames)
	for i := range frames {
		from, to := around(i, r.side, frames)
		if from != averaged && (r.side > 0 || i == 0) {
			w.setSteady(b, from, to)
			averaged = from
		}
		gains, powers := scratch.Chunk(w.gains, i, size), scratch.Chunk(w.powers, i, size)
		usual := b.usual(powers, 1)
		limit := chanceRatio(1) * usual
		var mean, square float32
		for k, power := range powers {
			gain, weight := w.steady[k], w.weights[k]
			if power*gain > limit {
				gain = usual / power
			}
			gains[k] = gain
			mean += weight * gain
			square += weight * gain * gain
		}
		scale := 1 / max(mean, leastKept)
		for k := range gains {
			gains[k] *= scale
		}
		e.kept += mean / float32(frames)
		w.smears[i] = max(square*scale*scale-1, 0)
		e.smear += w.smears[i] / float32(frames)
	}
	return e
}

// around returns the frames whose mean goes with the i-th. Those that lie mostly beyond the
// samples have splatter that is not on the air, and are left out.
func around(i, side, frames int) (from, to int) {
	first, end := min(overlap-2, frames/2), max(frames-overlap+2, frames/2+1)
	from = max(min(i-side, end-2*side-1), first)
	return from, min(from+2*side+1, end)
}

// setSteady sets the gain of each bin by its mean power over some frames. A mean shows far
// weaker signals than one frame does. Of one frame it makes nothing.
func (w *whitener) setSteady(b band, from, to int) {
	const framesPerLook = 1.9 // overlapping frames are not independent
	w.steady = scratch.Sized(w.steady, w.size)
	w.mean = scratch.Sized(w.mean, w.size)
	looks := max(float32(to-from)/framesPerLook, 1)
	kernel.SumRows(w.mean, w.powers[from*w.size:to*w.size])
	usual := b.usual(w.mean, looks)
	limit := chanceRatio(looks) * usual
	for k, power := range w.mean {
		w.steady[k] = 1
		if power > limit && looks > 1 {
			w.steady[k] = usual / power
		}
	}
}

// chanceRatio returns the ratio to its expectation that a mean of so many powers of Gaussian
// noise passes once in a thousand (Wilson and Hilferty). It is never less than what an echo
// makes of our own spectrum.
func chanceRatio(looks float32) float32 {
	const deviations, byEchoes = 3.1, 2.2
	root := 1 - 1/(9*looks) + deviations/(3*float32(math.Sqrt(float64(looks))))
	return max(root*root*root, byEchoes)
}

// usual returns the power of the bins that hold our signal and noise alone. Where the signal
// may lie anywhere, it is that of the strongest band as wide as ours.
func (b band) usual(powers []float32, looks float32) (usual float32) {
	var storage [64]float32 // so many bins give it to half a dB
	width, step := len(powers)/b.samplesPerSymbol, len(powers)
	if !b.tuned {
		step = width / 2
	}
	some := storage[:min(width, len(storage))]
	stride := width / len(some)
	for centre := 0; centre < len(powers); centre += step {
		for i := range some {
			some[i] = powers[(centre-width/2+i*stride)&(len(powers)-1)]
		}
		usual = max(usual, trimmedMean(some, looks))
	}
	return usual
}

// trimmedMean returns the mean of some powers, without those that stand out. It starts from
// their geometric mean, which a few strong ones hardly move.
func trimmedMean(powers []float32, looks float32) float32 {
	const rounds, leastRatio = 3, 2
	// The bits of a float, read as an integer, are nearly its logarithm.
	var logarithms uint64
	for _, power := range powers {
		logarithms += uint64(math.Float32bits(power))
	}
	mean := math.Float32frombits(uint32(logarithms / uint64(len(powers))))
	ratio := max(0.7*chanceRatio(looks), leastRatio)
	for range rounds {
		var sum float32
		count := 0
		for _, power := range powers {
			if power <= ratio*mean {
				sum += power
				count++
			}
		}
		mean = sum / float32(max(count, 1))
	}
	return mean
}
