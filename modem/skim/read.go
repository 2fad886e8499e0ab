package skim

import (
	"context"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/internal/bands"
	"github.com/pilotless-sdr/pilotless/modem/internal/channelise"
)

const (
	// A batch is the whole blocks in batchSeconds: one at least, and batchBlocks at most.
	batchSeconds, batchBlocks = 0.05, 8

	// queuedBatches may wait while a long burst is decoded.
	queuedBatches = 16
)

// A batch is a stretch of the stream, with the bands that it brought to light.
type batch struct {
	blocks              []channelise.Block
	bands               []bands.Band
	samples, badSamples int64
	err                 error // not nil in the last
}

// read does the work at the full sample rate, on a goroutine of its own. The caller must
// drain the result.
func (r *Receiver) read(ctx context.Context, src modem.Source) <-chan batch {
	batches := make(chan batch, queuedBatches)
	hop := r.grid.Hop()
	size := int64(hop * min(max(int(batchSeconds*r.grid.Rate)/hop, 1), batchBlocks))
	transformer := channelise.NewTransformer(r.grid, r.config.Antennas)
	samples := make([][]complex64, r.config.Antennas)
	for a := range samples {
		samples[a] = make([]complex64, hop)
	}
	go func() {
		defer close(batches)
		for {
			var b batch
			for b.samples < size && b.err == nil {
				var n int
				n, b.err = readUpTo(ctx, src, samples, min(hop, int(size-b.samples)))
				for _, x := range samples {
					b.badSamples += int64(dsp.Sanitize(x))
				}
				b.samples += int64(n)
				b.blocks = transformer.Append(b.blocks, samples)
				b.bands = r.finder.Append(b.bands, samples)
			}
			if b.err != nil {
				b.blocks = transformer.Flush(b.blocks)
				b.bands = r.finder.Flush(b.bands)
				batches <- b
				return
			}
			batches <- b
		}
	}()
	return batches
}

// readUpTo reads once, and leaves each slice of dst as long as what was read.
func readUpTo(ctx context.Context, src modem.Source, dst [][]complex64, most int) (n int, err error) {
	for a := range dst {
		dst[a] = dst[a][:most]
	}
	if err = ctx.Err(); err == nil {
		n, err = src.Read(dst)
	}
	for a := range dst {
		dst[a] = dst[a][:n]
	}
	return n, err
}
