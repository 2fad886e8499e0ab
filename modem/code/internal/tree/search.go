package tree

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

const (
	// maxWaiting bounds the memory of a search. With so many paths waiting, it
	// goes on depth first, which is slower but just as exact.
	maxWaiting = 1 << 15
	// maxMetrics bounds the time of a search. It lets the tight metric visit the
	// whole of a 24-bit code.
	maxMetrics = 1 << 26
)

// A candidate is a path, or a word, as a search ranks it.
type candidate struct {
	bound float64
	index uint32 // of its first word; the lower wins a tie
	id    int32
}

func (c candidate) beats(other candidate) bool {
	return c.bound > other.bound || c.bound == other.bound && c.index < other.index
}

// A search is Wu's priority-first search: it always extends the path with the
// highest bound, so it can stop when no bound beats the best whole word.
type search struct {
	walker
	waiting queue
	best    candidate

	budget, room int // maxMetrics and maxWaiting

	// holders, for a search that merges, gives the path that waits at each
	// trellis state, plus one.
	holders []int32
}

func (c *Code) newSearch(m metric) *search {
	s := &search{walker: c.newWalker(m), budget: maxMetrics, room: maxWaiting}
	if c.design.Trellis != nil && m != tight {
		s.holders = make([]int32, c.design.Trellis.States())
	}
	return s
}

func (s *search) Decode(bits []byte, looks []code.Look) code.Effort {
	s.waiting, s.best = s.waiting[:0], candidate{bound: math.Inf(-1)}
	finite := s.begin(looks, false)
	for t := 0; finite && t < len(s.trees); t++ {
		s.visit(int32(t))
	}
	for len(s.waiting) > 0 && s.waiting[0].beats(s.best) && s.metrics < s.budget {
		if s.provedHard() {
			s.tighten()
			continue
		}
		if next := s.waiting.pop(); s.vacate(next.id) {
			s.visit(next.id)
		} else {
			s.release(next.id)
		}
	}
	if s.holders != nil {
		for _, c := range s.waiting {
			s.vacate(c.id)
		}
	}
	s.writeBits(bits, uint64(s.best.index))
	return code.Effort{Metrics: s.metrics, Abandoned: !finite || s.metrics >= s.budget}
}

// tighten sharpens the metric, also for the paths that wait.
func (s *search) tighten() {
	s.sharpen()
	old := s.waiting
	s.waiting = old[:0]
	for _, c := range old {
		p := &s.paths[c.id]
		c.bound = min(c.bound, p.score+p.pull+s.trees[p.tree].slack[p.Depth])
		s.waiting.push(c)
	}
}

func (s *search) candidate(id int32) candidate {
	return candidate{bound: s.paths[id].bound, index: uint32(s.index(id)), id: id}
}

// visit expands a path and deals with its children.
func (s *search) visit(id int32) {
	children, count := s.expand(id, s.best.bound)
	for _, child := range children[:count] {
		switch c := s.candidate(child); {
		case !c.beats(s.best) || s.metrics >= s.budget:
			s.release(child)
		case s.paths[child].leaf:
			s.best = c
			s.release(child)
		case len(s.waiting) >= s.room || s.closeBehind(c):
			s.visit(child)
		case s.occupy(c):
			s.waiting.push(c)
		default:
			s.release(child)
		}
	}
}

// closeBehind reports whether a long search should go on from c at once, because
// its turn would almost surely come. That spares the queue and the cache.
func (s *search) closeBehind(c candidate) bool {
	const (
		crowd = 64   // paths waiting
		near  = 0.15 // of the way from the leading bound down to the best word
	)
	if s.metric != tight || len(s.waiting) < crowd || math.IsInf(s.best.bound, -1) {
		return false
	}
	lead := s.waiting[0].bound
	return lead-c.bound < near*(lead-s.best.bound)
}

// occupy reports whether c is the best path waiting at its trellis state, and
// if so displaces the other. This is Chang's merging rule.
func (s *search) occupy(c candidate) bool {
	if s.holders == nil {
		return true
	}
	holder := &s.holders[s.design.Trellis.State(s.paths[c.id].Node)]
	if *holder != 0 && s.candidate(*holder-1).beats(c) {
		return false
	}
	*holder = c.id + 1
	return true
}

// vacate takes a path off its trellis state, and reports whether it still had it.
func (s *search) vacate(id int32) bool {
	if s.holders == nil {
		return true
	}
	holder := &s.holders[s.design.Trellis.State(s.paths[id].Node)]
	if *holder != id+1 {
		return false
	}
	*holder = 0
	return true
}

// A queue is a binary heap with the best candidate first. Package heap would
// allocate for each one.
type queue []candidate

func (q *queue) push(c candidate) {
	*q = append(*q, c)
	h, i := *q, len(*q)-1
	for ; i > 0 && c.beats(h[(i-1)/2]); i = (i - 1) / 2 {
		h[i] = h[(i-1)/2]
	}
	h[i] = c
}

func (q *queue) pop() candidate {
	h, i := *q, 0
	top, last := h[0], h[len(h)-1]
	for child := 1; child < len(h)-1; i, child = child, 2*child+1 {
		if h[child+1].beats(h[child]) {
			child++
		}
		if !h[child].beats(last) {
			break
		}
		h[i] = h[child]
	}
	h[i], *q = last, h[:len(h)-1]
	return top
}
