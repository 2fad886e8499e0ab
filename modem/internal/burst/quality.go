package burst

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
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

// Below these SINRs, the power received is mostly noise, and doubtful anchors flatter the estimate.
const faintWords, weakLadder = 0.5, 3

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
	case d.last.plan == nil:
		d.measureHead(&m, passes)
	}
	m.SNR = decibels(m.signal*d.duty(), m.noise)
	return m.Quality
}

// A measurement is a Quality in the making.
type measurement struct {
	signal, noise float32
	Quality
}

// measureHead serves where no word can be relied on.
func (d *Decoder) measureHead(m *measurement, passes int) {
	f := &d.front
	d.tools.FitHead(&d.head, f)
	d.head.Remeasure(&d.tools.Residual, &f.Signal, f.Known, len(f.Known[0]))
	m.signal, m.noise = d.head.Power()+d.head.MeanError(), d.head.TotalNoise()
	if passes < 2 {
		return
	}
	// The rest of the burst may have faded otherwise.
	if received := d.signalPower(d.words.Best(), m.noise); received > faintWords*m.noise {
		m.signal = received
	} else if words := d.words.Channel(); words != nil {
		m.signal = words.Power() + words.MeanError()
	}
}

func (d *Decoder) measureWords(m *measurement, sent [][]complex64, passes int) {
	const weak = 2 // the SINR below which no path hides another
	symbols := simpleFit
	if passes > 1 || m.signal < faintWords*m.noise {
		symbols = costlyFit
	} else if len(d.head.Delays()) > 1 {
		symbols = echoingFit
	}
	if m.signal < weak*m.noise && symbols == costlyFit {
		m.noise = d.fitWeak(sent, symbols, m.Doppler)
	} else {
		m.noise = d.noiseUnder(sent, symbols, m.Doppler)
	}
	if m.DelaySpread = d.exact.DelaySpread(); symbols == costlyFit {
		m.signal, m.Doppler = d.exact.Power()+d.exact.MeanError(), d.exact.Doppler()
	}
	if symbols < len(sent[0]) && m.signal > faintWords*m.noise {
		m.signal = d.signalPower(sent, m.noise)
	}
}

func (d *Decoder) measureLadder(m *measurement, sent [][]complex64, passes int) {
	const (
		fewPaths = 3 // among more, some may still be hidden

		// SINRs. Above clear, an echo that the head could not show may be most of the
		// noise. Above spotless there is none.
		clear, spotless = 5, 3200
	)
	channel, symbols := &d.qam.Channel, simpleFit

	// settled measures the noise under the decoded symbols, with the equaliser's own estimate.
	// If that falls far, the estimate was made under the echoes of unknown symbols.
	settled := func(symbols int) bool {
		const far = 1.6
		before := m.noise
		channel.Remeasure(&d.tools.Residual, &d.front.Signal, sent, symbols)
		m.noise = channel.TotalNoise()
		return far*m.noise > before
	}
	switch paths := len(channel.Delays()); {
	case m.signal < weakLadder*m.noise:
		if settled(3 * echoingFit) {
			m.signal = d.signalPower(sent, m.noise)
			return
		}
		symbols = echoingFit
	case paths == 1 && (m.signal < clear*m.noise || m.signal > spotless*m.noise):
		return
	case paths > fewPaths:
		symbols = echoingFit
	case paths > 1 && passes > 1: // the anchors alone may not show a far echo
		// Up to 10 dB above capacity, it is noise that took the passes, not the estimate's error.
		r := d.last.plan.Ladder.Rung
		trusted := 10 * float32(math.Exp2(float64(r.Bits*r.In)/float64(r.Out)))
		if m.signal < trusted*m.noise && settled(echoingFit) && m.signal < trusted*m.noise {
			return
		}
	}
	m.noise = d.noiseUnder(sent, symbols, m.Doppler)
	m.DelaySpread = d.exact.DelaySpread()
}

// noiseUnder fits the first symbols sent, and returns what they leave.
func (d *Decoder) noiseUnder(sent [][]complex64, symbols int, doppler float64) float32 {
	const dense, strong = 4, 100 // paths; SNR
	signal := d.front.Signal.View()
	noise := d.fitExactly(signal, sent, symbols, doppler)
	if len(d.exact.Delays()) >= dense && d.exact.Power() > strong*noise {
		noise = min(noise, leftByTaps(signal, sent, d.exact.Delays()))
	}
	return noise
}

// duty returns the share of a word that is not its guard.
func (d *Decoder) duty() float32 {
	shape := d.last.scheme.Shape()
	return float32(shape.Symbols) / float32(shape.Samples())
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
	passed := float32(1 - f.Signal.Pulse().Rolloff/4)
	return received / passed / max(energy, 1)
}

// channel returns the estimate that the last burst's demodulator has, or the head's.
func (d *Decoder) channel() *estimate.Channel {
	if d.last.plan != nil {
		return &d.qam.Channel
	}
	return &d.head
}
