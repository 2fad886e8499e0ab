package modem

import (
	"fmt"
	"math"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/schedule"
)

// A decoder turns the samples of one burst into a Burst. It is the
// [schedule.Decoder] of a Receiver, which keeps one for each job under way.
type decoder struct {
	config           ReceiverConfig
	samplesPerSymbol int // after the tuner
	filter           *burst.Filter
	stages           burst.Decoder
}

// newDecoders returns a maker of decoders that share one matched filter.
func newDecoders(c ReceiverConfig, samplesPerSymbol int) func() schedule.Decoder[Burst] {
	filter := burst.NewFilter(samplesPerSymbol)
	return func() schedule.Decoder[Burst] {
		return &decoder{config: c, samplesPerSymbol: samplesPerSymbol, filter: filter}
	}
}

// sureAgreement is what a header that makes no sense must reach to be reported.
// Most of the false headers that pass a 16-bit CRC fit the samples loosely.
const sureAgreement = 0.9

func (d *decoder) ReadHeader(samples [][]complex64, t burst.Timing, head framing.Head) (burst.Lock, bool) {
	lock, ok := d.stages.ReadHeader(d.filter, samples, t, head)
	if !ok {
		return lock, false
	}
	_, err := d.modeOf(lock)
	return lock, err == nil || lock.Agreement >= sureAgreement
}

func (d *decoder) Symbols(lock burst.Lock) int {
	mode, err := d.modeOf(lock)
	if err != nil {
		return lock.Head.Symbols()
	}
	_, parts := mode.extent(lock.Header)
	return mode.scheme().Symbols(parts)
}

// modeOf returns the mode of a burst, if this receiver can decode it.
func (d *decoder) modeOf(lock burst.Lock) (*Mode, error) {
	h := lock.Header
	mode := d.config.Custom
	if mode == nil || mode.id != h.Mode {
		mode = nil
		for _, m := range modes {
			if m.id == h.Mode {
				mode = m
			}
		}
	}
	switch {
	case h.Version != framing.Version:
		return nil, fmt.Errorf("%w: unknown format version %d", ErrUnknown, h.Version)
	case Kind(h.Kind) > LinkRepair:
		return nil, fmt.Errorf("%w: unknown kind of packet %d", ErrUnknown, h.Kind)
	case h.Mode == customID && (mode == nil || mode.head != lock.Head):
		return nil, ErrCustom
	case mode == nil || mode.head != lock.Head:
		return nil, fmt.Errorf("%w: unknown mode %d", ErrUnknown, h.Mode)
	}
	if _, parts := mode.extent(h); parts == 0 || !mode.fits(parts) {
		return nil, fmt.Errorf("%w: a length of %d is outside the limits of %s", ErrUnknown, h.Length, mode.Code())
	}
	return mode, nil
}

func (d *decoder) Decode(j schedule.Job) (o schedule.Outcome[Burst]) {
	b, h, timing := &o.Result, j.Lock.Header, j.Lock.Timing
	b.Kind, b.Tag, b.SNR = Kind(h.Kind), h.Tag, j.Lock.SNR
	if b.Mode, b.Err = d.modeOf(j.Lock); b.Err == nil {
		d.stages.Hurry = j.Hurry
		words, parts := b.Mode.extent(h)
		payload := d.stages.Open(d.filter, j.Samples, j.Lock, b.Mode.scheme(), words, parts)
		o.Intact = d.decode(b, j, payload)
		timing, b.SNR = payload.Timing(), payload.SNR()
		if d.config.Trace && b.Kind != LinkRepair {
			b.Trace = d.trace(payload)
		}
		if b.Err != nil && b.Kind >= Link {
			d.stages.Keep()
			b.Partial = &Partial{mode: b.Mode, repair: b.Kind == LinkRepair, payload: payload}
		}
	}
	timing.Origin += float64(j.First)
	d.locate(b, timing, d.Symbols(j.Lock))
	o.Decoded = b.Err == nil
	return o
}

// decode sets the data or the error of b, and returns how many symbols are
// known to hold no other burst.
func (d *decoder) decode(b *Burst, j schedule.Job, payload burst.Payload) (intact int) {
	if b.Kind == LinkRepair {
		b.Err = ErrRepair
		return d.Symbols(j.Lock)
	}
	body, passes, ok := d.stages.Decode(payload)
	b.Passes = passes
	if ok {
		intact = d.stages.Intact(payload, body)
		if b.Kind == Stream {
			b.envelope, body, ok = unwrap(body)
		}
	}
	switch {
	case ok:
		b.Data = body
	case j.Truncated:
		b.Err = ErrTruncated
	default:
		b.Err = ErrPayload
	}
	return intact
}

// clockSymbols is the shortest burst over which the timing, found to a sixteenth
// of a symbol, gives the clock error to about 10 ppm.
const clockSymbols = 6000

// locate puts a burst's timing in the units of the source.
func (d *decoder) locate(b *Burst, t burst.Timing, symbols int) {
	c := d.config
	scale := c.SampleRate / (c.SymbolRate * float64(d.samplesPerSymbol))
	start := t.Origin - burst.PulseTail*t.Step
	b.Sample = max(int64(math.Round(start*scale)), 0)
	b.Samples = int64(math.Round((start+float64(symbols+2*burst.PulseTail)*t.Step)*scale)) - b.Sample
	b.CFO = t.Offset * c.SymbolRate
	if symbols >= clockSymbols {
		b.ClockPPM = (float64(d.samplesPerSymbol)/t.Step - 1) * 1e6
	}
}

func (d *decoder) trace(payload burst.Payload) *Trace {
	t := &Trace{Reliability: payload.Reliability()}
	t.Times, t.Taps = d.stages.Taps(payload)
	for i, symbol := range t.Times {
		t.Times[i] = (symbol + burst.PulseTail) / d.config.SymbolRate
	}
	return t
}
