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
	trialCFO          = 0.6 // the carrier search around a band's centre, in symbol rates
	shortestExcerpt   = 400 // symbols; less holds no header

	// A band with a score above this would show its symbol rate if it had one.
	strongScore = 1

	// Symbol rates this close, as a share, find the same heads.
	sameHeads = 200e-6

	// A crowded capture has bands everywhere. Once trials have taken this many
	// symbols, and one more for every samplesPerGuess of the capture, only sure
	// symbol rates are tried beyond the first band.
	guessSymbols, samplesPerGuess = 150_000, 8
)

// trials try symbol rates on excerpts. Each is resampled to suit one receiver,
// since making a receiver takes longer than running it.
type trials struct {
	given     modem.Waveform
	receiver  *modem.Receiver
	resampler *dsp.Interpolator
	samples   []complex64
	budget    int64 // symbols left for guesses
	bands     int   // begun
}

func newTrials(given modem.ReceiverConfig, samples int64) (*trials, error) {
	const halfWidth = 12
	windowedSinc := func(t float64) float64 {
		return dsp.RootRaisedCosine(t, 0) * (1 + math.Cos(math.Pi*t/halfWidth)) / 2
	}
	receiver, err := modem.NewReceiver(modem.ReceiverConfig{
		Waveform: modem.Waveform{SampleRate: trialOversampling, SymbolRate: 1}, MaxCFO: trialCFO, Custom: given.Custom,
	})
	return &trials{
		given: given.Waveform, receiver: receiver, resampler: dsp.NewInterpolator(windowedSinc, halfWidth),
		budget: guessSymbols + samples/samplesPerGuess,
	}, err
}

// tune returns the settings that do best on an excerpt, with their Stats there.
func (t *trials) tune(ctx context.Context, e *excerpt) (best Signal, err error) {
	if float64(len(e.samples))*e.width/e.rate < shortestExcerpt {
		return best, nil
	}
	rates, sure := e.symbolRates()
	var line float64
	if sure {
		line = rates[0]
	}
	// The given rate comes first wherever it may be the right one.
	if given := t.given.SymbolRate; len(rates) > 0 && math.Abs(rates[0]/given-1) < 4*clockError || math.Abs(math.Log(e.width/given)) < 0.3 {
		rates = slices.Insert(rates, 0, given)
	}
	if e.score < strongScore {
		rates = append(rates, usualRates(e.width)...)
	}
	budget := t.budget
	t.bands++
	for i, rate := range rates {
		if ctx.Err() != nil || best.Stats.Packets > 0 && best.Stats.Packets == best.Stats.Headers {
			break
		}
		if 2*rate > t.given.SampleRate || slices.Index(rates, rate) < i || best.Stats.Headers > 0 && math.Abs(rate/best.SymbolRate-1) > 0.01 {
			continue
		}
		// A finer guess helps a long payload, but finds no head that a coarse one missed.
		near := func(other float64) bool { return math.Abs(rate/other-1) < sameHeads }
		if best.Stats.Headers+best.Stats.SyncOnly == 0 && (slices.ContainsFunc(rates[:i], near) || t.budget <= 0 && t.bands > 1 && !near(line)) {
			continue
		}
		if s := t.try(e, rate); compareStats(s.Stats, best.Stats) > 0 {
			best = s
		}
	}
	if best.Stats.Headers > 0 {
		t.budget = budget // only work in vain counts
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
	t.budget -= int64(n / trialOversampling)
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
