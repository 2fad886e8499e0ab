package schedule

import "slices"

// A history holds the recent samples of a stream by their positions in it.
// Samples before the start and after the end are 0.
type history struct {
	rows  [][]complex64 // per antenna
	first int64         // the position of rows[a][0]
	ended bool
}

func (h *history) end() int64 { return h.first + int64(len(h.rows[0])) }

// reaches reports whether every sample before end is known.
func (h *history) reaches(end int64) bool { return h.ended || end <= h.end() }

func (h *history) append(block [][]complex64) {
	for a, x := range block {
		// append alone would grow in small steps, and leave five times the size as garbage.
		if n := len(h.rows[a]) + len(x); n > cap(h.rows[a]) {
			h.rows[a] = append(make([]complex64, 0, 2*n), h.rows[a]...)
		}
		h.rows[a] = append(h.rows[a], x...)
	}
}

// copyTo makes dst the n samples from first on.
func (h *history) copyTo(dst [][]complex64, first int64, n int) {
	from := min(max(first, h.first), first+int64(n))
	to := max(min(first+int64(n), h.end()), from)
	for a, x := range h.rows {
		y := slices.Grow(dst[a][:0], n)[:n]
		clear(y[:from-first])
		if from < to {
			copy(y[from-first:], x[from-h.first:to-h.first])
		}
		clear(y[to-first:])
		dst[a] = y
	}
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
