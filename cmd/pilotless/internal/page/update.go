package page

import (
	"slices"
	"time"
)

// An update is what a browser has not yet been told. The first holds all that is kept.
type update struct {
	Now     float64 `json:"now"` // s since the start
	Ended   bool    `json:"ended,omitempty"`
	Sending bool    `json:"sending"`
	Busy    bool    `json:"busy"`
	Level   Level   `json:"level"`
	Decoded int64   `json:"decoded"`
	Lost    int64   `json:"lost"`

	NextRow int64    `json:"nextRow"`
	Rows    []row    `json:"rows,omitempty"`
	Marks   []mark   `json:"marks,omitempty"`   // the first may replace one of its ID
	Seconds []second `json:"seconds,omitempty"` // and one of its time

	// These replace what the browser has, if they are there.
	Station  *station  `json:"station,omitempty"`
	Heard    []heard   `json:"heard,omitempty"`
	Burst    *burst    `json:"burst,omitempty"`
	Glimpse  *glimpse  `json:"glimpse,omitempty"`
	Transfer *transfer `json:"transfer,omitempty"`
	Table    *table    `json:"table,omitempty"`
}

// A viewer is what one browser has been told.
type viewer struct {
	station  station
	row      int64
	mark     int64
	second   int
	edition  int
	burst    *burst
	glimpse  *glimpse
	transfer *transfer
	table    *table
}

// updateFor brings a viewer up to date. The update shares nothing that will change.
func (p *Page) updateFor(v *viewer) (u update) {
	var meter func() Level
	p.change(func(now time.Duration) {
		w, h := &p.waterfall, &p.history
		w.catchUp(now, p.sending)
		meter = p.meter
		u = update{
			Now: seconds(now), Decoded: h.Decoded, Lost: h.Lost, NextRow: w.nextRow,
			Sending: p.sending || now < p.sendingUntil,
			Busy:    p.busy(now),
			Burst:   ifNew(&v.burst, p.burst), Glimpse: ifNew(&v.glimpse, p.glimpse),
			Transfer: ifNew(&v.transfer, p.transfer), Table: ifNew(&v.table, p.table),
		}
		u.Rows = slices.Clone(w.rows[max(int64(len(w.rows))-(w.nextRow-v.row), 0):])
		v.row = w.nextRow
		if u.Burst != nil {
			u.Marks = since(w.marks, &v.mark, func(m mark) int64 { return m.ID })
			u.Seconds = since(h.seconds, &v.second, func(s second) int { return s.Time })
		}
		if v.edition != h.edition {
			u.Heard, v.edition = slices.Clone(h.heard), h.edition
		}
		if v.station != p.station {
			v.station = p.station
			u.Station = &v.station
		}
	})
	if meter != nil {
		u.Level = meter() // which has a lock of its own
	}
	return u
}

// busy believes a receiver only while samples come.
func (p *Page) busy(now time.Duration) bool {
	awake := now-p.receivedAt < pause
	return now < p.busyUntil || awake && (p.sensed || p.receiving != nil && p.receiving())
}

// ifNew returns what is current, unless that has been seen.
func ifNew[T any](seen **T, current *T) *T {
	if *seen == current {
		return nil
	}
	*seen = current
	return current
}

// since copies the end of a list, from the item last seen, which may have grown.
func since[T any, K int | int64](list []T, seen *K, key func(T) K) []T {
	from := len(list)
	for from > 0 && key(list[from-1]) >= *seen {
		from--
	}
	if len(list) > 0 {
		*seen = key(list[len(list)-1])
	}
	return slices.Clone(list[from:])
}
