// Package analyser is a vector signal analyser for bursts whose content is known.
// It makes the burst again, fits the channel and the radios' faults to what was
// heard, and keeps what is left.
//
// It works on the source's own samples and shares no estimator with the receiver, so
// it sees what the receiver removes or cannot follow. It reads the first antenna.
package analyser

import (
	"math"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	// Oversampling is the samples per symbol after the matched filter, and so the
	// taps per symbol of a channel.
	Oversampling = 2

	// sentOversampling is the samples per symbol at which a burst is made again. It
	// leaves room for an amplifier's third and fifth orders.
	sentOversampling = 4

	// filterReach is half the length of the matched filter, in symbols.
	filterReach = 14
)

// An Analyser measures bursts of one stream. It is not safe for concurrent use,
// but that another goroutine may read the source that [Analyser.Tap] returns.
type Analyser struct {
	bands map[modem.Waveform]*band
}

// A band is what serves the bursts of one waveform.
type band struct {
	history     *history
	heardFilter *dsp.Interpolator
	sentFilter  *dsp.Interpolator
}

// New returns an analyser for the stream that a receiver with these settings reads.
func New(c modem.ReceiverConfig) (*Analyser, error) {
	const leastRolloff = 0.1
	first, err := c.Waveform.Complete()
	if err != nil {
		return nil, err
	}
	a := &Analyser{bands: map[modem.Waveform]*band{}}
	for _, w := range append([]modem.Waveform{first}, c.Others...) {
		w.SampleRate, w.Antennas = first.SampleRate, first.Antennas
		w, err = w.Complete()
		if err != nil {
			return nil, err
		}
		history, err := newHistory(w, c.MaxCFO)
		if err != nil {
			return nil, err
		}
		rolloff := max(w.Width()/w.SymbolRate-1, leastRolloff)
		filter := matchedFilter(rolloff, sentOversampling)
		a.bands[w] = &band{history, filter, filter}
		if history.perSymbol != sentOversampling {
			a.bands[w].heardFilter = matchedFilter(rolloff, history.perSymbol)
		}
	}
	return a, nil
}

// matchedFilter returns a root raised cosine with a gain of 1 at the carrier. Its
// noise bandwidth is one symbol rate.
func matchedFilter(rolloff float64, perSymbol int) *dsp.Interpolator {
	return dsp.NewInterpolator(func(t float64) float64 {
		symbols := t / float64(perSymbol)
		taper := math.Cos(math.Pi / 2 * math.Pow(symbols/filterReach, 2))
		return dsp.RootRaisedCosine(symbols, rolloff) * taper / float64(perSymbol)
	}, filterReach*perSymbol)
}

// Tap returns src, with a copy of its latest samples kept for the analyser. The
// receiver must read from it.
func (a *Analyser) Tap(src modem.Source) modem.Source { return tap{src, a.bands} }

// Release frees the samples that lie well before a burst. Call it after each one.
func (a *Analyser) Release(b modem.Burst) {
	for _, band := range a.bands {
		band.history.release(b.Sample)
	}
}

// A Measurement is what one burst shows. Powers are relative to full scale.
type Measurement struct {
	Signal float64 // mean power while the burst lasts
	Noise  float64 // power in one symbol rate, of what neither the channel nor a fault explains

	// Error is the power that the channel alone leaves unexplained, over that which
	// it explains. Its root is the EVM behind an ideal equaliser.
	Error float64

	// Quiet is the power in one symbol rate on the quieter side of the burst, or 0. Noise
	// well above it came with the signal.
	Quiet float64

	Depth  float64 // the variance of the channel's level, in dB²
	Spread float64 // of its delays: symbols, RMS

	Track  Track
	Faults Faults
	Event  Event // the zero value if the burst runs evenly
}

// SNR returns Es/N0 in dB.
func (m *Measurement) SNR() float64 { return Decibels(m.Signal / m.Noise) }

// Decibels is [numeric.Decibels] down to −200 dB, so that silence gives a finite figure.
func Decibels(ratio float64) float64 { return numeric.Decibels(max(ratio, 1e-20)) }

// A Sender writes one burst.
type Sender func(*modem.Transmitter) error

// remake returns the samples that send writes, one slice for each transmit antenna.
func remake(w modem.Waveform, mode *modem.Mode, send Sender) ([][]complex64, error) {
	w.SampleRate = sentOversampling * w.SymbolRate
	w.Offset = 0
	w.Antennas = mode.Shape().Antennas
	var sent modem.Buffer
	transmitter, err := modem.NewTransmitter(&sent, w)
	if err != nil {
		return nil, err
	}
	err = send(transmitter)
	return sent.Samples, err
}

// Measure compares a burst with what send writes. It reports false if the samples
// are no longer held or end too soon, or if there is nothing to compare them with.
func (a *Analyser) Measure(b modem.Burst, send Sender) (*Measurement, bool) {
	return a.measure(b, send, nil)
}

// Examine measures a burst of unknown content from its trace. Of one that failed it
// trusts only the preamble and the words, which bear far more noise than QAM symbols do.
func (a *Analyser) Examine(b modem.Burst) (*Measurement, bool) {
	return a.measure(b, func(t *modem.Transmitter) error { return t.Resend(b) }, b.Guessed())
}

func (a *Analyser) measure(b modem.Burst, send Sender, guessed [][2]int) (*Measurement, bool) {
	band := a.bands[b.Waveform]
	sent, err := remake(b.Waveform, b.Mode, send)
	if err != nil || len(sent) == 0 || band == nil {
		return nil, false
	}
	if b.Mode.IsBrief() {
		return fromTrace(b, meanPower(sent[0]))
	}
	symbols := len(sent[0]) / sentOversampling
	heard, ok := band.history.cut(b, symbols)
	if !ok {
		return nil, false
	}
	dc := heard.removeDC()
	y := heard.filtered(band.heardFilter, heard.samples)
	if kernel.Energy(y) == 0 {
		return nil, false
	}
	r := &reference{samples: sent, filter: band.sentFilter, clock: b.ClockPPM / 1e6, length: len(y)}
	r.distrust(guessed)
	if b.Trace != nil {
		r.clock = b.Trace.ClockPPM / 1e6
	}
	if b.Trace != nil && b.Trace.Mirrored {
		r.mirror()
	}
	f := newFit(y, r)
	turn := f.converge()
	heard.retune(turn * Oversampling)
	dsp.Rotate(y, y, 0, -turn)

	m := &Measurement{Error: f.noise() * r.known() / energy(f.model()), Quiet: band.quiet(b)}
	m.Faults = f.removeFaults(heard, band.heardFilter)
	m.Faults.equations.restore(termDC, dc)
	m.Noise = f.noise()
	m.Signal = f.signalPower()
	m.Track = f.track(heard, b.Waveform.SymbolRate)
	m.Faults.residue = f.residue(y, heard.carrier)
	course := f.course(y, heard)
	m.Depth, m.Spread = course.depth(), course.spread
	m.Event = course.event()
	return m, true
}

// fromTrace takes the receiver's word for a brief burst, which was sent with some power.
// Such a burst is too narrow and too weak to show echoes or the radios' faults.
func fromTrace(b modem.Burst, power float64) (*Measurement, bool) {
	if b.Trace == nil || len(b.Trace.Times) < 2 {
		return nil, false
	}
	m := &Measurement{Signal: numeric.Ratio(b.Signal), Noise: numeric.Ratio(b.Noise), Error: numeric.Ratio(-b.SNR)}
	m.Track.CFO = b.Waveform.Offset + b.CFO
	var levels sum
	for i, gain := range b.Trace.Taps[0] {
		row := make([]complex64, Taps)
		row[Reach] = gain * complex(float32(1/math.Sqrt(power)), 0)
		m.Track.Rows = append(m.Track.Rows, row)
		m.Track.Times = append(m.Track.Times, float64(b.Sample)/b.Waveform.SampleRate+b.Trace.Times[i])
		levels.add(Decibels(cx.Norm128(complex128(gain))), 1)
	}
	if b.RoughDoppler > 0 {
		m.Depth = levels.deviation() * levels.deviation()
	}
	return m, true
}

// quiet returns the lesser of the powers before and after a burst, or 0 if neither is held.
func (band *band) quiet(b modem.Burst) (least float64) {
	const gap, symbols = 16, 96
	perSymbol := b.Waveform.SampleRate / b.Waveform.SymbolRate
	for _, start := range []int64{b.Sample - int64((gap+symbols)*perSymbol), b.Sample + b.Samples + int64(gap*perSymbol)} {
		side, ok := band.history.cut(modem.Burst{Sample: start, CFO: b.CFO}, symbols)
		if !ok || start <= 0 {
			continue
		}
		side.removeDC()
		power := meanPower(side.filtered(band.heardFilter, side.samples))
		if least == 0 || power < least {
			least = power
		}
	}
	return least
}
