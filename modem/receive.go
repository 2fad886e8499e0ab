package modem

import (
	"context"
	"errors"
	"io"
	"runtime"
	"sync"
	"sync/atomic"
)

const (
	// queuedBlocks may wait between the tuner and the search.
	queuedBlocks = 32

	// maxWorkers bounds memory; one search cannot keep more of them busy.
	maxWorkers = 8

	// A live receiver hurries when this many seconds of samples are waiting, or
	// half of what the queue can hold.
	maxBacklog = 0.1
)

// Receive reads src to its end and calls handle with each burst, in order and on
// the caller's goroutine. It returns nil at the end of src, or else the first
// error of src, handle or ctx. Samples read before src fails or ctx ends are
// still decoded. Receive returns only once src.Read has, so give a source that
// can block the same ctx, and cancel that if handle fails.
func (r *Receiver) Receive(ctx context.Context, src Source, handle func(Burst) error) error {
	workers := min(runtime.GOMAXPROCS(0), maxWorkers)
	r.maxQueue = 2*workers + 2
	jobs := make(chan *job, r.maxQueue)
	r.jobs = jobs
	p := newPump(r.config, r.tuner, src)
	r.decoders.hurry = p.behind

	var running sync.WaitGroup
	ctx, cancel := context.WithCancel(ctx)
	running.Go(func() { p.run(ctx) })
	for range workers {
		running.Go(func() {
			for j := range jobs {
				r.run(j)
				j.done <- struct{}{}
			}
		})
	}
	defer func() {
		cancel()
		close(jobs)
		for b := range p.blocks {
			p.release(b)
		}
		running.Wait()
		r.decoders.hurry = nil
		r.restart()
	}()

	for {
		r.advance()
		for _, b := range r.results {
			if err := handle(b); err != nil {
				return err
			}
		}
		clear(r.results)
		r.results = r.results[:0]
		if r.history.ended && len(r.queue) == 0 {
			return p.err
		}
		r.await(p)
	}
}

// await waits for more samples or for the oldest job, whichever is of use.
func (r *Receiver) await(p *pump) {
	var done <-chan struct{}
	if len(r.queue) > 0 && !r.reviewing {
		done = r.queue[0].done
	}
	blocks := p.blocks
	if r.history.ended || done != nil && r.full() {
		blocks = nil
	}
	select {
	case <-done:
		r.queue[0].ready = true
	case b, more := <-blocks:
		if r.history.ended = !more; more {
			r.take(b)
			p.release(b)
		}
	}
}

// A pump reads and tunes a source on a goroutine of its own.
type pump struct {
	src          Source
	tuner        *tuner
	raw          [][]complex64
	blocks, free chan *block
	err          error // why it stopped; set before blocks is closed

	backlog atomic.Int64 // samples of the source in blocks
	limit   int64        // of the backlog; 0 for none
}

func newPump(c ReceiverConfig, t *tuner, src Source) *pump {
	p := &pump{src: src, tuner: t, blocks: make(chan *block, queuedBlocks), free: make(chan *block, queuedBlocks)}
	for range queuedBlocks {
		p.free <- &block{rows: newRows(c.Antennas, 0)}
	}
	// Reads grow with the sample rate, so that a block holds enough symbols to
	// be worth handing on.
	size := int(min(max(c.SampleRate/c.SymbolRate*2048, blockSamples), 4*blockSamples))
	p.raw = newRows(c.Antennas, size)
	if c.Live {
		p.limit = int64(min(maxBacklog*c.SampleRate+1, float64(size*queuedBlocks/2)))
	}
	return p
}

func (p *pump) behind() bool { return p.limit > 0 && p.backlog.Load() > p.limit }

func (p *pump) release(b *block) {
	p.backlog.Add(-int64(b.taken))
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
			p.tuner.tune(b, p.raw)
			p.backlog.Add(int64(n))
			p.blocks <- b
		}
	}
	if errors.Is(p.err, io.EOF) {
		p.err = nil
	}
	b := <-p.free
	p.tuner.flush(b)
	p.blocks <- b
}
