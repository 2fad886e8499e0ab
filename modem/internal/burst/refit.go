package burst

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// This file fits a burst again once its symbols are known.

// soundingSymbols is the length of a window where the channel moves slowly.
const soundingSymbols = 24

// cut returns windows of some size over the first symbols, valid until the next call.
func (d *Decoder) cut(symbols, size int) []acquire.Window {
	d.windows = acquire.AppendWindows(d.windows[:0], 0, symbols, size)
	return d.windows
}

// openExact starts d.exact on the burst's paths, and returns the first symbols sent.
func (d *Decoder) openExact(sent [][]complex64, symbols int, doppler float64) (first [][]complex64) {
	const turn, shortest = 0.04, 6 // the cycles of Doppler in a window; symbols
	for _, x := range sent {
		first = append(first, x[:min(symbols, len(x))])
	}
	d.last.fitted = true
	d.exact.Reset(d.front.Signal.Pulse(), len(d.front.Signal.Samples), len(sent), d.cut(len(first[0]), int(max(turn/max(doppler, turn/soundingSymbols), shortest))))
	if d.last.plan != nil {
		d.exact.Adopt(&d.qam.Channel)
	}
	d.exact.SetProfile(&d.front.Profile)
	return first
}

// fitWeak is fitExactly for a burst whose paths hide nothing from each other, so that one
// round is enough unless it shows another path.
func (d *Decoder) fitWeak(sent [][]complex64, symbols int, doppler float64) (noise float32) {
	const soundings = 64
	t, signal, profile := &d.tools, d.front.Signal.View(), d.front.Profile.Clone()
	sent = d.openExact(sent, symbols, doppler)
	d.exact.Refine(&t.Fading, &t.Residual, signal, sent)
	d.exact.Subtract(&t.Residual, signal, sent)
	e := acquire.Evidence{Sent: sent, Windows: d.cut(len(sent[0]), soundingSymbols), Most: soundings, Residual: &t.Residual, Model: &d.exact}
	if d.exact.Minds(t.Timing.Track(signal, &profile, e)) {
		d.exact.SetProfile(&profile)
		d.exact.Refine(&t.Fading, &t.Residual, signal, sent)
	}
	d.exact.Remeasure(&t.Residual, signal, sent, 2*echoingFit)
	return d.exact.TotalNoise()
}

// fitExactly fits d.exact to the first symbols sent, and moves the clock of signal
// to match. Each round finds paths that stronger ones were hiding. It returns
// the least noise that a round left.
func (d *Decoder) fitExactly(signal *acquire.Signal, sent [][]complex64, symbols int, doppler float64) (noise float32) {
	const (
		rounds, progress              = 5, 0.8
		soundings, symbolsPerSounding = 48, 32
	)
	// Echoes of the symbols left out would hide those of the last ones fitted.
	sounded := symbols - acquire.MaxDelay
	if symbols >= len(sent[0]) {
		symbols, sounded = len(sent[0]), len(sent[0])
	}
	sent = d.openExact(sent, symbols, doppler)
	t, profile := &d.tools, d.front.Profile.Clone()
	d.exact.Converge(&t.Fading, &t.Residual, signal, sent)
	e := acquire.Evidence{Sent: sent, Windows: d.cut(sounded, soundingSymbols), Residual: &t.Residual, Model: &d.exact}
	e.Most, noise = min(symbols/symbolsPerSounding+1, soundings*(1+symbols/4096)), d.exact.TotalNoise()
	for range rounds {
		before, paths := noise, len(profile.Delays)
		d.exact.Subtract(&t.Residual, signal, sent)
		if !d.exact.Minds(t.Timing.Track(signal, &profile, e)) {
			break
		}
		d.exact.SetProfile(&profile)
		d.exact.Converge(&t.Fading, &t.Residual, signal, sent)
		if noise = min(noise, d.exact.TotalNoise()); noise > progress*before && len(profile.Delays) <= paths {
			break
		}
	}
	return noise
}

// leftByTaps returns the variance, summed over the antennas, that a tap at every whole
// delay near some paths leaves of a stretch, if each gain may move along a line. A few
// paths match a dense cluster only to about 30 dB, but these taps span all of it.
func leftByTaps(signal *acquire.Signal, sent [][]complex64, delays []float64) (noise float32) {
	const (
		tail, sweeps = 4, 8 // symbols of the pulse; rounds of Gauss-Seidel
		first, most  = 2 * acquire.MaxDelay, 768
	)
	n := min(most, len(sent[0])-2*first)
	var regressors [][]complex64
	slope := make([]complex64, n)
	kernel.Ramp(slope, complex(float32(1-n)/2, 0), 1)
	for lag := -first; lag <= first; lag++ {
		if slices.ContainsFunc(delays, func(delay float64) bool { return math.Abs(delay-float64(lag)) < tail }) {
			for _, row := range sent {
				x, sloped := row[first-lag:][:n], make([]complex64, n)
				kernel.Product(sloped, x, slope)
				regressors = append(regressors, x, sloped)
			}
		}
	}
	if 2*len(regressors) > n {
		return float32(math.Inf(1))
	}
	y := make([]complex64, n)
	for antenna := range signal.Samples {
		signal.Read(y, antenna, first)
		for range sweeps {
			for _, x := range regressors {
				project(y, x)
			}
		}
		noise += kernel.Energy(y) / float32(n-len(regressors))
	}
	return noise
}

// Subtract takes the last burst, which must have decoded, out of an untouched copy
// of its samples.
func (d *Decoder) Subtract(samples [][]complex64) {
	signal, sent := d.front.Signal.View(), d.last.encode()
	d.fitExactly(signal, sent, len(sent[0]), d.channel().Doppler())
	// The samples may have been mended since, so only the burst's own part is taken.
	var silence acquire.Signal
	silence.Copy(signal, len(sent[0]))
	silence.Silence()
	negative := &d.tools.Residual
	d.exact.Subtract(negative, &silence, sent)
	negative.Restore()
	for a, x := range negative.Samples {
		kernel.AddScaled(samples[a][:len(x)], x, 1)
	}
}
