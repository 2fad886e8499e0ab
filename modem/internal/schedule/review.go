package schedule

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/detect"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// A review is the second search of a span that the main search jumped. It runs
// on the scheduler's own goroutine, before any later result is let out.
//
// While the air stays busy it is successive interference cancellation: each
// burst that decodes is subtracted, those that failed under it are tried again,
// and what is left is searched. The results wait for that. Once the air falls
// quiet they are let out, and the search goes on only for weak bursts, such as
// follow where samples were lost.
type review[R any] struct {
	*searcher
	active bool
	from   int64         // where the search starts
	own    *phy.Preamble // of the burst under review
	held   []*job[R]     // that burst and those found with it; empty once let out
	hidden *job[R]       // found, and waiting for samples
}

const (
	// maxColliding bounds the bursts that are held, and so memory and retries.
	maxColliding = 4

	// busySymbols is the step by which a review looks ahead for a quiet moment. It
	// covers the scanner's delay, so a preamble that ends with a burst is seen at once.
	busySymbols = 320

	// crowded is the power over the noise floor that shows a second signal.
	crowded = 2

	// selfNoise is the share of a burst's power that its own fit may leave over.
	selfNoise = 0.003
)

// startReview takes over a finished job, unless it leaves nothing to look for.
func (s *Scheduler[R]) startReview(j *job[R]) bool {
	s.floor.update(j.quiet)
	s.floor.update(j.Residual.Least * j.power)
	hurried := s.hurried()
	shared := !hurried && j.Residual.Worst > selfNoise && s.floor.exceededBy(j.Residual.Worst*j.power)
	if !shared && j.Intact >= j.symbols-overlap {
		return false
	}

	r := &s.review
	if r.searcher == nil {
		r.searcher = newSearcher(s.config, &s.remainder, s.headers.ReadHeader, s.hurried)
		r.known = s.heldAndFailed
	}
	r.active = true
	r.own = j.lock.Preamble
	r.held = append(r.held, j)
	r.from, r.until = j.position(max(j.Intact-overlap, sameBurst)), j.position(j.symbols)
	if shared || !j.Decoded {
		// A burst that began earlier may have had its preamble drowned, or not yet complete.
		r.from = max(j.position(-phy.LongestSinglePreamble().Symbols()), j.searchedFrom)
	}
	r.longest, r.horizon = phy.LongestSinglePreamble(), r.until+s.symbols(busySymbols)
	if r.own.Repeated() {
		r.longest = r.own
	}
	r.seek(r.from)
	switch {
	case hurried || j.Decoded && !shared:
		s.release()
	case shared || s.remainder.changedSince(0, j.first, j.n):
		s.retry(j)
	}
	return true
}

// heldAndFailed reports whether a candidate is a held burst that is still in the samples.
func (s *Scheduler[R]) heldAndFailed(c detect.Candidate) bool {
	return slices.ContainsFunc(s.review.held, func(j *job[R]) bool {
		return !j.Decoded && j.lock.Preamble == c.Preamble && math.Abs(j.lock.Origin-float64(c.Start)) < float64(s.symbols(sameBurst))
	})
}

// stepReview moves the review on, and reports whether it could.
func (s *Scheduler[R]) stepReview() bool {
	r := &s.review
	switch {
	case !r.active:
		return false
	case r.hidden != nil:
		return s.decodeHidden()
	}
	lock, found := r.next()
	switch {
	case found:
		if !s.delivered(lock) && !slices.ContainsFunc(r.held, func(j *job[R]) bool { return s.same(j.lock, lock) }) {
			r.hidden = s.plan(lock)
		}
	case r.done():
		s.release()
		r.active = false
	case !r.atHorizon || !s.history.reaches(r.horizon):
		return false
	case s.floor.exceededBy(s.history.power(r.horizon-s.symbols(levelSymbols), s.symbols(levelSymbols))):
		r.horizon += s.symbols(busySymbols)
	default:
		s.release()
	}
	return true
}

// decodeHidden decodes the burst that the review has found, if its samples are in.
func (s *Scheduler[R]) decodeHidden() bool {
	r := &s.review
	j := r.hidden
	if !s.history.reaches(j.first + int64(j.n)) {
		return false
	}
	r.hidden = nil
	if len(r.held) == maxColliding {
		s.release()
	}
	if len(r.held) == 0 {
		s.load(j, &s.remainder)
		s.run(j)
		r.seek(j.position(max(j.Intact-overlap, sameBurst)))
		s.deliver(j)
		return true
	}
	r.held, r.until = append(r.held, j), max(r.until, j.position(j.symbols))
	r.horizon = max(r.horizon, r.until+s.symbols(busySymbols))
	before := s.remainder.count
	s.retry(j)
	for i := 0; i < len(r.held); i++ {
		if h := r.held[i]; !h.Decoded && s.remainder.changedSince(h.tried, h.first, h.n) {
			s.retry(h)
			if h.Decoded {
				i = -1
			}
		}
	}
	if s.remainder.count > before {
		r.seek(r.from)
	}
	return true
}

// retry decodes a job from what is left of the samples, and subtracts it if that works.
func (s *Scheduler[R]) retry(j *job[R]) {
	d := s.decoders.borrow()
	defer s.decoders.giveBack(d)
	s.load(j, &s.remainder)
	if o := d.Decode(j.describe(s.hurry)); o.Decoded || !j.Decoded {
		j.Outcome = o
		if o.Decoded {
			s.remainder.subtract(j.first, j.n, d.Subtract)
		}
	}
	j.tried = s.remainder.count
}

// release lets out the held results, in the order of their bursts.
func (s *Scheduler[R]) release() {
	r := &s.review
	slices.SortFunc(r.held, func(a, b *job[R]) int { return cmp.Compare(a.lock.Origin, b.lock.Origin) })
	for _, j := range r.held {
		s.deliver(j)
	}
	r.held = r.held[:0]
	r.longest = r.own
	r.horizon = math.MaxInt64
}
