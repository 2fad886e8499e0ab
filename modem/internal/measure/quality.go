// Package measure reads an attempt at a burst, and tells what its channel was like and
// what else its samples hold.
package measure

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/cancel"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/mend"
)

// A Meter holds scratch space. The zero value is ready to use.
type Meter struct {
	estimator estimate.Estimator
	channel   estimate.Channel // of the last fit
	windows   []acquire.Window
	canceller cancel.Canceller
}

// A Report is what a burst showed.
type Report struct {
	SNR         float64 // dB: mean energy per symbol over the noise density
	EVM         float64 // RMS, as a share
	Signal      float64 // dB: mean power at one antenna, at the scale of the capture
	DelaySpread float64 // RMS, in symbols
	Separation  float64 // of two streams, from 0 to 1

	// Doppler is fd·Ts, or 0 if the burst is too short to show it. RoughDoppler is how fast
	// the gains moved in any case, which may be several times off in one burst.
	Doppler, RoughDoppler float64

	// Removed is the interference that was taken out. SNR counts what that costs as noise.
	Removed cancel.Removed

	// The rest is set only for a burst that decoded.

	// Intact is the symbol up to which the samples bear the message out. Where samples
	// were lost it lies before the end, and the next burst may too.
	Intact   int
	Residual Residual
}

// levels is a Report in the making. Powers are summed over the receive antennas.
type levels struct {
	signal, noise        float32
	doppler, delaySpread float64
	span                 float64 // the symbols over which doppler was measured
}

func levelsOf(h *estimate.Channel) levels {
	times := h.Times()
	return levels{
		signal: h.Power() + h.MeanError(), noise: h.TotalNoise(),
		doppler: h.Doppler(), delaySpread: h.DelaySpread(), span: times[len(times)-1] - times[0],
	}
}

// How many symbols are fitted again: few where the burst has been cheap so far.
const (
	shortFit  = 700
	mediumFit = 1400
	longFit   = 12_000
)

// Below this SINR, the power received is mostly noise.
const faintSINR = 0.5

// Quality measures an attempt. What the paths of a strong burst leave unexplained is mostly
// echoes and fading, until the decoded symbols have been fitted closely and taken away.
func (m *Meter) Quality(a *attempt.Attempt) Report {
	var sent [][]complex64
	switch {
	case a.Clean && !a.Clipped(): // the decisions are right but for a rare parity bit, and much quicker to get
		sent = a.Detector.Decided()
	case a.Done || a.Soft.Reliable:
		sent = a.Sent()
	}
	var l levels
	var removed cancel.Removed
	if a.Input.Cancel.Any() {
		a, l, removed = m.cleanedBy(a, sent)
	}
	levelled := a.Sync.Signal.Fork()
	stepped := mend.LevelSteps(&levelled, a.Words.Occupied(a.Sync.Slots)) || levelled.Levelled()
	switch {
	case l.noise > 0: // measured with the cleaning
	case stepped:
		l = m.acrossSteps(a, levelled, sent)
	case a.Soft.Equalised != nil:
		l = m.fromEqualiser(a, sent)
	case sent != nil:
		l = m.fromWords(a, sent)
	default:
		l = m.fromPreamble(a)
	}

	r := Report{Removed: removed, RoughDoppler: l.doppler, DelaySpread: l.delaySpread}
	if a.Done {
		stretches := fitStretches(&a.Sync, sent)
		if !stepped {
			l.noise = stretches.meanNoise(l.noise)
		}
		r.Residual = stretches.residual(&a.Sync, l.doppler)
		r.Intact = intact(&a.Sync, sent, l.signal/l.noise*float32(len(levelled.Samples)))
	}
	if len(a.Soft.Equalised) > 1 {
		r.Separation = a.Channel.Separation()
	}
	if dopplerIsKnown(a, l) {
		r.Doppler = l.doppler
	}
	shape := a.Input.Scheme.Shape()
	signal := float64(l.signal) * float64(shape.Symbols) / float64(shape.Samples()) // a word's guard is silent
	scale := float64(levelled.Scale(0))
	noise := float64(l.noise+1e-30) + signal*cost(removed)
	r.SNR = numeric.Decibels(min(max(signal/noise, 1e-3), 1e6))
	r.EVM = evm(a, sent, numeric.Ratio(r.SNR))
	r.Signal = numeric.Decibels(max(signal, 1e-12) * scale * scale / float64(len(levelled.Samples)))
	return r
}

// dopplerIsKnown reports whether a burst has shown its Doppler spread, to a factor of about 2.
//
// A gain that passes close by 0 along a straight line seems to have 0.8 cycles of it, however
// slow the fading. And in a burst that fails, wrong decisions make the gains move.
func dopplerIsKnown(a *attempt.Attempt, l levels) bool {
	const leastCycles, agreement = 1, 2
	if l.doppler*l.span < leastCycles {
		return false
	}
	byPreamble := a.PreambleChannel.Doppler()
	return a.Done || l.doppler < agreement*byPreamble && byPreamble < agreement*l.doppler
}

// acrossSteps measures a burst whose gain steps, given its signal with the steps levelled.
// Signal and noise are each the mean over all of it, at the level of its start.
func (m *Meter) acrossSteps(a *attempt.Attempt, levelled acquire.Signal, sent [][]complex64) levels {
	sync := a.Sync
	sync.Signal = levelled
	m.estimator.FromKnown(&m.channel, sync)
	if sent == nil {
		sent = sync.Known
	} else {
		sync, _ = m.fit(sync, nil, sent, len(sent[0]), levelsOf(&m.channel))
	}
	m.estimator.Refine(&m.channel, &sync.Signal, sent)
	l := levelsOf(&m.channel)
	l.signal, l.noise = m.channel.MeanLevels(levelled.Scale(0))
	return l
}

// fromEqualiser starts from an estimate over the whole burst, and fits the symbols sent, if
// they are known, where that estimate may have taken echoes for noise.
func (m *Meter) fromEqualiser(a *attempt.Attempt, sent [][]complex64) levels {
	const (
		fewPaths = 3 // among more, some may still be hidden

		weakSINR     = 3    // below it, doubtful anchors flatter the estimate
		echoSINR     = 5    // above it, an echo that the preamble could not show may be most of the noise
		spotlessSINR = 3200 // above it, there is none
	)
	l := levelsOf(a.Channel)
	if sent == nil {
		return l
	}
	// remeasure takes the noise under the symbols sent, and reports whether it held. If it
	// falls far, the estimate was made under the echoes of unknown symbols.
	remeasure := func(symbols int) (held bool) {
		const far = 1.6
		before := l.noise
		l.noise = m.estimator.NoiseUnder(a.Channel, &a.Sync.Signal, sent, symbols)
		return far*l.noise > before
	}
	symbols, paths := shortFit, len(a.Channel.Delays())
	switch {
	case l.signal < weakSINR*l.noise:
		if remeasure(3 * mediumFit) {
			l.signal = signalPower(&a.Sync.Signal, sent, l.noise)
			return l
		}
		symbols = mediumFit
	case a.Clipped(): // the passes took the clipping for noise, and left it out of the signal
		_, l.noise = m.fit(a.Sync, a.Channel, sent, mediumFit, l)
		l.signal, l.delaySpread = signalPower(&a.Sync.Signal, sent, l.noise), m.channel.DelaySpread()
		return l
	case paths == 1 && (l.signal < echoSINR*l.noise || l.signal > spotlessSINR*l.noise):
		return l
	case a.Channel.Lone() && !m.hidesEcho(a, sent):
		return l
	case paths > fewPaths:
		symbols = mediumFit
	case paths > 1 && a.Passes > 1: // the anchors alone may not show a far echo
		// Up to 10 dB above capacity, it is noise that took the passes, not the estimate's error.
		bits := float64(a.Input.Header.PayloadLength()) / float64(len(a.Soft.Equalised)*len(a.Soft.Equalised[0]))
		trusted := 10 * float32(math.Exp2(bits))
		if l.signal < trusted*l.noise && remeasure(mediumFit) && l.signal < trusted*l.noise {
			return l
		}
	}
	var from *estimate.Channel
	if len(sent) > 1 { // from nothing, the streams leak into each other for many rounds
		from = a.Channel
	}
	_, l.noise = m.fit(a.Sync, from, sent, symbols, l)
	l.delaySpread = m.channel.DelaySpread()
	return l
}

// fromWords fits words that are known or reliable, since their detector keeps no estimate
// of the paths themselves.
func (m *Meter) fromWords(a *attempt.Attempt, sent [][]complex64) levels {
	l := levelsOf(a.PreambleChannel)
	symbols := shortFit
	if a.Passes > 1 || l.signal < faintSINR*l.noise {
		symbols = longFit
	} else if len(a.PreambleChannel.Delays()) > 1 {
		symbols = mediumFit
	}
	_, l.noise = m.fit(a.Sync, nil, sent, symbols, l)
	fitted := levelsOf(&m.channel)
	l.delaySpread = fitted.delaySpread
	if symbols == longFit {
		fitted.noise = l.noise
		l = fitted
	}
	if symbols < len(sent[0]) && l.signal > faintSINR*l.noise {
		l.signal = signalPower(&a.Sync.Signal, sent, l.noise)
	}
	return l
}

// fromPreamble serves where no word can be relied on.
func (m *Meter) fromPreamble(a *attempt.Attempt) levels {
	l, sync := levelsOf(a.PreambleChannel), a.Sync
	m.estimator.FromKnown(&m.channel, sync)
	l.signal = levelsOf(&m.channel).signal
	l.noise = m.estimator.NoiseUnder(&m.channel, &sync.Signal, sync.Known, len(sync.Known[0]))
	if a.Passes < 2 {
		return l
	}
	// The rest of the burst may have faded otherwise.
	received := signalPower(&sync.Signal, a.Sent(), l.noise)
	if received > faintSINR*l.noise {
		l.signal = received
	} else if !a.Channel.Empty() {
		l.signal = levelsOf(a.Channel).signal
	}
	return l
}

// signalPower returns the power that arrives from symbols of unit power, over all of
// a burst. It is what arrives beyond the noise.
func signalPower(signal *acquire.Signal, sent [][]complex64, noise float32) float32 {
	const size = 24
	glimpses := max(96, len(sent[0])/200)
	var y [size]complex64
	var received, energy float32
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
		for antenna := range signal.Samples {
			for _, phase := range [...]float64{0, 0.5} {
				signal.Read(y[:], antenna, float64(at)+phase)
				received += kernel.Energy(y[:]) / 2
			}
		}
		received -= size * noise
	}
	// The matched filter passes only this much of the signal's power.
	passed := float32(1 - signal.Pulse().Rolloff/4)
	return received / passed / max(energy, 1)
}
