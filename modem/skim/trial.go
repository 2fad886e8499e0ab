package skim

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// A lead gives the symbol rate only roughly, and not the pulse. So a new channel is on
// trial: it keeps its samples while a first receiver scouts for a burst. That burst is
// decoded with each likely waveform, and the best then reads all that was kept.

const (
	// After maxFailures bursts that no waveform decodes, the best of them will have to do.
	maxFailures = 3

	// crystalError is how far a sender's clock may be from the recorder's, as a share.
	crystalError = 60e-6

	// A waveform with one digit more must give an SNR that is higher by digitCost dB.
	digitCost = 0.02
)

type trial struct {
	lead     lead
	kept     [][]complex64 // from the channel's origin
	from     int           // where in kept the scout started
	fed      int           // and how far it has come
	verdicts []verdict     // the best on each burst so far
}

// A verdict is how a waveform did on a burst.
type verdict struct {
	waveform modem.Waveform
	decoded  bool
	merit    float64 // dB
}

func compareVerdicts(a, b verdict) int {
	if a.decoded != b.decoded {
		if a.decoded {
			return 1
		}
		return -1
	}
	return cmp.Compare(a.merit, b.merit)
}

// beginTrial puts a new channel on trial.
func (c *channel) beginTrial(l lead) {
	before := preambleSymbols
	if longest := phy.LongestPreamble(); l.preamble == longest.Unit {
		before += longest.Symbols()
	}
	from := max(c.index(l.start-c.span(before)), 0)
	c.trial = &trial{lead: l, kept: make([][]complex64, c.config.Antennas), from: from, fed: from}
	c.expect(l)
}

// index returns where a sample of the stream lies among those of the channel.
func (c *channel) index(sample int64) int {
	return int(float64(sample-c.origin) * c.filter.Rate / c.config.SampleRate)
}

// try takes samples while the channel is on trial. If they settle it, it appends all the
// bursts so far.
func (c *channel) try(dst []modem.Burst, samples [][]complex64) []modem.Burst {
	t := c.trial
	for a, x := range samples {
		t.kept[a] = append(t.kept[a], x...)
	}
	if end := len(t.kept[0]); end > t.fed {
		c.judge(c.receiver.Append(nil, cut(t.kept, t.fed, end)))
		t.fed = end
	}
	if len(t.verdicts) == 0 {
		c.forgetOldest()
		return dst
	}
	best := slices.MaxFunc(t.verdicts, compareVerdicts)
	if best.decoded || len(t.verdicts) >= maxFailures || c.idle() {
		return c.settle(dst, best.waveform)
	}
	return dst
}

// forgetOldest bounds the samples kept by a trial that leads keep open, but in which no
// header is ever read. It leaves room for the longest burst.
func (c *channel) forgetOldest() {
	t := c.trial
	enough := c.length(modem.MaxSymbols + 2*phy.LongestPreamble().Symbols())
	if len(t.kept[0]) < 2*enough {
		return
	}
	drop := enough / 4 * 4 // a whole number of the stream's samples
	for a, x := range t.kept {
		t.kept[a] = x[:copy(x, x[drop:])]
	}
	c.origin += c.inputSamples(drop)
	t.from -= drop
	t.fed -= drop
}

// endTrial settles the channel at the end of the stream, if it has heard any burst.
func (c *channel) endTrial(dst []modem.Burst) []modem.Burst {
	c.judge(c.receiver.Flush(nil))
	if len(c.trial.verdicts) == 0 {
		return dst
	}
	return c.settle(dst, slices.MaxFunc(c.trial.verdicts, compareVerdicts).waveform)
}

// judge adds the best verdict on each of the scout's bursts, until one decodes.
func (c *channel) judge(bursts []modem.Burst) {
	t := c.trial
	for _, b := range bursts {
		b.Sample += int64(t.from)
		c.rememberBurst(c.inStream(b, c.origin))
		if slices.ContainsFunc(t.verdicts, func(v verdict) bool { return v.decoded }) {
			continue
		}
		const marginSymbols = 300
		margin := c.length(marginSymbols)
		samples := cut(t.kept, int(b.Sample)-margin, int(b.Sample+b.Samples)+margin)

		l := t.lead
		l.centre += b.CFO
		if b.Trace != nil {
			const timingError = 0.1 // symbols, from end to end
			symbols := float64(b.Samples) * l.rate / c.filter.Rate
			l.rate *= 1 + b.Trace.ClockPPM/1e6
			l.rateError = min(l.rateError, timingError/symbols)
		}
		var verdicts []verdict
		for _, w := range l.waveforms() {
			verdicts = append(verdicts, c.weigh(w, samples))
		}
		t.verdicts = append(t.verdicts, slices.MaxFunc(verdicts, compareVerdicts))
	}
}

// weigh decodes the samples of one burst with a waveform.
func (c *channel) weigh(w modem.Waveform, samples [][]complex64) verdict {
	v := verdict{waveform: w, merit: math.Inf(-1)}
	receiver, err := c.newReceiver(c.configFor(w))
	if err != nil {
		return v
	}
	for _, b := range receiver.Flush(receiver.Append(nil, samples)) {
		this := verdict{w, b.Err == nil, b.SNR - digitCost*float64(numeric.Digits(cmp.Or(w.Bandwidth, w.SymbolRate)))}
		if compareVerdicts(this, v) > 0 {
			v = this
		}
	}
	return v
}

// configFor returns the scout's settings with another waveform.
func (c *channel) configFor(w modem.Waveform) modem.ReceiverConfig {
	config := c.config
	w.SampleRate, w.Antennas = config.SampleRate, config.Antennas
	config.Waveform, config.Trace = w, false
	return config
}

// settle ends the trial, and appends the bursts in the samples that it kept.
func (c *channel) settle(dst []modem.Burst, w modem.Waveform) []modem.Burst {
	config := c.configFor(w)
	receiver, err := c.newReceiver(config)
	if err != nil {
		c.trial.verdicts = nil
		return dst
	}
	kept := c.trial.kept
	c.config = config
	c.receiver = receiver
	c.trial = nil
	return receiver.Append(dst, kept)
}

// cut returns the samples from ≤ n < to of each antenna, as far as there are any.
func cut(x [][]complex64, from, to int) (part [][]complex64) {
	for _, samples := range x {
		end := min(max(to, 0), len(samples))
		part = append(part, samples[min(max(from, 0), end):end])
	}
	return part
}

// waveforms returns those that suit a lead, the roundest first: for either pulse, the
// roundest setting that its rate allows, and one that is as close as a crystal.
func (l lead) waveforms() (all []modem.Waveform) {
	offset := numeric.RoundWithin(l.centre, l.rate/100)
	for _, tolerance := range []float64{3*l.rateError + crystalError, crystalError} {
		bandwidth := likelySetting(l.rate/modem.SymbolRateFor(1), tolerance)
		for _, w := range []modem.Waveform{
			{SymbolRate: likelySetting(l.rate, tolerance), Offset: offset},
			{SymbolRate: modem.SymbolRateFor(bandwidth), Bandwidth: bandwidth, Offset: offset},
		} {
			if !slices.Contains(all, w) {
				all = append(all, w)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b modem.Waveform) int {
		return numeric.Digits(cmp.Or(a.Bandwidth, a.SymbolRate)) - numeric.Digits(cmp.Or(b.Bandwidth, b.SymbolRate))
	})
	return all
}

// likelySetting returns the round number within some share of v, if it is too round to lie
// there by chance. Otherwise it only drops the digits that mean nothing.
func likelySetting(v, tolerance float64) float64 {
	const chance, precision = 0.3, 10e-6
	round := numeric.RoundWithin(v, tolerance*v)
	step := math.Pow10(int(math.Floor(math.Log10(round))) + 1 - numeric.Digits(round))
	if 2*tolerance*v < chance*step {
		return round
	}
	return numeric.RoundWithin(v, precision*v)
}
