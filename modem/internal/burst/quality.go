package burst

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/pulse"
)

// Quality is what a burst showed of its channel.
type Quality struct {
	SNR         float64 // dB: mean energy per symbol over the noise density
	Doppler     float64 // fd·Ts
	DelaySpread float64 // RMS, in symbols
}

func decibels(signal, noise float32) float64 {
	return 10 * math.Log10(min(max(float64(signal/(noise+1e-30)), 1e-3), 1e6))
}

// The symbols to fit again: few where the burst has been cheap so far.
const simpleFit, echoingFit, costlyFit = 700, 1400, 12_000

// quality measures the last burst, which took so many passes. What the paths of a
// strong one leave unexplained is mostly echoes and fading, until the decoded symbols
// have been fitted closely and taken away.
func (d *Decoder) quality(passes int) Quality {
	channel := d.channel()
	m := measurement{channel.Power() + channel.MeanError(), channel.TotalNoise(), Quality{Doppler: channel.Doppler(), DelaySpread: channel.DelaySpread()}}
	switch sent := d.last.sent; {
	case sent != nil && d.last.plan != nil:
		d.measureLadder(&m, sent, passes)
	case sent != nil:
		d.measureWords(&m, sent, passes)
	case d.last.plan == nil && passes > 0 && d.words.Strong():
		d.measureWords(&m, d.words.Best(), passes)
	}
	m.SNR = decibels(m.signal*d.duty(), m.noise)
	return m.Quality
}

// A measurement is a Quality in the making.
type measurement struct {
	signal, noise float32
	Quality
}

func (d *Decoder) measureWords(m *measurement, sent [][]complex64, passes int) {
	const weak = 0.5 // the SINR below which received power is mostly noise
	symbols := simpleFit
	if passes > 1 || m.signal < weak*m.noise {
		symbols = costlyFit
	} else if len(d.head.Delays()) > 1 {
		symbols = echoingFit
	}
	m.noise = d.fitExactly(d.front.Signal.View(), sent, symbols, m.Doppler)
	if m.DelaySpread = d.exact.DelaySpread(); symbols == costlyFit {
		m.signal, m.Doppler = d.exact.Power()+d.exact.MeanError(), d.exact.Doppler()
	}
	if symbols < len(sent[0]) && m.signal > weak*m.noise {
		m.signal = d.signalPower(sent, m.noise)
	}
}

func (d *Decoder) measureLadder(m *measurement, sent [][]complex64, passes int) {
	const (
		fewPaths = 3 // among more, some may still be hidden

		// SINRs. Below weak, doubtful anchors flatter the estimate. Above clear, an echo
		// that the head could not show may be most of the noise. Above spotless there is none.
		weak, clear, spotless = 1, 5, 3200
	)
	channel, symbols := &d.qam.Channel, simpleFit
	switch paths := len(channel.Delays()); {
	case m.signal < weak*m.noise:
		channel.Remeasure(&d.tools.Residual, &d.front.Signal, sent[0], 3*echoingFit)
		m.noise = channel.TotalNoise()
		m.signal = d.signalPower(sent, m.noise)
		return
	case paths == 1 && (m.signal < clear*m.noise || m.signal > spotless*m.noise):
		return
	case paths > fewPaths:
		symbols = echoingFit
	case paths > 1:
		// The equaliser's own estimate will do, unless the noise is so low that it might be
		// that estimate's error. After one pass it has seen only the anchors.
		trusted := float32(25)
		if passes > 1 {
			trusted = max(trusted, 4*float32(int(1)<<d.last.plan.Ladder.Bits))
		}
		if m.signal < trusted*m.noise {
			channel.Remeasure(&d.tools.Residual, &d.front.Signal, sent[0], echoingFit)
			if m.noise = channel.TotalNoise(); m.signal < trusted*m.noise {
				return
			}
		}
	}
	m.noise = d.fitExactly(d.front.Signal.View(), sent, symbols, m.Doppler)
	m.DelaySpread = d.exact.DelaySpread()
}

// duty returns the share of a word that is not its guard.
func (d *Decoder) duty() float32 {
	shape := d.last.scheme.Shape()
	return float32(shape.Symbols) / float32(shape.Samples())
}

// fitExactly fits d.exact to the first symbols sent, and moves the clock of signal
// to match. Each round finds paths that stronger ones were hiding. It returns
// the least noise that a round left.
func (d *Decoder) fitExactly(signal *acquire.Signal, sent [][]complex64, symbols int, doppler float64) (noise float32) {
	const (
		rounds, progress              = 5, 0.8
		soundings, symbolsPerSounding = 48, 32
		turn                          = 0.04 // the cycles of Doppler in a window
		shortest, usual               = 6, 24
	)
	// Echoes of the symbols left out would hide those of the last ones fitted.
	sounded := symbols - acquire.MaxDelay
	if symbols >= len(sent[0]) {
		symbols, sounded = len(sent[0]), len(sent[0])
	}
	sent = slices.Clone(sent)
	for m := range sent {
		sent[m] = sent[m][:symbols]
	}
	cut := func(symbols, size int) []acquire.Window {
		d.windows = d.windows[:0]
		for start := 0; start < symbols; start += size {
			d.windows = append(d.windows, acquire.Window{Start: start, Length: min(size, symbols-start)})
		}
		return d.windows
	}
	d.last.fitted = true
	t, profile := &d.tools, d.front.Profile.Clone()
	d.exact.Reset(len(signal.Samples), len(sent), cut(symbols, int(max(turn/max(doppler, turn/usual), shortest))))
	if d.last.plan != nil {
		d.exact.Adopt(&d.qam.Channel)
	}
	d.exact.SetProfile(&profile)
	d.exact.Converge(&t.Fading, &t.Residual, signal, sent)
	noise = d.exact.TotalNoise()
	for range rounds {
		before, paths := noise, len(profile.Delays)
		d.exact.Subtract(&t.Residual, signal, sent)
		e := acquire.Evidence{Sent: sent, Windows: cut(sounded, usual), Most: symbols/symbolsPerSounding + 1, Residual: &t.Residual, Model: &d.exact}
		if e.Most = min(e.Most, soundings*(1+symbols/4096)); !d.exact.Minds(t.Timing.Track(signal, &profile, e)) {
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

// signalPower returns the power that arrives from symbols of unit power, over all of
// a burst. It is what arrives beyond the noise.
func (d *Decoder) signalPower(sent [][]complex64, noise float32) float32 {
	const size = 24
	glimpses := max(96, len(sent[0])/200)
	var y [size]complex64
	var received, energy float32
	f := &d.front
	for i := range glimpses {
		at := (len(sent[0]) - size) * i / (glimpses - 1)
		var sending float32
		for _, x := range sent {
			sending += kernel.Energy(x[at:][:size])
		}
		if sending < size*3/4 {
			continue
		}
		energy += sending
		for antenna := range f.Signal.Samples {
			for _, phase := range [...]float64{0, 0.5} {
				f.Signal.Read(y[:], antenna, float64(at)+phase)
				received += kernel.Energy(y[:]) / 2
			}
		}
		received -= size * noise
	}
	// The matched filter passes only this much of the signal's power.
	const passed = 1 - pulse.Rolloff/4
	return received / passed / max(energy, 1)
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
		cx.AddScaled(samples[a][:len(x)], x, 1)
	}
}

// channel returns the estimate that the last burst's demodulator has, or the head's.
func (d *Decoder) channel() *estimate.Channel {
	if d.last.plan != nil {
		return &d.qam.Channel
	}
	return &d.head
}
