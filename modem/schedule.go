package modem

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
	sameBurst     = 32      // two locks this close are one burst
	overlap       = 160     // the search resumes this far before a burst's end
	queuedSymbols = 1 << 14 // long bursts fill the queue at this many for each place
	lookBack      = 256     // samples are kept this far before the earliest start
)

// advance does all that the samples so far allow without waiting for a worker.
func (r *Receiver) advance() {
	for r.review() || r.retire() || r.dispatch() {
	}
	r.busy.Store(r.found != nil || r.hidden != nil || len(r.queue) > 0)
	keep := r.search.oldest()
	for _, j := range [...]*job{r.found, r.hidden} {
		if j != nil {
			keep = min(keep, j.first)
		}
	}
	if len(r.queue) > 0 {
		keep = min(keep, r.queue[0].first)
	}
	if r.reviewing {
		keep = min(keep, r.second.oldest())
	}
	r.history.forget(keep - r.symbols(lookBack))
}

func (r *Receiver) symbols(n int) int64 { return int64(n * r.samplesPerSymbol) }

// full reports whether the queue holds all the work that it should.
func (r *Receiver) full() bool {
	symbols := 0
	for _, j := range r.queue {
		symbols += j.symbols
	}
	return len(r.queue) >= r.maxQueue || symbols > r.maxQueue*queuedSymbols
}

// dispatch moves the main search on by one burst, and reports whether it could.
func (r *Receiver) dispatch() bool {
	if r.found == nil {
		lock, ok := r.search.next()
		if !ok {
			return false
		}
		r.found = r.plan(lock)
		r.search.seek(r.found.position(r.found.symbols - overlap))
	}
	j := r.found
	if r.full() || !j.load(&r.history) {
		return false
	}
	r.found, r.queue = nil, append(r.queue, j)
	if r.jobs != nil {
		r.jobs <- j
	} else {
		r.run(j)
		j.ready = true
	}
	return true
}

// retire lets out the oldest result, and reports whether there was one.
func (r *Receiver) retire() bool {
	if r.reviewing || len(r.queue) == 0 {
		return false
	}
	j := r.queue[0]
	select {
	case <-j.done:
		j.ready = true
	default:
	}
	if !j.ready {
		return false
	}
	r.queue = slices.Delete(r.queue, 0, 1)
	if j.intact < j.symbols-overlap {
		if r.second == nil {
			r.second = r.newSearcher()
		}
		r.reviewing = true
		r.second.until, r.second.longest = j.position(j.symbols-overlap), j.lock.Head
		r.second.seek(j.position(max(j.intact-overlap, sameBurst)))
	}
	r.deliver(j)
	return true
}

// review moves the second search on by one burst, and reports whether it could.
func (r *Receiver) review() bool {
	if !r.reviewing {
		return false
	}
	if r.hidden == nil {
		lock, ok := r.second.next()
		if !ok {
			r.reviewing = !r.second.done()
			return !r.reviewing
		}
		r.hidden = r.plan(lock)
	}
	j := r.hidden
	if !j.load(&r.history) {
		return false
	}
	r.hidden = nil
	r.run(j)
	r.second.seek(j.position(max(j.intact-overlap, sameBurst)))
	r.deliver(j)
	return true
}

// deliver reports a job's burst, unless both searches found it.
func (r *Receiver) deliver(j *job) {
	again := j.lock.Header == r.last.Header && math.Abs(j.lock.Origin-r.last.Origin) < float64(r.symbols(sameBurst))
	if !again {
		r.last, r.results = j.lock, append(r.results, j.burst)
		r.stats.Headers++
		if j.burst.Err == nil {
			r.stats.Packets++
		}
	}
	j.burst, r.spareJobs = Burst{}, append(r.spareJobs, j)
}
