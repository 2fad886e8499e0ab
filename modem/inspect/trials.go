package inspect

import (
	"context"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	trialOversampling = 4
	trialCFO          = 0.6  // the carrier search around a band's centre, in symbol rates
	shortestExcerpt   = 1000 // symbols; less holds no header

	// A band with a score above this would show its symbol rate if it had one.
	strongScore = 1
)

// trials try symbol rates on excerpts. Each is resampled to suit one receiver,
// since making a receiver takes longer than running it.
type trials struct {
	given     modem.Waveform
	receiver  *modem.Receiver
	resampler *dsp.Interpolator
	samples   []complex64
}

func newTrials(given modem.ReceiverConfig) (*trials, error) {
	const halfWidth = 12
	windowedSinc := func(t float64) float64 {
		return dsp.RootRaisedCosine(t, 0) * (1 + math.Cos(math.Pi*t/halfWidth)) / 2
	}
	receiver, err := modem.NewReceiver(modem.ReceiverConfig{
		Waveform: modem.Waveform{SampleRate: trialOversampling, SymbolRate: 1}, MaxCFO: trialCFO, Custom: given.Custom,
	})
	return &trials{given: given.Waveform, receiver: receiver, resampler: dsp.NewInterpolator(windowedSinc, halfWidth)}, err
}

// tune returns the settings that do best on an excerpt, with their Stats there.
func (t *trials) tune(ctx context.Context, e *excerpt) (best Signal, err error) {
	if float64(len(e.samples))*e.width/e.rate < shortestExcerpt {
		return best, nil
	}
	rates := e.symbolRates()
	// The given rate comes first wherever it may be the right one.
	if given := t.given.SymbolRate; len(rates) > 0 && math.Abs(rates[0]/given-1) < 4*clockError || math.Abs(math.Log(e.width/given)) < 0.3 {
		rates = slices.Insert(rates, 0, given)
	}
	if e.score < strongScore {
		rates = append(rates, usualRates(e.width)...)
	}
	for i, rate := range rates {
		if ctx.Err() != nil || best.Stats.Packets > 0 && best.Stats.Packets == best.Stats.Headers {
			break
		}
		if 2*rate > t.given.SampleRate || slices.Index(rates, rate) < i || best.Stats.Headers > 0 && math.Abs(rate/best.SymbolRate-1) > 0.01 {
			continue
		}
		if s := t.try(e, rate); compareStats(s.Stats, best.Stats) > 0 {
			best = s
		}
	}
	return best, ctx.Err()
}

// try runs the receiver on an excerpt, and centres the settings on what it hears.
func (t *trials) try(e *excerpt, symbolRate float64) Signal {
	s := Signal{SymbolRate: symbolRate}
	step := e.rate / (trialOversampling * symbolRate)
	n := int(float64(len(e.samples)) / step)
	t.samples = slices.Grow(t.samples[:0], n)[:n]
	t.resampler.Sample(t.samples, e.samples, 0, step)
	before := t.receiver.Stats()
	for _, b := range t.receiver.Flush(t.receiver.Append(nil, [][]complex64{t.samples})) {
		s.cfo.add(b.CFO * symbolRate)
	}
	after := t.receiver.Stats()
	s.Stats = modem.Stats{SyncOnly: after.SyncOnly - before.SyncOnly, Headers: after.Headers - before.Headers, Packets: after.Packets - before.Packets}

	offset := roundWithin(math.Remainder(e.centre+s.cfo.mean(), t.given.SampleRate), symbolRate/200)
	room := (t.given.SampleRate - modem.Bandwidth*symbolRate) / 2
	s.Offset = max(-room, min(offset, room))
	return s
}
