package analyser

import (
	"math"
	"math/bits"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// Interference is narrow signals within the band.
type Interference struct {
	Level     float64 `json:"dbc"`       // of all together
	Frequency float64 `json:"frequency"` // of the strongest, in symbol rates from the carrier
	Width     float64 `json:"width"`     // the share of the band that they fill

	share float64 // of the noise
}

// Pulses are short stretches of added power.
type Pulses struct {
	Level float64 `json:"dbc"`  // as a mean over all the time
	Time  float64 `json:"time"` // the share of it that they fill

	share float64
}

// A LateEcho is a copy of the signal beyond the [Reach] of a channel.
type LateEcho struct {
	Level   float64 `json:"dbc"`
	Symbols float64 `json:"symbols"`           // how late it is, or its strongest part
	Diffuse bool    `json:"diffuse,omitempty"` // it is many echoes, as in a room

	share float64
}

const (
	spectrumBins = 512 * Oversampling
	binWidth     = float64(Oversampling) / spectrumBins // symbol rates

	// Late echoes are sought between these lags, and a diffuse one up to diffuseLag.
	firstLag, diffuseLag, lastLag = Reach + 1, 400 * Oversampling, 1024 * Oversampling

	// A part of the residue is named if it holds leastShare of it, and lies above
	// faintestResidue, in dBc.
	leastShare, faintestResidue = 0.3, -40
)

// A residue is what the fits of some bursts left, sorted by frequency, time and delay.
// Powers are in units of each burst's noise, so that no one burst outweighs the rest.
type residue struct {
	bursts, symbols float64 // those that are known
	level           sum     // dBc

	spectrum []float32 // Σ over frames, from −1 to +1 symbol rates
	frames   float64

	cells, loudCells, onsets float64
	loud, added              float64 // Σ over loud cells: what is left; what was heard beyond the model

	// By how much the correlation with the signal differs between a lag and its negative,
	// in units of chance. An echo shows on one side only, and a periodic signal on both.
	lags    []float32 // Σ of its size, at each lag up to lastLag
	diffuse float64   // Σ over the lags up to diffuseLag
}

func (r *residue) merge(other *residue) {
	r.bursts += other.bursts
	r.symbols += other.symbols
	r.level.merge(other.level)
	r.spectrum = added(r.spectrum, other.spectrum)
	r.frames += other.frames
	r.cells += other.cells
	r.loudCells += other.loudCells
	r.onsets += other.onsets
	r.loud += other.loud
	r.added += other.added
	r.lags = added(r.lags, other.lags)
	r.diffuse += other.diffuse
}

// added returns sums with x added. Either may be nil.
func added(sums, x []float32) []float32 {
	if sums == nil {
		return slices.Clone(x)
	}
	kernel.Add(sums[:len(x)], x)
	return sums
}

// residue sorts what is left. y is the whole of the filter's output, guessed symbols
// included, and the carrier is in symbol rates from the source's centre.
func (f *fit) residue(y []complex64, carrier float64) residue {
	r := residue{bursts: 1, symbols: f.reference.known() / Oversampling}
	r.level.add(Decibels(f.noise()/f.signalPower()), 1)
	model := f.apply(f.reference.rows)

	// Frequency needs unbroken time. Wrong guesses add noise to the spectrum, but no lines.
	left := slices.Clone(f.left)
	for _, s := range f.reference.guessed {
		copy(s.of(left), s.of(y))
		kernel.AddScaled(s.of(left), s.of(model), -1)
	}
	r.frames = max(float64(2*len(left)/spectrumBins-1), 0)
	spectrum := spectrumWithout(left, -carrier)
	if f.reference.guessed != nil { // they can also take a strong line in, which then shows in y alone
		whole := spectrumWithout(y, -carrier)
		excess, _ := lines(whole[spectrumBin(-inBand):spectrumBin(inBand)], r.frames)
		if excess > meanPower(y)/10 {
			spectrum = whole
		}
	}
	scale := r.frames / f.noise()
	for _, power := range spectrum {
		r.spectrum = append(r.spectrum, float32(scale*power))
	}
	r.addCells(f, model)
	r.addLags(f.left, model)
	return r
}

// spectrumWithout leaves out the receiver's DC, which lies at some frequency in symbol rates.
func spectrumWithout(x []complex64, dc float64) []float64 {
	const dcBins = 3 // on either side
	powers := Spectrum(x, spectrumBins)
	usual := Quantile(powers[spectrumBin(-inBand):spectrumBin(inBand)], 0.5)
	for bin := max(spectrumBin(dc)-dcBins, 0); bin <= min(spectrumBin(dc)+dcBins, spectrumBins-1); bin++ {
		powers[bin] = min(powers[bin], usual)
	}
	return powers
}

// lines returns the power in the bins that lie far above the median, and their width in
// symbol rates. The fewer the frames, the further chance lifts a bin.
func lines(bins []float64, frames float64) (excess, width float64) {
	usual := Quantile(bins, 0.5)
	for _, power := range bins {
		if power > (6+20/frames)*usual {
			excess += (power - usual) / spectrumBins
			width += binWidth
		}
	}
	return excess, width
}

func spectrumBin(frequency float64) int {
	return int(math.Round((frequency/Oversampling + 0.5) * spectrumBins))
}

func (r *residue) addCells(f *fit, model []complex64) {
	const loud = 8 // times the median; noise gets there once in 10⁸ cells
	var cells []span
	var lefts []float64
	for _, s := range f.reference.trusted() {
		for at := s.from; at+cellSamples <= s.to; at += cellSamples {
			cells = append(cells, span{at, at + cellSamples})
			lefts = append(lefts, meanPower(f.left[at:at+cellSamples]))
		}
	}
	least, noise := loud*Quantile(lefts, 0.5), f.noise()
	r.cells = float64(len(cells))
	for i, cell := range cells {
		if lefts[i] <= least {
			continue
		}
		if i == 0 || lefts[i-1] <= least {
			r.onsets++
		}
		r.loudCells++
		r.loud += lefts[i] / noise
		r.added += (meanPower(cell.of(f.y)) - meanPower(cell.of(model))) / noise
	}
}

func (r *residue) addLags(left, model []complex64) {
	size := 1 << bits.Len(uint(len(left)+lastLag))
	fft := dsp.NewFFT(size)
	// correlate returns Σ x(t)·conj(y(t − k)) at index −k.
	correlate := func(x, y []complex64) []complex64 {
		a := make([]complex64, size)
		b := make([]complex64, size)
		product := make([]complex64, size)
		copy(a, x)
		copy(b, y)
		fft.Forward(a, a)
		fft.Forward(b, b)
		kernel.AddProductConj(product, a, b, 1/float32(size))
		fft.Forward(product, product)
		return product
	}
	x, y := withUnitPower(left), withUnitPower(model)
	sums, chances := correlate(x, y), correlate(squared(x), squared(y))
	least := float64(real(chances[0])) / 20 // where the two hardly overlap, rounding would rule
	power := func(index int) float64 {
		return cx.Norm128(complex128(sums[index])) / (Oversampling*max(float64(real(chances[index])), least) + 1e-30)
	}
	r.lags = make([]float32, lastLag+1)
	for lag := firstLag; lag <= lastLag; lag++ {
		excess := power(size-lag) - power(lag)
		r.lags[lag] = float32(math.Abs(excess))
		if lag <= diffuseLag {
			r.diffuse += excess / Oversampling
		}
	}
}

func withUnitPower(x []complex64) []complex64 {
	out := make([]complex64, len(x))
	kernel.Scale(out, x, float32(1/math.Sqrt(meanPower(x)+1e-60)))
	return out
}

func squared(x []complex64) []complex64 {
	out := make([]complex64, len(x))
	kernel.AddProductConj(out, x, x, 1)
	return out
}

// dBc returns the level of a share of the residue, and whether that is worth naming.
func (r *residue) dBc(share float64) (float64, bool) {
	level := r.level.mean() + Decibels(share)
	return level, share >= leastShare && level > faintestResidue
}

// interference looks for bins far above the median. Beyond a narrow filter there is no noise
// to compare them with.
func (r *residue) interference(filter *Passband) *Interference {
	if r.frames == 0 {
		return nil
	}
	low, high := -inBand, inBand
	if filter != nil && filter.Narrow() {
		low, high = max(low, filter.Low), min(high, filter.High)
	}
	var bins []float64
	for _, power := range r.spectrum[spectrumBin(low):max(spectrumBin(high), spectrumBin(low)+1)] {
		bins = append(bins, float64(power))
	}
	excess, width := lines(bins, r.frames)
	share := min(excess/r.frames, 1)
	level, ok := r.dBc(share)
	if !ok || excess < summed(bins).first/spectrumBins/8 { // wrong guesses lift all bins, and some by chance
		return nil
	}
	strongest := slices.Index(bins, slices.Max(bins))
	return &Interference{Level: level, Frequency: low + float64(strongest)*binWidth, Width: width, share: share}
}

// pulses must add their power to the signal's. The peaks that an amplifier or a converter
// cuts off leave pulses too, but take power away.
func (r *residue) pulses() *Pulses {
	const fewest = 4
	share := min(r.loud/r.cells, 1)
	level, ok := r.dBc(share)
	if !ok || r.onsets < max(fewest, 1.5*r.bursts) || r.added < r.loud/2 {
		return nil
	}
	return &Pulses{Level: level, Time: r.loudCells / r.cells, share: share}
}

// lateEcho names no diffuse echo beside narrow signals, which make all lags rise and fall together.
func (r *residue) lateEcho(narrowSignals bool) *LateEcho {
	if r.lags == nil {
		return nil
	}
	var lags []float64
	for _, power := range r.lags[firstLag:] {
		lags = append(lags, float64(power))
	}
	// A lag that explains all of the residue gives one unit for each symbol.
	peak, usual := slices.Max(lags), max(Quantile(lags, 0.75), r.bursts)
	single := (peak - usual) / r.symbols
	if peak < (4+20/r.bursts)*usual {
		single = 0
	}
	diffuse := r.diffuse / r.symbols
	if chance := math.Sqrt(2 * r.bursts * diffuseLag / Oversampling); r.diffuse < 6*chance || narrowSignals {
		diffuse = 0
	}
	// Between two lags, or under wrong guesses, an echo shows only in part.
	const shown = 0.7
	share := min(max(single, diffuse)/shown, 1)
	level, ok := r.dBc(share)
	if !ok {
		return nil
	}
	return &LateEcho{Level: level, Symbols: float64(firstLag+slices.Index(lags, peak)) / Oversampling, Diffuse: diffuse > 3*single, share: share}
}
