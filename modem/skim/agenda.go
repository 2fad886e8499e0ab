package skim

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/bands"
)

// Lengths of time in symbols, each taken as the reciprocal of a band's width.
const (
	// preambleSymbols hold any single preamble, even if the width is out by a fifth.
	preambleSymbols = 3000

	// A band under faintContrast may need several copies of a repeated preamble.
	faintContrast, faintSymbols = 0.5, 14_000

	// A band is fresh until so much of it has been searched in vain.
	freshSymbols = 20_000

	// An entry is forgotten once its band has been gone for so long.
	forgetSymbols = 100_000

	// Searches in vain may take creditRate symbols for each second of the stream, and save
	// up maxCredit. Fresh bands may overdraw by as much. A symbol takes some microseconds.
	// Each two octaves of width have an account, so that wide bands cannot starve narrow ones.
	creditRate, maxCredit, accounts = 20_000, 200_000, 8

	// longestSearch holds the start of a band that fills a batch with far more.
	longestSearch = 30_000

	maxEntries = 512
)

// An agenda says which bands to search, and when. It runs on the stream's time, so a
// capture gives the same on any computer.
type agenda struct {
	rate       float64
	entries    []*entry
	credit     [accounts]float64 // symbols
	creditedTo int64
}

// An entry is the views of one band.
type entry struct {
	place    bands.Band   // its latest view
	waiting  []bands.Band // those not yet searched
	searched bands.Band   // the view last searched, with the time that the search covered
	inVain   float64      // symbols
}

// A task is a search of a band, from one sample to another.
type task struct {
	band     bands.Band
	from, to int64
	entry    *entry
}

func newAgenda(rate float64) agenda {
	a := agenda{rate: rate}
	a.earn(maxCredit)
	return a
}

func (a *agenda) earn(symbols float64) {
	for i := range a.credit {
		a.credit[i] = min(a.credit[i]+symbols, maxCredit)
	}
}

func (a *agenda) account(b bands.Band) *float64 {
	return &a.credit[min(int(math.Log2(a.rate/b.Width)/2), accounts-1)]
}

func (a *agenda) samples(symbols float64, b bands.Band) int64 {
	return int64(symbols * a.rate / b.Width)
}

// add takes note of a view, unless it shows nothing new.
func (a *agenda) add(b bands.Band) {
	i := slices.IndexFunc(a.entries, func(e *entry) bool { return e.place.Same(b) })
	if i >= 0 {
		e := a.entries[i]
		// A long span shows a short burst again, diluted.
		diluted := e.searched.During(b) && e.searched.Contrast > 1.5*b.Contrast
		if !diluted && b.To > e.searched.To {
			e.waiting = append(e.waiting, b)
		}
		return
	}
	if len(a.entries) == maxEntries {
		if oldest := slices.IndexFunc(a.entries, func(e *entry) bool { return len(e.waiting) == 0 }); oldest >= 0 {
			a.entries = slices.Delete(a.entries, oldest, oldest+1)
		}
	}
	if len(a.entries) < maxEntries {
		a.entries = append(a.entries, &entry{place: b, waiting: []bands.Band{b}})
	}
}

// next returns the clearest band whose first view is due. It passes over views that are
// explained.
func (a *agenda) next(now int64, due, explained func(bands.Band) bool) (task, bool) {
	a.earn(creditRate * float64(now-a.creditedTo) / a.rate)
	a.creditedTo = now
	a.entries = slices.DeleteFunc(a.entries, func(e *entry) bool {
		return len(e.waiting) == 0 && now-e.place.To > a.samples(forgetSymbols, e.place)
	})
	var best task
	for _, e := range a.entries {
		if len(e.waiting) == 0 || !due(e.waiting[0]) || a.awaitsSource(e.waiting[0], due) {
			continue
		}
		e.place.To = now
		e.waiting = slices.DeleteFunc(e.waiting, explained)
		if !a.affords(e) {
			e.waiting = e.waiting[:0]
		}
		if len(e.waiting) == 0 || !due(e.waiting[0]) {
			continue
		}
		if t := a.plan(e, now); best.entry == nil || t.band.Score > best.band.Score {
			best = t
		}
	}
	e := best.entry
	if e == nil {
		return best, false
	}
	e.waiting = e.waiting[:0]
	e.place, e.searched = best.band, best.band
	e.searched.From, e.searched.To = best.from, best.to
	return best, true
}

// awaitsSource reports whether a band may be a spur of a far clearer one that is not yet due.
// A spur is known as one only once its source has been heard.
func (a *agenda) awaitsSource(b bands.Band, due func(bands.Band) bool) bool {
	const clearer, alike = 100, 2 // ratios of contrast, and of width
	return slices.ContainsFunc(a.entries, func(e *entry) bool {
		if len(e.waiting) == 0 {
			return false
		}
		source := e.waiting[0]
		return source.Contrast > clearer*b.Contrast && alike*source.Width > b.Width && source.From < b.To && !due(source)
	})
}

func (a *agenda) affords(e *entry) bool {
	credit := *a.account(e.place)
	return credit > 0 || e.inVain < freshSymbols && credit > -maxCredit
}

// plan covers the views that wait, and any preamble that reaches into them.
func (a *agenda) plan(e *entry, now int64) task {
	t := task{entry: e, from: now}
	var contrast float64
	for _, b := range e.waiting {
		if b.Score > t.band.Score {
			t.band = b
		}
		contrast = max(contrast, b.Contrast)
	}
	for _, b := range e.waiting {
		if 1.5*b.Contrast >= contrast || !slices.ContainsFunc(e.waiting, func(c bands.Band) bool { return c.During(b) && c.Contrast > 1.5*b.Contrast }) {
			t.from, t.to = min(t.from, b.From), max(t.to, b.To)
		}
	}
	t.band.Contrast = contrast
	margin := float64(preambleSymbols)
	if contrast < faintContrast {
		margin = faintSymbols
	}
	t.from = max(max(t.from, e.searched.To)-a.samples(margin, t.band), 0)
	t.to = min(t.to+a.samples(preambleSymbols, t.band), t.from+a.samples(longestSearch, t.band), now)
	return t
}

// charge counts a search that found nothing.
func (a *agenda) charge(t task) {
	symbols := float64(t.to-t.from) * t.band.Width / a.rate
	*a.account(t.band) -= symbols
	t.entry.inVain += symbols
}
