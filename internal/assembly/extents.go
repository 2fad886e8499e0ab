package assembly

import (
	"iter"
	"sort"
)

// A span is the offsets from from up to, but without, to.
type span struct{ from, to int64 }

// extents is a set of offsets, kept as sorted spans that do not touch. They lie in
// two stacks that meet where the set last changed, so that a repeat fills the gaps
// of a long file in constant time for each.
type extents struct {
	below []span // ascending
	above []span // descending
	total int64  // offsets in the set
}

func (e *extents) count() int { return len(e.below) + len(e.above) }

func (e *extents) at(i int) span {
	if i < len(e.below) {
		return e.below[i]
	}
	return e.above[e.count()-1-i]
}

// next returns the first span that ends after an offset.
func (e *extents) next(offset int64) (span, bool) {
	i := sort.Search(e.count(), func(i int) bool { return e.at(i).to > offset })
	if i == e.count() {
		return span{}, false
	}
	return e.at(i), true
}

// runEnd returns the first offset, from the given one on, that is not in the set.
func (e *extents) runEnd(offset int64) int64 {
	if s, ok := e.next(offset); ok && s.from <= offset {
		return s.to
	}
	return offset
}

func (e *extents) holds(offset int64) bool { return e.runEnd(offset) > offset }

func (e *extents) overlaps(s span) bool {
	held, ok := e.next(s.from)
	return ok && s.from < s.to && held.from < s.to
}

// reach returns the offset after the highest one in the set.
func (e *extents) reach() int64 {
	if e.count() == 0 {
		return 0
	}
	return e.at(e.count() - 1).to
}

// add takes in a span that overlaps none.
func (e *extents) add(s span) {
	if s.from == s.to {
		return
	}
	e.total += s.to - s.from
	for n := len(e.below); n > 0 && e.below[n-1].from > s.from; n-- {
		e.above, e.below = append(e.above, e.below[n-1]), e.below[:n-1]
	}
	for n := len(e.above); n > 0 && e.above[n-1].from < s.from; n-- {
		e.below, e.above = append(e.below, e.above[n-1]), e.above[:n-1]
	}
	if n := len(e.below); n > 0 && e.below[n-1].to == s.from {
		s.from, e.below = e.below[n-1].from, e.below[:n-1]
	}
	if n := len(e.above); n > 0 && e.above[n-1].from == s.to {
		s.to, e.above = e.above[n-1].to, e.above[:n-1]
	}
	e.below = append(e.below, s)
}

// all yields the spans in order.
func (e *extents) all() iter.Seq[span] {
	return func(yield func(span) bool) {
		for s, ok := e.next(0); ok && yield(s); {
			s, ok = e.next(s.to)
		}
	}
}

// gaps yields, in order, what the set lacks below end.
func (e *extents) gaps(end int64) iter.Seq[span] {
	return func(yield func(span) bool) {
		for from := e.runEnd(0); from < end; {
			to := end
			if s, ok := e.next(from); ok {
				to = min(s.from, end)
			}
			if !yield(span{from, to}) {
				return
			}
			from = e.runEnd(to)
		}
	}
}
