package brief

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
)

// A placement says where a burst lies in time and frequency.
type placement struct {
	start     float64 // symbols
	frequency float64 // at the middle of the burst
	drift     float64 // cycles per symbol²
}

// carrier returns the carrier's phase in cycles, t symbols after the middle.
func (p placement) carrier(t float64) float64 { return (p.frequency + p.drift*t/2) * t }

// A path is one copy of a burst, by one echo to one antenna.
type path struct {
	samples []complex64 // a window after the matched filter, at detectRate
	delay   float64     // symbols after the placement's start

	words [wordCount]complex128 // the mean of each word's symbols, without cover and carrier
	noise [frames]float64       // per symbol
	power float64               // of the gain
	gains [wordCount]estimate   // at each coded word, from the last pass
}

// despread fills the words for a placement, and returns what noise each frame
// shows: half the mean square difference between the two symbols of a bit.
func (p *path) despread(at placement) (noise [frames]float64) {
	position := (at.start + p.delay + firstCentre) * detectRate
	first := min(max(int(position), 0), len(p.samples)-detectRate*symbolCount)
	blend := min(max(position-float64(first), 0), 1)
	samples := p.samples[first:]

	// The quarter turn of each symbol is undone with the carrier.
	turn := cx.Phasor(-at.carrier(-middle))
	step := cx.Phasor(at.carrier(-middle) - at.carrier(1-middle) - 0.25)
	bend := cx.Phasor(-at.drift)
	for frame := range frames {
		var y [frameSymbols]complex128
		for i := range y {
			k := frame*frameSymbols + i
			sign := float64(cover[k])
			sample := cx.Scale128(complex128(samples[detectRate*k]), sign*(1-blend)) + cx.Scale128(complex128(samples[detectRate*k+1]), sign*blend)
			y[i] = sample * turn
			turn *= step
			step *= bend
		}
		words := p.words[frame*frameWords:]
		words[0] = y[firstSymbol[0]]
		for w := 1; w < frameWords; w++ {
			one, other := y[firstSymbol[w]], y[firstSymbol[w]+repeatLag]
			words[w] = cx.Scale128(one+other, 0.5)
			noise[frame] += cx.Norm128(one-other) / (2 * outputs)
		}
	}
	return noise
}

// measure despreads the path, and estimates its noise and power. The noise is
// taken to be steady, but where interference clearly raises it.
func (p *path) measure(at placement) {
	const (
		reach  = 6 // frames each way
		excess = 1.25
	)
	raw := p.despread(at)
	clear(p.gains[:])
	for frame := range frames {
		p.noise[frame] = numeric.Mean(raw[max(frame-reach, 0):min(frame+reach+1, frames)])
	}
	sorted := p.noise
	slices.Sort(sorted[:])
	steady := max(min(1.15*sorted[frames/4], numeric.Mean(raw[:])), numeric.Mean(raw[:])/1000, 1e-20)

	var excessPower, weights float64
	for frame := range frames {
		p.noise[frame] = max(steady, p.noise[frame]/excess)
		weight := 1 / (p.noise[frame] * p.noise[frame])
		for _, word := range p.words[frame*frameWords+1:][:outputs] {
			excessPower += weight * (cx.Norm128(word) - raw[frame]/2)
			weights += weight
		}
	}
	p.power = max(excessPower/weights, steady/10)
}

// noiseOf returns the variance of the noise in a word.
func (p *path) noiseOf(word int) float64 {
	if isFixed(word) {
		return p.noise[word/frameWords]
	}
	return p.noise[word/frameWords] / 2
}

// A belief holds the expected value of each word, from −1 to 1.
type belief [wordCount]float64

// fixedOnly is the belief before anything is decoded.
func fixedOnly() (b belief) {
	for word := 0; word < wordCount; word += frameWords {
		b[word] = 1
	}
	return b
}

// observe returns what a word tells of the gain. What is unknown of the word
// counts as noise.
func (p *path) observe(word int, expected float64) observation {
	if expected == 0 {
		return observation{}
	}
	precision := 1 / (p.noiseOf(word) + (1-expected*expected)*p.power)
	return observation{sum: cx.Scale128(p.words[word], expected*precision), weight: expected * expected * precision}
}

func (p *path) cells(b *belief) (cells [cellCount]observation) {
	for i := range cells {
		one, other := p.observe(2*i, b[2*i]), p.observe(2*i+1, b[2*i+1])
		cells[i] = observation{sum: one.sum + other.sum, weight: one.weight + other.weight}
	}
	return cells
}

// evidence returns the log-likelihood of the path's words, against noise alone.
func (p *path) evidence(b *belief, spread float64) float64 {
	cells := p.cells(b)
	return fading{power: p.power, spread: spread}.filter(&cells, nil)
}

// addLLRs adds what the path tells of each coded bit. The gain at a word is
// estimated from all words but that one.
//
// The belief in a word already leans towards the gain of the last pass, so the
// word would seem to confirm that gain. As in expectation propagation, that echo is
// taken out of the observation, in proportion to the doubt about the word.
func (p *path) addLLRs(llr *[codedBits]float32, b *belief, spread float64) {
	// Both were tuned on the HF channels. The gain's errors are alike from word to
	// word, which makes LLRs overconfident.
	const (
		echoShare = 0.5
		trust     = 0.85
	)
	var observations [wordCount]observation
	var cells [cellCount]observation
	for word, expected := range b {
		if expected == 0 {
			continue
		}
		doubt, last := 1-expected*expected, p.gains[word]
		precision := 1 / (p.noiseOf(word) + doubt*last.variance)
		sum := cx.Scale128(p.words[word], expected) - cx.Scale128(last.gain, echoShare*doubt)
		observations[word] = observation{sum: cx.Scale128(sum, precision), weight: expected * expected * precision}
		cells[word/2].sum += observations[word].sum
		cells[word/2].weight += observations[word].weight
	}
	gains := fading{power: p.power, spread: spread}.smooth(&cells)
	for bit := range llr {
		word := wordOf(bit)
		e := gains[word/2].without(observations[word])
		p.gains[word] = e
		v := trust * 4 * cx.Dot128(e.gain, p.words[word]) / (p.noiseOf(word) + e.variance)
		llr[bit] += float32(min(max(v, -maxLLR), maxLLR))
	}
}
