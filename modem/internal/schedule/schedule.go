package schedule

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/burst"
	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// The main search trusts each header and jumps to the end of its burst, so it
// never waits for a payload and jobs can run side by side. If a payload then
// fails, lacks its last part or shares its samples with another signal, the span
// that was jumped may hide other bursts: a review goes over it before later
// results are let out. What is found therefore does not depend on how many jobs
// run at once.

// Distances in symbols.
const (
	sameBurst     = 72      // two locks this close are one burst, by two paths
	overlap       = 160     // the search resumes this far before a burst's end
	queuedSymbols = 1 << 14 // long bursts fill the queue at this many for each place
	lookBack      = 3072    // samples are kept this far before the earliest start: a single preamble and its margins

	// longestPause is the longest after which a probe may stand in for the scan.
	// A burst that began within it would collide with the next.
	longestPause = 400
)

// advance does all that the samples so far allow without waiting for a worker.
func (s *Scheduler[R]) advance() {
	for s.stepReview() || s.retire() || s.dispatch() {
	}
	r := &s.review
	s.busy.Store(s.found != nil || r.hidden != nil || len(r.held) > 0 || len(s.queue) > 0)
	keep := s.search.oldest()
	if s.found != nil {
		keep = min(keep, s.found.first)
	}
	if len(s.queue) > 0 {
		keep = min(keep, s.queue[0].first)
	}
	if r.active {
		keep = min(keep, r.from)
	}
	s.remainder.forget(keep - s.symbols(lookBack))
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
		s.jump(s.found)
	}
	j := s.found
	if s.full() || !s.load(j, &s.history) {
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

// jump takes the main search to the end of a burst. A sender mostly follows one
// burst with another like it after the same pause, so that is probed for first.
func (s *Scheduler[R]) jump(j *job[R]) {
	j.searchedFrom = s.resumed
	j.quiet = s.history.quietest(max(s.resumed+s.symbols(overlap), j.position(-phy.LongestSinglePreamble().Symbols())), j.position(0), s.symbols(levelSymbols))
	end, pause := j.lock.Origin+float64(j.symbols)*j.lock.Step, j.lock.Origin-s.lastEnd
	if pause < 0 || pause > float64(s.symbols(longestPause)) {
		pause = float64(s.symbols(2 * s.config.Pulse.Tail))
	}
	s.resumed, s.lastEnd = j.position(j.symbols-overlap), end
	s.search.seek(s.resumed)
	if !j.lock.Preamble.Repeated() {
		s.search.expected = &detect.Candidate{Preamble: j.lock.Preamble, Start: int64(math.Round(end + pause)), Offset: j.lock.Offset}
	}
}

// retire lets out the oldest result, and reports whether there was one.
func (s *Scheduler[R]) retire() bool {
	if s.review.active || len(s.queue) == 0 {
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
	s.recent = slices.DeleteFunc(s.recent, func(d delivery) bool { return d.lock.Origin < float64(j.position(-lookBack)) })
	if s.delivered(j.lock) || !s.startReview(j) {
		s.deliver(j)
	}
	return true
}

// same reports whether two locks are on one burst.
func (s *Scheduler[R]) same(a, b burst.Lock) bool {
	return a.Header == b.Header && math.Abs(a.Origin-b.Origin) < float64(s.symbols(sameBurst))
}

func (s *Scheduler[R]) delivered(lock burst.Lock) bool {
	return slices.ContainsFunc(s.recent, func(d delivery) bool { return s.same(d.lock, lock) })
}

// A delivery is what is remembered of a result.
type delivery struct {
	lock     burst.Lock
	decoded  bool
	checksum uint32
}

// repeats reports whether a job is a packet that has been delivered, found again on the other side
// of a slip of the samples.
func (s *Scheduler[R]) repeats(j *job[R]) bool {
	return slices.ContainsFunc(s.recent, func(d delivery) bool {
		near := d.lock.Header == j.lock.Header && math.Abs(d.lock.Origin-j.lock.Origin) < float64(s.symbols(overlap))
		return near && d.decoded && (!j.Decoded || j.Checksum == d.checksum)
	})
}

// deliver reports a job's burst, unless both searches found it.
func (s *Scheduler[R]) deliver(j *job[R]) {
	if !s.delivered(j.lock) && !s.repeats(j) {
		s.recent = append(s.recent, delivery{j.lock, j.Decoded, j.Checksum})
		s.results = append(s.results, j.Result)
		s.stats.Headers++
		if j.Decoded {
			s.stats.Packets++
		}
	}
	s.spareSamples = append(s.spareSamples, j.samples)
}
