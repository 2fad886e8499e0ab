package schedule

import (
	"math"
	"slices"
)

// The main search trusts each header and jumps to the end of its burst, so it
// never waits for a payload and jobs can run side by side. If a payload then
// fails, or its last part is not there, the span that was jumped may hide other
// bursts: a second search goes over it before later results are let out. What
// is found therefore does not depend on how many jobs run at once.

// Distances in symbols.
const (
	sameBurst     = 48      // two locks this close are one burst, by two paths
	overlap       = 160     // the search resumes this far before a burst's end
	queuedSymbols = 1 << 14 // long bursts fill the queue at this many for each place
	lookBack      = 256     // samples are kept this far before the earliest start
)

// advance does all that the samples so far allow without waiting for a worker.
func (s *Scheduler[R]) advance() {
	for s.review() || s.retire() || s.dispatch() {
	}
	s.busy.Store(s.found != nil || s.hidden != nil || len(s.queue) > 0)
	keep := s.search.oldest()
	for _, j := range [...]*job[R]{s.found, s.hidden} {
		if j != nil {
			keep = min(keep, j.first)
		}
	}
	if len(s.queue) > 0 {
		keep = min(keep, s.queue[0].first)
	}
	if s.reviewing {
		keep = min(keep, s.second.oldest())
	}
	s.history.forget(keep - s.symbols(lookBack))
}

func (s *Scheduler[R]) symbols(n int) int64 { return int64(n * s.config.SamplesPerSymbol) }

// full reports whether the queue holds all the work that it should.
func (s *Scheduler[R]) full() bool {
	symbols := 0
	for _, j := range s.queue {
		symbols += j.symbols
	}
	return len(s.queue) >= s.maxQueue || symbols > s.maxQueue*queuedSymbols
}

// dispatch moves the main search on by one burst, and reports whether it could.
func (s *Scheduler[R]) dispatch() bool {
	if s.found == nil {
		lock, ok := s.search.next()
		if !ok {
			return false
		}
		s.found = s.plan(lock)
		s.search.seek(s.found.position(s.found.symbols - overlap))
	}
	j := s.found
	if s.full() || !j.load(&s.history) {
		return false
	}
	s.found, s.queue = nil, append(s.queue, j)
	if s.jobs != nil {
		s.jobs <- j
	} else {
		s.run(j)
		j.ready = true
	}
	return true
}

// retire lets out the oldest result, and reports whether there was one.
func (s *Scheduler[R]) retire() bool {
	if s.reviewing || len(s.queue) == 0 {
		return false
	}
	j := s.queue[0]
	select {
	case <-j.done:
		j.ready = true
	default:
	}
	if !j.ready {
		return false
	}
	s.queue = slices.Delete(s.queue, 0, 1)
	if j.Intact < j.symbols-overlap {
		if s.second == nil {
			s.second = newSearcher(s.config, &s.history, s.headers.ReadHeader)
		}
		s.reviewing = true
		s.second.until, s.second.longest = j.position(j.symbols-overlap), j.lock.Head
		s.second.seek(j.position(max(j.Intact-overlap, sameBurst)))
	}
	s.deliver(j)
	return true
}

// review moves the second search on by one burst, and reports whether it could.
func (s *Scheduler[R]) review() bool {
	if !s.reviewing {
		return false
	}
	if s.hidden == nil {
		lock, ok := s.second.next()
		if !ok {
			s.reviewing = !s.second.done()
			return !s.reviewing
		}
		s.hidden = s.plan(lock)
	}
	j := s.hidden
	if !j.load(&s.history) {
		return false
	}
	s.hidden = nil
	s.run(j)
	s.second.seek(j.position(max(j.Intact-overlap, sameBurst)))
	s.deliver(j)
	return true
}

// deliver reports a job's burst, unless both searches found it.
func (s *Scheduler[R]) deliver(j *job[R]) {
	again := j.lock.Header == s.last.Header && math.Abs(j.lock.Origin-s.last.Origin) < float64(s.symbols(sameBurst))
	if !again {
		s.last, s.results = j.lock, append(s.results, j.Result)
		s.stats.Headers++
		if j.Decoded {
			s.stats.Packets++
		}
	}
	j.Outcome, s.spareJobs = Outcome[R]{}, append(s.spareJobs, j)
}
