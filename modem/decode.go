package modem

import (
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/attempt"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/combine"
	"github.com/pilotless-sdr/pilotless/modem/internal/measure"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/schedule"
)

// A decoder turns the samples of one burst into a Burst. It is the
// [schedule.Decoder] of a Receiver, which keeps one for each job under way.
type decoder struct {
	config           ReceiverConfig
	samplesPerSymbol int // after the tuner
	stages           *burst.Decoder
	meter            measure.Meter
	attempt          *attempt.Attempt // of the last Decode, for Subtract
}

// newDecoders returns a maker of decoders that share one matched filter.
func newDecoders(c ReceiverConfig, samplesPerSymbol int) func() schedule.Decoder[Burst] {
	filter := acquire.NewFilter(c.pulse(), samplesPerSymbol)
	return func() schedule.Decoder[Burst] {
		return &decoder{config: c, samplesPerSymbol: samplesPerSymbol, stages: burst.NewDecoder(filter, c.Decoder)}
	}
}

// sureAgreement is what a header that makes no sense must reach to be reported.
// Most of the false headers that pass a 16-bit CRC fit the samples loosely.
const sureAgreement = 0.9

func (d *decoder) ReadHeader(samples [][]complex64, t acquire.Timing, preamble *phy.Preamble) (burst.Lock, bool) {
	lock, ok := d.stages.ReadHeader(samples, t, preamble)
	if !ok {
		return lock, false
	}
	_, err := d.modeOf(lock)
	return lock, err == nil || lock.Agreement >= sureAgreement
}

func (d *decoder) Symbols(lock burst.Lock) int {
	mode, err := d.modeOf(lock)
	if err != nil {
		return lock.Preamble.Symbols()
	}
	_, symbols := mode.scheme().Extent(lock.Header)
	return symbols
}

// modeOf returns the mode of a burst, if this receiver can decode it.
func (d *decoder) modeOf(lock burst.Lock) (*Mode, error) {
	h := lock.Header
	mode := d.config.Custom
	if mode == nil || mode.row.ID != h.Mode {
		mode = nil
		for _, m := range modes {
			if m.row.ID == h.Mode {
				mode = m
			}
		}
	}
	switch {
	case h.Version != framing.Version:
		return nil, fmt.Errorf("%w: unknown format version %d", ErrUnknown, h.Version)
	case !Kind(h.Kind).known():
		return nil, fmt.Errorf("%w: unknown kind of packet %d", ErrUnknown, h.Kind)
	}
	var preamble *phy.Preamble
	if mode != nil {
		preamble, _ = mode.scheme().Extent(h)
	}
	switch {
	case h.Mode == phy.CustomID && (mode == nil || preamble != lock.Preamble):
		return nil, ErrCustom
	case mode == nil || preamble != lock.Preamble:
		return nil, fmt.Errorf("%w: unknown mode %d", ErrUnknown, h.Mode)
	case Kind(h.Kind) == LinkRepair && h.Length == 0 || !mode.fits(h):
		return nil, fmt.Errorf("%w: a length of %d is outside the limits of %s", ErrUnknown, h.Length, mode.Code())
	}
	return mode, nil
}

func (d *decoder) Decode(j schedule.Job) (o schedule.Outcome[Burst]) {
	b, timing := &o.Result, j.Lock.Timing
	b.Kind, b.Tag = Kind(j.Lock.Header.Kind), j.Lock.Header.Tag
	b.SNR = j.Lock.SNR
	b.header, b.SyncOnly = j.Lock.Header, j.SyncOnly
	b.Mode, b.Err = d.modeOf(j.Lock)
	if b.Err == nil {
		d.attempt = d.stages.Decode(j.Samples, j.Lock, b.Mode.scheme(), j.Hurry)
		report := d.meter.Quality(d.attempt)
		d.describe(b, d.attempt, report)
		b.Err = b.take(d.attempt, j.Truncated)
		if b.Err == ErrPayload && b.Mode.Streams() > d.config.Antennas {
			b.Err = fmt.Errorf("%w: its two streams need a second receive antenna", ErrPayload)
		}
		if b.Err != nil && b.Kind.IsLink() {
			b.Partial = &Partial{b.Mode, combine.Of(d.attempt)}
		}
		timing = d.attempt.Sync.Signal.Timing
		o.Intact, o.Residual = report.Intact, report.Residual
		if b.Kind == LinkRepair {
			o.Intact = d.Symbols(j.Lock)
		}
	}
	timing.Origin += float64(j.First)
	d.locate(b, timing, d.Symbols(j.Lock))
	o.Decoded, o.Checksum = b.Err == nil, crc32.ChecksumIEEE(b.Data)
	return o
}

// take gives b the data of an attempt, or returns why there is none.
func (b *Burst) take(a *attempt.Attempt, truncated bool) error {
	switch {
	case b.Kind == LinkRepair:
		return ErrRepair
	case a.Done && b.open(a.Message):
		return nil
	case truncated:
		return ErrTruncated
	}
	return ErrPayload
}

// Subtract takes the burst last decoded out of an untouched copy of its samples.
func (d *decoder) Subtract(samples [][]complex64) { d.meter.Subtract(samples, d.attempt) }

// describe puts what the stages measured in the units of the source.
func (d *decoder) describe(b *Burst, a *attempt.Attempt, r measure.Report) {
	rate, effort := d.config.SymbolRate, a.Soft.Effort
	b.Passes = a.Passes
	b.SNR, b.EVM = r.SNR, r.EVM
	b.Signal, b.Noise = r.Signal, r.Signal-r.SNR
	b.Notched, b.Blanked = float64(r.Removed.Band), float64(r.Removed.Time)
	b.Doppler, b.RoughDoppler = r.Doppler*rate, r.RoughDoppler*rate
	b.DelaySpread = r.DelaySpread / rate
	b.Separation = r.Separation
	b.Decoder, b.EvalsPerBit = effort.Decoder, float64(effort.Metrics)/float64(max(effort.Bits, 1))
	if d.config.Trace && b.Kind != LinkRepair {
		b.Trace = d.trace(d.meter.Trace(a))
		b.Trace.firstLLRs = slices.Clone(a.FirstLLRs)
	}
	if d.config.Glimpse != nil && b.Kind != LinkRepair && d.config.Glimpse() {
		g := Glimpse(d.meter.Glimpse(a))
		for i := range g.Delays {
			g.Delays[i] /= rate
		}
		b.Glimpse = &g
	}
}

// clockSymbols is the shortest burst over which the timing, found to a sixteenth
// of a symbol, gives the clock error to about 10 ppm.
const clockSymbols = 6000

// locate puts a burst's timing in the units of the source.
func (d *decoder) locate(b *Burst, t acquire.Timing, symbols int) {
	c := d.config
	scale := c.SampleRate / (c.SymbolRate * float64(d.samplesPerSymbol))
	tail := c.pulse().Tail
	start := t.Origin - float64(tail)*t.Step
	b.Sample = max(int64(math.Round(start*scale)), 0)
	b.Samples = int64(math.Round((start+float64(symbols+2*tail)*t.Step)*scale)) - b.Sample
	b.CFO, b.Drift = t.Offset*c.SymbolRate, t.Drift*c.SymbolRate*c.SymbolRate
	if symbols >= clockSymbols {
		b.ClockPPM = d.clockPPM(t)
	}
}

// trace puts a trace in the units of the source.
func (d *decoder) trace(t measure.Trace) *Trace {
	for i, symbol := range t.Times {
		t.Times[i] = (symbol + float64(d.config.pulse().Tail)) / d.config.SymbolRate
	}
	for i := range t.Delays {
		t.Delays[i] /= d.config.SymbolRate
	}
	return &Trace{
		Times: t.Times, Gains: t.Gains, Taps: t.Gains[0][0], Delays: t.Delays, Powers: t.Powers,
		Symbols: slices.Concat(t.Equalised...), Sent: t.Sent, LLRs: t.LLRs, Reliability: t.Reliability,
		ClockPPM: d.clockPPM(t.Timing), Mirrored: t.Mirrored,
	}
}

func (d *decoder) clockPPM(t acquire.Timing) float64 {
	return (float64(d.samplesPerSymbol)/t.Step - 1) * 1e6
}
