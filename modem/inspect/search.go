package inspect

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	maxSignals = 8

	// An excerpt reaches back to the start of a long burst, and those of the
	// first longExcerpts bands to that of any. The unit is the reciprocal of the
	// band's width, about a symbol.
	longExcerpts                = 2
	excerptBefore, excerptAfter = 80_000, 30_000
	excerptOversampling         = 5
)

// search fills in r.Signals: with the given settings first, then with those
// that each band suggests.
func (r *Report) search(ctx context.Context, bands []band) error {
	given := r.capture.Receiver
	if _, err := modem.NewReceiver(given); err == nil {
		if err := r.consider(ctx, Signal{SymbolRate: given.SymbolRate, Offset: given.Offset}); err != nil {
			return err
		}
	}
	if bands = slices.DeleteFunc(bands, r.explains); len(bands) > 0 && !r.levels.absurd() {
		if err := r.searchBands(ctx, bands); err != nil {
			return err
		}
	}
	slices.SortStableFunc(r.Signals, func(a, b Signal) int { return compareStats(b.Stats, a.Stats) })
	anyHeader := len(r.Signals) > 0 && r.Signals[0].Stats.Headers > 0 // then bare sync words are its shadows
	r.Signals = slices.DeleteFunc(r.Signals, func(s Signal) bool { return s.Stats.Headers == 0 && (anyHeader || r.amidPulses(s)) })
	for i := range r.Signals {
		if err := r.examine(ctx, &r.Signals[i]); err != nil {
			return err
		}
	}
	return nil
}

// amidPulses reports whether pulses reach into a signal's band. A few of them
// that chance to be well spaced pass for a sync word.
func (r *Report) amidPulses(s Signal) bool {
	return slices.ContainsFunc(r.pulses, band{centre: s.centre(), width: modem.Bandwidth * s.SymbolRate}.overlaps)
}

func (r *Report) searchBands(ctx context.Context, bands []band) error {
	excerpts := r.excerptsOf(bands)
	if err := r.cut(ctx, excerpts); err != nil {
		return err
	}
	trials, err := newTrials(r.capture.Receiver, r.Samples)
	if err != nil {
		return err
	}
	var unread *Signal // the first that has only sync words; one alone may be chance
	for _, e := range excerpts {
		if r.explains(e.band) || len(r.Signals) == maxSignals {
			continue
		}
		if e.pulsed() {
			r.pulses = append(r.pulses, e.band)
			continue
		}
		s, err := trials.tune(ctx, e)
		switch {
		case s.Stats.Headers > 0:
			err = r.consider(ctx, s)
		case s.Stats.SyncOnly > 1 && unread == nil:
			unread = &s
		default:
			r.strangers = append(r.strangers, e.band)
		}
		if err != nil {
			return err
		}
	}
	if len(r.Signals) == 0 && unread != nil {
		return r.consider(ctx, *unread)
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
		if known.SymbolRate == s.SymbolRate && math.Abs(known.Offset-s.Offset) < s.SymbolRate/20 {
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

// excerptsOf returns one for each band, around the time when it stood out most.
func (r *Report) excerptsOf(bands []band) (excerpts []*excerpt) {
	rate := r.capture.Receiver.SampleRate
	for i, b := range bands {
		before := float64(excerptBefore)
		if i < longExcerpts {
			before = modem.MaxSymbols
		}
		e := &excerpt{band: b, rate: min(excerptOversampling*b.width, rate)}
		e.from, e.to, e.passband = b.sample-int64(before*rate/b.width), b.sample+int64(excerptAfter*rate/b.width), 0.4*e.rate
		excerpts = append(excerpts, e)
	}
	return excerpts
}
