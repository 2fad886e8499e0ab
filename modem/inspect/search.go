package inspect

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp"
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

// An excerpt is a band of the first antenna, moved to 0 Hz, around the time
// when it stood out most.
type excerpt struct {
	band
	rate      float64 // samples/s
	samples   []complex64
	focus     int // the index of that time
	from, to  int64
	converter *dsp.Downconverter
}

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
	if len(r.Signals) > 0 && r.Signals[0].Stats.Headers > 0 { // then bare sync words are its shadows
		r.Signals = slices.DeleteFunc(r.Signals, func(s Signal) bool { return s.Stats.Headers == 0 })
	}
	return nil
}

func (r *Report) searchBands(ctx context.Context, bands []band) error {
	excerpts, err := r.cut(ctx, bands)
	if err != nil {
		return err
	}
	trials, err := newTrials(r.capture.Receiver)
	if err != nil {
		return err
	}
	var unread *Signal // the first that has only sync words; one alone may be chance
	for _, e := range excerpts {
		if r.explains(e.band) || len(r.Signals) == maxSignals {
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

// cut gathers an excerpt of each band, in one pass.
func (r *Report) cut(ctx context.Context, bands []band) ([]*excerpt, error) {
	rate := r.capture.Receiver.SampleRate
	var excerpts []*excerpt
	var at, end int64
	for i, b := range bands {
		before := float64(excerptBefore)
		if i < longExcerpts {
			before = modem.MaxSymbols
		}
		e := &excerpt{band: b, rate: min(excerptOversampling*b.width, rate)}
		e.from = max(b.sample-int64(before*rate/b.width), 0)
		e.to = b.sample + int64(excerptAfter*rate/b.width)
		e.focus = int(float64(b.sample-e.from) * e.rate / rate)
		var err error
		if e.converter, err = dsp.NewDownconverter(rate, e.rate, b.centre, 0.4*e.rate); err != nil {
			return nil, err
		}
		excerpts, end = append(excerpts, e), max(end, e.to)
	}
	err := r.eachBlock(ctx, func(block [][]complex64) bool {
		x := block[0]
		dsp.Sanitize(x)
		for _, e := range excerpts {
			if from, to := max(e.from-at, 0), min(e.to-at, int64(len(x))); from < to {
				e.samples = e.converter.Append(e.samples, x[from:to])
			}
		}
		at += int64(len(x))
		return at < end
	})
	for _, e := range excerpts {
		e.samples = e.converter.Flush(e.samples)
	}
	return excerpts, err
}
