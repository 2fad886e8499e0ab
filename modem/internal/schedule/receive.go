package schedule

import (
	"context"
	"runtime"
	"sync"
)

// maxWorkers bounds memory; one search cannot keep more of them busy.
const maxWorkers = 8

// A Source stores up to len(dst[0]) samples for each antenna and returns how
// many. At the end it returns io.EOF.
type Source interface {
	Read(dst [][]complex64) (int, error)
}

// Receive reads src to its end, decodes on all cores and calls handle with each
// result, in order and on the caller's goroutine. If src is live, jobs are told
// to hurry while its samples pile up.
func (s *Scheduler[R]) Receive(ctx context.Context, src Source, live bool, handle func(R) error) error {
	workers := min(runtime.GOMAXPROCS(0), maxWorkers)
	s.maxQueue = 2*workers + 2
	jobs := make(chan *job[R], s.maxQueue)
	s.jobs = jobs
	p := newPump(s.config, s.tuner, src)
	if live {
		s.hurry = p.behind
	}

	var running sync.WaitGroup
	ctx, cancel := context.WithCancel(ctx)
	running.Go(func() { p.run(ctx) })
	for range workers {
		running.Go(func() {
			for j := range jobs {
				s.run(j)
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
		s.restart()
	}()

	for {
		s.advance()
		for _, b := range s.results {
			if err := handle(b); err != nil {
				return err
			}
		}
		clear(s.results)
		s.results = s.results[:0]
		if s.history.ended && len(s.queue) == 0 {
			return p.err
		}
		s.await(p)
	}
}

// await waits for more samples or for the oldest job, whichever is of use.
func (s *Scheduler[R]) await(p *pump) {
	var done <-chan struct{}
	if len(s.queue) > 0 && !s.review.active {
		done = s.queue[0].done
	}
	blocks := p.blocks
	if s.history.ended || done != nil && s.full() {
		blocks = nil
	}
	select {
	case <-done:
		s.queue[0].ready = true
	case b, more := <-blocks:
		s.history.ended = !more
		if more {
			s.take(b)
			p.release(b)
		}
	}
}
