package inspect

import (
	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

const (
	waterfallBins = 512
	waterfallRows = 1024 // at most
)

// A waterfall is the spectrum over time. Whenever it is full, pairs of rows merge.
type waterfall struct {
	centre, span float64            // Hz shown; span is also the rate of its own samples
	zoom         *dsp.Downconverter // nil if that is the whole capture
	zoomed       []complex64

	framer     *dsp.Framer
	rows       [][]float32 // mean power
	rowSamples int64
	sum        []float32 // of the frames of the next row
	frames     int
}

// newWaterfall shows all of IQ, and of audio what lies around the signal.
func newWaterfall(c Capture) (w *waterfall, err error) {
	const firstHop, leastAudio = 16, 5000 // samples; Hz
	given := c.Receiver
	w = &waterfall{span: given.SampleRate, framer: dsp.NewFramer(waterfallBins, firstHop), rowSamples: firstHop, sum: make([]float32, waterfallBins)}
	if c.Audio {
		w.span = min(max(2*(given.Offset+given.SymbolRate/2), leastAudio), given.SampleRate/2)
		w.centre = w.span / 2
		w.zoom, err = dsp.NewDownconverter(given.SampleRate, w.span, w.centre, w.span/2)
	}
	return w, err
}

func (w *waterfall) add(x []complex64) {
	if w.zoom != nil {
		w.zoomed = w.zoom.Append(w.zoomed[:0], x)
		x = w.zoomed
	}
	w.framer.Add(x, w.addFrame)
}

func (w *waterfall) addFrame(power []float32) {
	kernel.Add(w.sum, power)
	w.frames++
	if int64(w.frames*w.framer.Hop) < w.rowSamples {
		return
	}
	w.endRow()
	if len(w.rows) == waterfallRows {
		w.rows = mergeRows(w.rows)
		w.rowSamples *= 2
		// Frames that overlap less would make later rows grainier than earlier ones.
		w.framer.Hop = max(w.framer.Hop, int(min(w.rowSamples/4, waterfallBins/2)))
	}
}

func (w *waterfall) endRow() {
	for i := range w.sum {
		w.sum[i] /= float32(w.frames)
	}
	w.rows = append(w.rows, w.sum)
	w.sum = make([]float32, waterfallBins)
	w.frames = 0
}

// mergeRows averages pairs of rows, in place.
func mergeRows(rows [][]float32) [][]float32 {
	for r := range len(rows) / 2 {
		rows[r] = rows[2*r]
		for i, v := range rows[2*r+1] {
			rows[r][i] = (rows[r][i] + v) / 2
		}
	}
	return rows[:len(rows)/2]
}

func (w *waterfall) finish() {
	w.framer.Flush(w.addFrame)
	if w.frames > 0 {
		w.endRow()
	}
}

// spectrum returns each bin's mean over all time, and over its strongest
// hundredth, where rare bursts show.
func (w *waterfall) spectrum() (mean, high []float32) {
	mean, high = make([]float32, waterfallBins), make([]float32, waterfallBins)
	span := max(len(w.rows)/100, 1)
	for i := range mean {
		var recent float64
		for r, row := range w.rows {
			mean[i] += row[i] / float32(len(w.rows))
			recent += float64(row[i])
			if r >= span {
				recent -= float64(w.rows[r-span][i])
			}
			high[i] = max(high[i], float32(recent)/float32(span))
		}
	}
	return mean, high
}
