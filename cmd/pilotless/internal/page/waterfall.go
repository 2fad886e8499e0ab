package page

import (
	"math"
	"slices"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	rowTime  = 100 * time.Millisecond
	maxRows  = 400
	maxMarks = 400

	// A source that is this late has paused, as a radio does while it sends.
	pause = 500 * time.Millisecond
)

// A waterfall is a row of spectra with marks for the bursts. Rows follow the samples while
// those come, and the clock while they do not.
type waterfall struct {
	rate        float64
	heard, sent *spectrum

	rows    []row
	nextRow int64
	marks   []mark

	samples, rowStart int64         // received so far, and before the row in the making
	until             time.Duration // the time that the rows account for
	keyShown          bool          // a row shows the latest transmission
}

// A row is a spectrum, or a pause if it has no levels.
type row struct {
	Levels []byte `json:"levels,omitempty"`
	Keyed  bool   `json:"keyed,omitempty"`
	Own    bool   `json:"own,omitempty"` // the levels are of what was sent

	start, end int64 // samples received
}

// A mark frames a run of bursts of one mode and fate.
type mark struct {
	ID    int64   `json:"id"`
	From  float64 `json:"from"` // rows
	To    float64 `json:"to"`
	Hz    float64 `json:"hz"` // the middle, from the stream's centre
	Width float64 `json:"width"`
	Mode  string  `json:"mode"`
	Fate  fate    `json:"fate"`
	Count int     `json:"count"`
}

func (w *waterfall) tune(info iq.Info) (a axis) {
	w.heard, a = newSpectrum(info)
	w.sent, _ = newSpectrum(info)
	w.rate, w.samples, w.rowStart = info.Rate, 0, 0
	for i := range w.rows {
		w.rows[i].start, w.rows[i].end = 0, 0
	}
	return a
}

func (w *waterfall) receive(x []complex64, now time.Duration, keyed bool) {
	if len(x) == 0 {
		return
	}
	w.catchUp(now-time.Duration(float64(len(x))/w.rate*float64(time.Second)), keyed)
	w.until = now
	for len(x) > 0 {
		taken := w.heard.add(x)
		x = x[taken:]
		w.samples += int64(taken)
		if w.heard.frames == w.heard.perRow {
			w.endRow(keyed)
		}
	}
}

// endRow completes the row of received samples, if it has a frame.
func (w *waterfall) endRow(keyed bool) {
	if w.heard.frames == 0 {
		return
	}
	w.push(row{Levels: w.heard.levels(), Keyed: keyed}, w.samples)
	w.heard.restart()
}

// push adds a row that holds the samples up to end.
func (w *waterfall) push(r row, end int64) {
	r.start, r.end = w.rowStart, end
	w.rows = appendBounded(w.rows, r, maxRows)
	w.nextRow++
	w.rowStart = end
	w.keyShown = w.keyShown || r.Keyed
}

func (w *waterfall) send(x []complex64) {
	for len(x) > 0 {
		x = x[w.sent.add(x):]
	}
}

// catchUp adds rows for a pause of the source. The last half second stays open, for late samples.
func (w *waterfall) catchUp(now time.Duration, keyed bool) {
	if w.heard != nil && now-w.until > pause {
		w.fill(now-pause+rowTime, keyed)
	}
}

// fill adds rows without received samples, up to a time.
func (w *waterfall) fill(until time.Duration, keyed bool) {
	rows := (until - w.until) / rowTime
	if rows <= 0 {
		return
	}
	w.endRow(false)
	w.until += rows * rowTime
	w.nextRow += int64(max(rows-maxRows, 0)) // these would be forgotten at once
	filler := row{}
	if keyed {
		filler = w.ownRow()
	}
	for range min(rows, maxRows) {
		w.push(filler, w.rowStart)
	}
}

func (w *waterfall) ownRow() row { return row{Levels: w.sent.levels(), Keyed: true, Own: true} }

// key notes that the transmitter has gone on or off. Each transmission gets a row at least.
func (w *waterfall) key(on bool, now time.Duration) {
	if on {
		w.fill(now, false)
		w.keyShown = false
		return
	}
	w.fill(now, true)
	if !w.keyShown {
		w.endRow(false)
		w.push(w.ownRow(), w.rowStart)
	}
	w.sent.restart()
}

// rowOf returns where a received sample lies, in rows.
func (w *waterfall) rowOf(sample int64) float64 {
	if sample >= w.rowStart {
		return float64(w.nextRow) + min(float64(sample-w.rowStart)/float64(w.heard.hop*w.heard.perRow), 1)
	}
	firstRow := w.nextRow - int64(len(w.rows))
	for i, r := range slices.Backward(w.rows) {
		if r.start <= sample && sample < r.end {
			return float64(firstRow) + float64(i) + float64(sample-r.start)/float64(r.end-r.start)
		}
	}
	return float64(firstRow)
}

func (w *waterfall) mark(b modem.Burst, mode string, f fate) {
	m := mark{
		From: rounded(w.rowOf(b.Sample), 10), To: rounded(w.rowOf(b.Sample+b.Samples-1), 10),
		Hz: rounded(b.Waveform.Offset+b.CFO, 1), Width: rounded(b.Waveform.Width(), 1), Mode: mode, Fate: f, Count: 1,
	}
	if len(w.marks) > 0 {
		last := &w.marks[len(w.marks)-1]
		if last.Mode == m.Mode && last.Fate == m.Fate && m.From-last.To < 1 && math.Abs(m.Hz-last.Hz) < m.Width/4 {
			last.To = max(last.To, m.To)
			last.Count++
			return
		}
		m.ID = last.ID + 1
	}
	w.marks = appendBounded(w.marks, m, maxMarks)
}
