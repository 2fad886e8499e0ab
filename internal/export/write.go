// Package export writes what a receiver learned of each burst as NumPy arrays, and
// reads the channel in them back. docs/measuring.md lists the arrays.
package export

import (
	"io"

	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/internal/npz"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A Writer gathers bursts in memory that does not grow with them. Defer Discard.
type Writer struct {
	archive npz.Writer

	// One element for each burst.
	start, snr, cfo, fade npz.Array[float64]
	ok                    npz.Array[bool]
	mode                  npz.Texts

	times              npz.Array[float64]
	channel            npz.Array[complex64]
	equalised, decided npz.Array[complex64]
	llrs               npz.Array[float32]

	// Burst i has the elements from bound i up to bound i+1.
	rowBounds, symbolBounds, llrBounds npz.Array[int64]
}

// NewWriter returns a writer for bursts at a symbol rate.
func NewWriter(symbolRate float64) *Writer {
	const longestMode = 24
	w := new(Writer)
	a := &w.archive
	w.start = npz.NewArray[float64](a, "start", 0)
	w.ok = npz.NewArray[bool](a, "ok", 0)
	w.mode = npz.NewTexts(a, "mode", longestMode)
	w.snr = npz.NewArray[float64](a, "snr_db", 0)
	w.cfo = npz.NewArray[float64](a, "cfo_hz", 0)
	w.fade = npz.NewArray[float64](a, "fade_db", 0)
	delays := npz.NewArray[float64](a, "delays", 0)
	for tap := range analyser.Taps {
		delays.Append(float64(tap-analyser.Reach) / analyser.Oversampling / symbolRate)
	}
	w.times = npz.NewArray[float64](a, "times", 0)
	w.channel = npz.NewArray[complex64](a, "channel", analyser.Taps)
	w.rowBounds = npz.NewArray[int64](a, "channel_bounds", 0)
	w.equalised = npz.NewArray[complex64](a, "equalised", 0)
	w.decided = npz.NewArray[complex64](a, "decided", 0)
	w.symbolBounds = npz.NewArray[int64](a, "symbol_bounds", 0)
	w.llrs = npz.NewArray[float32](a, "llrs", 0)
	w.llrBounds = npz.NewArray[int64](a, "llr_bounds", 0)
	w.bound()
	return w
}

func (w *Writer) bound() {
	w.rowBounds.Append(w.times.Len())
	w.symbolBounds.Append(w.equalised.Len())
	w.llrBounds.Append(w.llrs.Len())
}

// Add appends a burst that started at some second, with its aligned track. That is
// empty where no channel could be fitted.
func (w *Writer) Add(b modem.Burst, start float64, track analyser.Track) error {
	w.start.Append(start)
	w.ok.Append(b.Err == nil)
	w.snr.Append(b.SNR)
	if len(track.Rows) == 0 {
		track.CFO = b.CFO
	}
	w.cfo.Append(track.CFO)
	w.fade.Append(track.Fade)
	name := ""
	if b.Mode != nil {
		name = b.Mode.Name()
	}
	w.mode.Append(name)
	w.times.Append(track.Times...)
	for _, row := range track.Rows {
		w.channel.Append(row...)
	}
	if b.Trace != nil {
		w.equalised.Append(b.Trace.Symbols...)
		w.decided.Append(b.SentPoints()...)
		w.llrs.Append(b.Trace.LLRs...)
	}
	w.bound()
	return w.archive.Flush()
}

// Finish writes the file.
func (w *Writer) Finish(out io.Writer) error { return w.archive.Finish(out) }

// Discard removes the temporary files.
func (w *Writer) Discard() { w.archive.Discard() }
