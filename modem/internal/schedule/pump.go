package schedule

import (
	"context"
	"errors"
	"io"
	"sync/atomic"

	"github.com/pilotless-sdr/pilotless/modem/internal/tuner"
)

const (
	// queuedBlocks may wait between the tuner and the search.
	queuedBlocks = 32

	// blockSymbols make a block worth handing on, so reads grow with the sample rate.
	blockSymbols = 2048

	// A live receiver hurries when this many seconds of samples are waiting, or
	// half of what the queue can hold.
	maxBacklog = 0.1
)

// A pump reads and tunes a source on a goroutine of its own.
type pump struct {
	src          Source
	tuner        *tuner.Tuner
	raw          [][]complex64
	blocks, free chan *tuner.Block
	err          error // why it stopped; set before blocks is closed

	backlog atomic.Int64 // samples of the source in blocks
	limit   int64        // of the backlog
}

func newPump(c tuner.Config, t *tuner.Tuner, src Source) *pump {
	p := &pump{src: src, tuner: t, blocks: make(chan *tuner.Block, queuedBlocks), free: make(chan *tuner.Block, queuedBlocks)}
	for range queuedBlocks {
		p.free <- t.NewBlock()
	}
	size := int(min(max(c.SampleRate/c.SymbolRate*blockSymbols, blockSamples), 4*blockSamples))
	for range c.Antennas {
		p.raw = append(p.raw, make([]complex64, size))
	}
	p.limit = int64(min(maxBacklog*c.SampleRate+1, float64(size*queuedBlocks/2)))
	return p
}

func (p *pump) behind() bool { return p.backlog.Load() > p.limit }

func (p *pump) release(b *tuner.Block) {
	p.backlog.Add(-int64(b.Taken))
	p.free <- b
}

func (p *pump) run(ctx context.Context) {
	defer close(p.blocks)
	for p.err == nil {
		for a, x := range p.raw {
			p.raw[a] = x[:cap(x)]
		}
		var n int
		if p.err = ctx.Err(); p.err == nil {
			n, p.err = p.src.Read(p.raw)
		}
		if n > 0 {
			for a, x := range p.raw {
				p.raw[a] = x[:n]
			}
			b := <-p.free
			p.tuner.Tune(b, p.raw)
			p.backlog.Add(int64(n))
			p.blocks <- b
		}
	}
	if errors.Is(p.err, io.EOF) {
		p.err = nil
	}
	b := <-p.free
	p.tuner.Flush(b)
	p.blocks <- b
}
