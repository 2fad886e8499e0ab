package modem

import (
	"fmt"
	"math"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/schedule"
)

// A decoder turns the samples of one burst into a Burst. It is the
// [schedule.Decoder] of a Receiver, which keeps one for each job under way.
type decoder struct {
	config           ReceiverConfig
	samplesPerSymbol int // after the tuner
	stages           *burst.Decoder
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
	b, h, timing := &o.Result, j.Lock.Header, j.Lock.Timing
	b.Kind, b.Tag, b.SNR = Kind(h.Kind), h.Tag, j.Lock.SNR
	if b.Mode, b.Err = d.modeOf(j.Lock); b.Err == nil {
		r := d.stages.Decode(j.Samples, j.Lock, b.Mode.scheme(), j.Hurry)
		timing, o.Intact, o.Residual = r.Timing, r.Intact, r.Residual
		d.report(b, r)
		switch {
		case b.Kind == LinkRepair:
			b.Err, o.Intact = ErrRepair, d.Symbols(j.Lock)
		case r.Done && b.open(r.Body):
		case j.Truncated:
			b.Err = ErrTruncated
		default:
			b.Err = ErrPayload
		}
		if d.config.Trace && b.Kind != LinkRepair {
			b.Trace = d.trace()
		}
		if b.Err != nil && b.Kind.isLink() {
			b.Partial = &Partial{b.Mode, d.stages.Keep()}
		}
	}
	timing.Origin += float64(j.First)
	d.locate(b, timing, d.Symbols(j.Lock))
	o.Decoded = b.Err == nil
	return o
}

// Subtract takes the burst last decoded out of an untouched copy of its samples.
func (d *decoder) Subtract(samples [][]complex64) { d.stages.Subtract(samples) }

// report puts what the stages measured in the units of the source.
func (d *decoder) report(b *Burst, r burst.Result) {
	rate := d.config.SymbolRate
	b.Passes, b.SNR, b.Doppler, b.DelaySpread = r.Passes, r.SNR, r.Doppler*rate, r.DelaySpread/rate
	b.Decoder, b.EvalsPerBit = r.Effort.Decoder, float64(r.Effort.Metrics)/float64(max(r.Effort.Bits, 1))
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
		b.ClockPPM = (float64(d.samplesPerSymbol)/t.Step - 1) * 1e6
	}
}

func (d *decoder) trace() *Trace {
	t := d.stages.Trace()
	for i, symbol := range t.Times {
		t.Times[i] = (symbol + float64(d.config.pulse().Tail)) / d.config.SymbolRate
	}
	for i := range t.Delays {
		t.Delays[i] /= d.config.SymbolRate
	}
	return &Trace{Times: t.Times, Taps: t.Gains, Reliability: t.Reliability, Delays: t.Delays, Powers: t.Powers, Symbols: t.Symbols}
}
