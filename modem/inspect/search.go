package inspect

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/skim"
)

const (
	maxSignals = 24

	// clockError is how far two crystals may differ, which a receiver follows.
	clockError = 50e-6
)

// A band is a stretch of spectrum that stood above both its sides for a while.
type band struct {
	centre, width float64 // Hz; the width is near the symbol rate, if it is ours
	sample        int64   // the middle of that while
	symbols       float64 // its length, in reciprocals of the width
	score         float64 // ln of its density over that beside it
}

// same reports whether two bands are views of one signal.
func (b band) same(other band) bool {
	narrow, wide := min(b.width, other.width), max(b.width, other.width)
	return wide < 1.7*narrow && math.Abs(b.centre-other.centre) < 0.5*wide
}

func (b band) overlaps(other band) bool {
	return math.Abs(b.centre-other.centre) < (b.width+other.width)/2
}

// search fills in r.Signals: with the given settings first, then with those that are found.
func (r *Report) search(ctx context.Context) error {
	given := r.capture.Receiver
	if _, err := modem.NewReceiver(given); err == nil {
		if err := r.consider(ctx, r.signalAt(given.Waveform)); err != nil {
			return err
		}
	}
	if !r.levels.absurd() && !r.capture.NoSearch {
		if err := r.searchEverywhere(ctx); err != nil {
			return err
		}
	}
	if err := r.searchBrief(ctx); err != nil {
		return err
	}
	slices.SortStableFunc(r.Signals, func(a, b Signal) int { return compareStats(b.Stats, a.Stats) })
	anyHeader := len(r.Signals) > 0 && r.Signals[0].Stats.Headers > 0 // then bare sync words are its shadows
	r.Signals = slices.DeleteFunc(r.Signals, func(s Signal) bool { return s.Stats.Headers == 0 && (anyHeader || r.amidPulses(s)) })
	return nil
}

// amidPulses reports whether pulses reach into a signal's band. A few of them
// that chance to be well spaced pass for a sync word.
func (r *Report) amidPulses(s Signal) bool {
	return slices.ContainsFunc(r.pulses, band{centre: s.centre(), width: modem.Bandwidth * s.SymbolRate}.overlaps)
}

// searched says what a search that found nothing has covered.
func (r *Report) searched() string {
	edge := r.capture.Receiver.SampleRate / 2
	lowest := -edge
	if r.capture.Audio {
		lowest = 0
	}
	return fmt.Sprintf("The search covered %s to %s and %s to %s symbols/s, down to about 3 dB over each mode's threshold.",
		r.frequency(lowest), r.frequency(edge), si(numeric.RoundWithin(r.narrowest, r.narrowest/20), ""), si(r.widest, ""))
}

// searchEverywhere runs the search of rx --all, and considers what it finds.
func (r *Report) searchEverywhere(ctx context.Context) error {
	given := r.capture.Receiver
	config := skim.Config{SampleRate: given.SampleRate, Antennas: given.Antennas, Audio: r.capture.Audio, Custom: given.Custom}
	if len(given.Others) > 0 {
		config.Known = append(config.Known, given)
	}
	beacons := given.Waveform
	beacons.Bandwidth = skim.BeaconWidth
	crowd, ok := skim.BriefPassband(beacons, r.capture.Audio)
	if ok {
		config.Known = append(config.Known, crowd)
	}
	finder, err := skim.New(config)
	if err != nil {
		return err
	}
	src, err := r.open()
	if err != nil {
		return err
	}
	defer src.close()
	if err := finder.Receive(ctx, src, func(skim.Signal, modem.Burst) error { return nil }); err != nil {
		return err
	}
	r.narrowest, r.widest = finder.Widths()
	for _, found := range finder.Signals() {
		if len(r.Signals) == maxSignals {
			break
		}
		if err := r.consider(ctx, r.signalAt(found.Waveform)); err != nil {
			return err
		}
	}
	return r.sortOthers(ctx, finder.Others())
}

// signalAt returns the settings nearest to a waveform that a receiver takes.
func (r *Report) signalAt(w modem.Waveform) Signal {
	room := max(r.capture.Receiver.SampleRate-w.Width(), 0) / 2
	return Signal{SymbolRate: w.SymbolRate, Bandwidth: w.Bandwidth, Offset: max(-room, min(w.Offset, room))}
}

// sortOthers divides the bands that gave no burst into pulses and strangers. If there is no
// signal, it considers the first that has sync words.
func (r *Report) sortOthers(ctx context.Context, others []skim.Band) error {
	const oversampling, reach = 5, 30_000 // of an excerpt, and its symbols to either side
	rate := r.capture.Receiver.SampleRate
	var excerpts []*excerpt
	for _, o := range others {
		b := band{centre: o.Centre, width: o.Width, sample: (o.From + o.To) / 2, symbols: float64(o.To-o.From) * o.Width / rate, score: math.Log1p(o.Contrast)}
		e := &excerpt{band: b, rate: min(oversampling*b.width, rate)}
		e.from, e.to = b.sample-int64(reach*rate/b.width), b.sample+int64(reach*rate/b.width)
		e.passband = 0.4 * e.rate
		excerpts = append(excerpts, e)
	}
	if err := r.cut(ctx, excerpts); err != nil {
		return err
	}
	for i, e := range excerpts {
		switch sync := others[i].Sync; {
		case r.explains(e.band):
		case e.pulsed():
			r.pulses = append(r.pulses, e.band)
		case sync != nil && len(r.Signals) == 0 && 2*sync.SymbolRate <= rate:
			if err := r.consider(ctx, r.signalAt(*sync)); err != nil {
				return err
			}
		default:
			r.strangers = append(r.strangers, e.band)
		}
	}
	return nil
}

// explains reports whether a band is part of a signal that decodes in full.
func (r *Report) explains(b band) bool {
	return slices.ContainsFunc(r.Signals, func(s Signal) bool {
		whole := s.Stats.Packets > 0 && s.Stats.Packets == s.Stats.Headers+s.Stats.SyncOnly
		overlaps := math.Abs(b.centre-s.centre()) < max(b.width, modem.Bandwidth*s.SymbolRate)/2
		during := func(u burst) bool { return b.sample >= u.Sample && b.sample < u.Sample+u.Samples }
		return whole && (b.same(band{centre: s.centre(), width: s.SymbolRate}) || overlaps && b.width > s.SymbolRate/8 && slices.ContainsFunc(s.bursts, during))
	})
}

func compareStats(a, b modem.Stats) int {
	return cmp.Or(cmp.Compare(a.Packets, b.Packets), cmp.Compare(a.Headers, b.Headers), cmp.Compare(a.SyncOnly, b.SyncOnly))
}

// consider decodes the whole capture with the settings of s, and keeps the
// result unless a known signal holds the same bursts and does as well.
func (r *Report) consider(ctx context.Context, s Signal) error {
	for _, known := range r.Signals {
		if known.SymbolRate == s.SymbolRate && known.Bandwidth == s.Bandwidth && math.Abs(known.Offset-s.Offset) < s.SymbolRate/20 {
			return nil
		}
	}
	if err := r.decode(ctx, &s); err != nil || s.Stats.Headers+s.Stats.SyncOnly == 0 {
		return err
	}
	i := slices.IndexFunc(r.Signals, s.repeats)
	if i < 0 {
		r.Signals = append(r.Signals, s)
	} else if compareStats(s.Stats, r.Signals[i].Stats) > 0 {
		r.Signals[i] = s
	}
	return nil
}
