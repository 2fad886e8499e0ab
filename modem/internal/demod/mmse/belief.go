package mmse

import "github.com/pilotless-sdr/pilotless/internal/scratch"

// A belief is a Gaussian for each of some symbols. Those of one stream follow those of another.
type belief struct {
	mean   []complex64
	spread []float32 // a variance, or a precision for what the equaliser gives
}

// sure is the variance of a known symbol.
const sure = 1e-6

func (b *belief) reset(n int) {
	b.mean, b.spread = scratch.Zeroed(b.mean, n), scratch.Zeroed(b.spread, n)
}

// stream returns the part of b that belongs to one of so many streams.
func (b *belief) stream(i, streams int) belief {
	n := len(b.mean) / streams
	return belief{scratch.Chunk(b.mean, i, n), scratch.Chunk(b.spread, i, n)}
}

// rows returns the means, by stream.
func (b *belief) rows(streams int) [][]complex64 {
	rows := make([][]complex64, streams)
	for i := range rows {
		rows[i] = scratch.Chunk(b.mean, i, len(b.mean)/streams)
	}
	return rows
}

func fill(x []float32, value float32) {
	for i := range x {
		x[i] = value
	}
}
