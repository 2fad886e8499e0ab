package cancel

import (
	"math"
	"math/bits"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

const (
	// imageTaps follow an image that changes over the band, as when I and Q are not sampled together.
	imageTaps = 5

	// Samples are weighed in blocks of this many.
	weightBlock = 8
)

// An image is what unequal I and Q add to a signal s: a filter on s*, mirrored about the
// frequency at which that radio is tuned.
type image struct {
	found     bool
	frequency float64 // twice that one, in cycles per sample
	taps      [imageTaps]complex64

	slots []acquire.Window // of the preamble, in samples

	estimate, mirrored, left []complex64
	weights                  []float32
}

// FindsImage reports whether the residual of a burst holds a mirror image of it.
func FindsImage(residual *acquire.Signal, sync *acquire.Sync) bool {
	const enough = 1 << 13 // samples
	for a, r := range residual.Samples {
		r = r[:min(len(r), enough)]
		m := image{slots: slotSamples(sync), left: r}
		if m.find(r, sync.Signal.Samples[a]) {
			return true
		}
	}
	return false
}

// slotSamples returns where the slots of the preamble lie in the samples.
func slotSamples(sync *acquire.Sync) (slots []acquire.Window) {
	for _, w := range sync.Slots {
		first, end := sync.Signal.Span(float64(w.Start-1), float64(w.End()+1))
		slots = append(slots, acquire.Window{Start: first, Length: end - first})
	}
	return slots
}

// remove takes the image out of the residual of the samples y. It returns the image's power
// over that of y.
func (m *image) remove(residual, y []complex64) float32 {
	const rounds = 2
	m.apply(y)
	m.subtractFrom(residual)
	m.found = m.find(residual, y) || m.found
	if !m.found {
		return 0
	}
	for range rounds {
		m.apply(y)
		m.subtractFrom(residual)
		m.weigh(!m.slow())
		for tap, change := range m.fit() {
			m.taps[tap] += change
		}
	}
	m.apply(y)
	kernel.AddScaled(residual, m.estimate, -1)
	return kernel.Energy(m.estimate) / kernel.Energy(y)
}

// slow reports whether the image turns so slowly that the channel estimate follows it in the
// preamble. The symbols there are real, so their image looks like a change of gain.
func (m *image) slow() bool {
	const followed = 0.006 // cycles per sample
	return math.Abs(math.Remainder(m.frequency, 1)) < followed
}

// find reports whether there is an image, and then sets its frequency.
func (m *image) find(residual, y []complex64) bool {
	m.weigh(true)
	found := m.findLine(residual, y)
	if found && !m.slow() {
		return true
	}
	m.weigh(false)
	return m.findLine(residual, y) || found
}

// apply makes the estimate of the image in y. The image's own image is our signal again, and
// only changes its gain.
func (m *image) apply(y []complex64) {
	m.mirrored = scratch.Zeroed(m.mirrored, len(y)+imageTaps-1)
	inner := m.mirrored[imageTaps/2:][:len(y)]
	for i, v := range y {
		inner[i] = cx.Conj(v)
	}
	dsp.Rotate(inner, inner, 0, m.frequency)
	m.estimate = scratch.Zeroed(m.estimate, len(y))
	for tap, weight := range m.taps {
		kernel.AddTimes(m.estimate, m.mirrored[tap:], weight)
	}
}

func (m *image) subtractFrom(residual []complex64) {
	m.left = append(m.left[:0], residual...)
	kernel.AddScaled(m.left, m.estimate, -1)
}

// weigh gives each block the inverse of the power left around it, so that known symbols count most.
// Only they show all of an image: I and Q that are sampled at different times stay uncorrelated.
func (m *image) weigh(withSlots bool) {
	const leastShare = 1e-3 // of the mean power
	x := m.left
	floor := leastShare * kernel.Energy(x) / float32(len(x))
	m.weights = m.weights[:0]
	for at := 0; at+weightBlock <= len(x); at += weightBlock {
		around := x[max(at-weightBlock, 0):min(at+2*weightBlock, len(x))]
		m.weights = append(m.weights, 1/(floor+kernel.Energy(around)/float32(len(around))))
	}
	for _, w := range m.slots {
		if !withSlots {
			clear(m.weights[min(w.Start/weightBlock, len(m.weights)):min(w.End()/weightBlock+1, len(m.weights))])
		}
	}
}

// fit returns the filter on the mirrored samples that comes nearest to what is left, by
// Gauss-Seidel sweeps on the weighted normal equations.
func (m *image) fit() (taps [imageTaps]complex64) {
	const sweeps, ridge = 40, 1e-3
	var gram [imageTaps][imageTaps]complex64
	var cross [imageTaps]complex64
	for b, weight := range m.weights {
		left, x := scratch.Chunk(m.left, b, weightBlock), m.mirrored[b*weightBlock:]
		// Where our symbols are unknown they are in the residual as well as in the mirrored
		// samples, and an error of the filter counts twice.
		twice := 1 + min(kernel.Energy(left)/(kernel.Energy(x[:weightBlock])+1e-30), 1)
		for i := range taps {
			cross[i] += cx.Scale(kernel.DotConj(left, x[i:]), weight)
			for j := range taps {
				gram[i][j] += cx.Scale(kernel.DotConj(x[j:][:weightBlock], x[i:]), twice*weight)
			}
		}
	}
	for range sweeps {
		for i := range taps {
			rest := cross[i]
			for j, tap := range taps {
				if j != i {
					rest -= cx.Mul(gram[i][j], tap)
				}
			}
			taps[i] = cx.Scale(rest, 1/((1+ridge)*real(gram[i][i])+1e-30))
		}
	}
	return taps
}

// findLine looks for a spectral line in the weighted product of the residual and the samples, at
// lags of up to a sample. Symbols without a preferred axis give none, but their image does.
// If there is one, it sets the frequency.
func (m *image) findLine(residual, y []complex64) bool {
	const (
		longest = 1 << 14 // samples

		// The line must have this many times the mean power of all bins. Chance gives half of that.
		distinct = 24
	)
	n := min(len(m.weights)*weightBlock-weightBlock, longest)
	weighted := slices.Clone(residual[1:][:n])
	for b := range n / weightBlock {
		block := scratch.Chunk(weighted, b, weightBlock)
		kernel.Scale(block, block, m.weights[b])
	}
	size := 2 << bits.Len(uint(n-1))
	fft := dsp.NewFFT(size)
	var products [3][]complex64
	var mean float32
	bins, powers := make([]complex64, size), make([]float32, size)
	for lag := range products {
		products[lag] = make([]complex64, size)
		kernel.Product(products[lag][:n], weighted, y[lag:])
		mean += kernel.Energy(products[lag])
		fft.Forward(bins, products[lag])
		kernel.AddNorms(powers, bins)
	}
	peak := slices.Index(powers, kernel.Max(powers))
	if peak < 0 || !(powers[peak] > distinct*mean) {
		return false
	}
	wave := bins[:n]
	power := func(frequency float64) (sum float32) {
		kernel.Ramp(wave, 1, 0)
		dsp.Rotate(wave, wave, 0, frequency)
		for _, product := range products {
			sum += cx.Norm(kernel.DotConj(wave, product))
		}
		return sum
	}
	m.frequency = float64(peak) / float64(size)
	for step := 0.25 / float64(size); step > 1e-3/float64(size); step /= 2 {
		m.frequency += math.Copysign(step, float64(power(m.frequency+step/2)-power(m.frequency-step/2)))
	}
	return true
}
