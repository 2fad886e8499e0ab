package schedule

import (
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
)

// A stream is samples that are read by position.
type stream interface {
	end() int64
	finished() bool
	reaches(end int64) bool
	copyTo(dst [][]complex64, first int64, n int)
}

// A history holds the recent samples of a stream by their positions in it.
// Samples before the start and after the end are 0.
type history struct {
	rows  [][]complex64 // per antenna
	first int64         // the position of rows[a][0]
	ended bool
}

func (h *history) end() int64 { return h.first + int64(len(h.rows[0])) }

func (h *history) finished() bool { return h.ended }

// reaches reports whether every sample before end is known.
func (h *history) reaches(end int64) bool { return h.ended || end <= h.end() }

func (h *history) append(block [][]complex64) {
	for a, x := range block {
		// append alone would grow in small steps, and leave five times the size as garbage.
		if n := len(h.rows[a]) + len(x); n > cap(h.rows[a]) {
			h.rows[a] = append(make([]complex64, 0, n+n/2), h.rows[a]...)
		}
		h.rows[a] = append(h.rows[a], x...)
	}
}

// copyTo makes dst the n samples from first on.
func (h *history) copyTo(dst [][]complex64, first int64, n int) {
	from := min(max(first, h.first), first+int64(n))
	to := max(min(first+int64(n), h.end()), from)
	for a, x := range h.rows {
		y := scratch.Sized(dst[a], n)
		clear(y[:from-first])
		if from < to {
			copy(y[from-first:], x[from-h.first:to-h.first])
		}
		clear(y[to-first:])
		dst[a] = y
	}
}

// power returns the mean power of n samples from first on, or 0 if any of them
// lies outside the stream.
func (h *history) power(first, n int64) float32 {
	if first < h.first || first+n > h.end() {
		return 0
	}
	return meanPower(h.rows, int(first-h.first), int(n))
}

func meanPower(rows [][]complex64, first, n int) (power float32) {
	for _, x := range rows {
		power += kernel.Energy(x[first:][:n]) / float32(n*len(rows))
	}
	return power
}

// quietest returns the least power above 0 in the spans of n samples that lie
// between two positions, or 0 if there is none.
func (h *history) quietest(from, to, n int64) (least float32) {
	for ; to-n >= from; to -= n {
		if p := h.power(to-n, n); p > 0 && (least == 0 || p < least) {
			least = p
		}
	}
	return least
}

// forget frees the samples before a position, once that is worth a copy.
func (h *history) forget(before int64) {
	n := int(min(before, h.end()) - h.first)
	if n < len(h.rows[0])/4 || n < blockSamples {
		return
	}
	for a, x := range h.rows {
		h.rows[a] = x[:copy(x, x[n:])]
	}
	h.first += int64(n)
}

func (h *history) reset() {
	for a := range h.rows {
		h.rows[a] = h.rows[a][:0]
	}
	h.first, h.ended = 0, false
}
