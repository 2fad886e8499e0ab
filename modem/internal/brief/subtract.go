package brief

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// A replica is a decoded burst as it lies in the stream, but for its gain.
type replica struct {
	first            int // the index in the stream of the first sample
	samplesPerSymbol float64
	origin           float64 // the centre of symbol 0, in samples after the first

	// The signal, and its derivative in time. An echo or an error of timing well
	// within a symbol adds a multiple of the derivative.
	signal, slope []complex64
}

// newReplica remakes a message at a placement, counted from the first sample.
func newReplica(m Message, at placement, samplesPerSymbol int) *replica {
	rate := float64(samplesPerSymbol)
	r := &replica{first: int(at.start * rate), samplesPerSymbol: rate}
	r.origin = (at.start+firstCentre)*rate - float64(r.first)
	r.signal = make([]complex64, Symbols*samplesPerSymbol+1)
	r.slope = make([]complex64, len(r.signal))
	Modulate(m).Sample(r.signal, float64(r.first)/rate-at.start, 1/rate)
	for n := 1; n < len(r.signal)-1; n++ {
		r.slope[n] = r.signal[n+1] - r.signal[n-1]
	}
	t := -r.origin/rate - middle
	turn := cx.Phasor(at.carrier(t))
	step := cx.Phasor(at.carrier(t+1/rate) - at.carrier(t))
	bend := cx.Phasor(at.drift / (rate * rate))
	for n := range r.signal {
		r.signal[n] = cx.Mul(r.signal[n], complex64(turn))
		r.slope[n] = cx.Mul(r.slope[n], complex64(turn))
		turn *= step
		step *= bend
	}
	return r
}

// sampleAt returns the first sample at or after the centre of a cell, which need
// not be whole.
func (r *replica) sampleAt(cell float64) int {
	n := int(math.Ceil(r.origin + (1+cell*cellSymbols)*r.samplesPerSymbol))
	return min(max(n, 0), len(r.signal))
}

// A gainTrack is the gain with which a waveform lies in a stream.
type gainTrack struct {
	gains  [cellCount]estimate
	spread float64
	power  float64 // mean of |gain|²
	noise  float64 // per symbol, for a waveform of unit power
}

// track estimates the gain of a waveform in x, both as long as the replica.
func (r *replica) track(x, waveform []complex64) gainTrack {
	var raw [cellCount]complex128
	for cell := range raw {
		from, to := r.sampleAt(float64(cell)-0.5), r.sampleAt(float64(cell)+0.5)
		energy := float64(kernel.Energy(waveform[from:to]))
		raw[cell] = cx.Scale128(complex128(kernel.DotConj(x[from:to], waveform[from:to])), 1/energy)
	}
	// Second differences hold six times the noise, and little of the gain.
	var noise, total float64
	for cell := 2; cell < cellCount; cell++ {
		bend := raw[cell] - 2*raw[cell-1] + raw[cell-2]
		noise += cx.Norm128(bend) / (6 * (cellCount - 2))
		total += cx.Norm128(raw[cell]) / (cellCount - 2)
	}
	noise = max(noise, total*1e-7, 1e-60)
	var cells [cellCount]observation
	for cell, v := range raw {
		cells[cell] = observation{sum: cx.Scale128(v, 1/noise), weight: 1 / noise}
	}
	model := fading{power: max(total-noise, noise/100)}
	model.spread, _ = fitSpread(func(spread float64) float64 {
		return fading{power: model.power, spread: spread}.filter(&cells, nil)
	})
	return gainTrack{gains: model.smooth(&cells), spread: model.spread, power: model.power, noise: noise * cellSymbols}
}

// remove subtracts a waveform from x, with a gain that is linear between cells.
func (r *replica) remove(x, waveform []complex64, t *gainTrack) {
	cellSamples := cellSymbols * r.samplesPerSymbol
	for n, v := range waveform {
		position := min(max((float64(n)-r.origin-r.samplesPerSymbol)/cellSamples, 0), cellCount-1)
		cell := min(int(position), cellCount-2)
		gain := t.gains[cell].gain + cx.Scale128(t.gains[cell+1].gain-t.gains[cell].gain, position-float64(cell))
		x[n] -= cx.Mul(complex64(gain), v)
	}
}

// subtract takes the replica out of one antenna's stream, and returns its gain.
func (r *replica) subtract(row []complex64) gainTrack {
	x := row[r.first:][:len(r.signal)]
	direct := r.track(x, r.signal)
	r.remove(x, r.signal, &direct)
	if direct.power < direct.noise {
		return direct // what is left lies far below the noise
	}
	// The two waveforms are not orthogonal within a cell, so each is fitted twice.
	for _, waveform := range [][]complex64{r.slope, r.signal, r.slope} {
		rest := r.track(x, waveform)
		r.remove(x, waveform, &rest)
	}
	direct.noise = r.track(x, r.signal).noise
	return direct
}
