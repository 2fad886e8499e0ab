package tree

import (
	"cmp"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// An observation is one row of B: a sample, and the signs that each gain brings to it.
type observation struct {
	weight       [MaxSpanGains]float64
	shift        [MaxSpanGains]uint8 // of the sign within a word
	sample, span uint8
	depth        uint8 // the shortest prefix that settles it
	opensSpan    bool
}

// A timetable lists a tree's observations in the order in which a path settles them.
type timetable struct {
	observations []observation
	settled      [MaxSigns + 1]uint8 // how many, by depth
}

func (c *Code) newTimetable(tree int) (t timetable) {
	t.observations = make([]observation, c.design.Shape.Samples())
	for s, span := range c.spans[tree] {
		for _, term := range span.terms {
			o := &t.observations[term.sample]
			o.weight[term.gain], o.shift[term.gain] = term.weight, uint8(c.design.Signs-1-term.sign)
			o.sample, o.span, o.depth = uint8(term.sample), uint8(s), max(o.depth, uint8(term.sign+1))
		}
	}
	slices.SortStableFunc(t.observations, func(a, b observation) int { return cmp.Compare(a.depth, b.depth) })
	for i := range t.observations {
		o := &t.observations[i]
		o.opensSpan = i == 0 || o.span != t.observations[i-1].span
		for depth := int(o.depth); depth <= c.design.Signs; depth++ {
			t.settled[depth]++
		}
	}
	return t
}

// A sequentialSearch is the priority-first search with per-survivor channel
// estimates: each path carries a Kalman filter for each look, and its misfit is
// the sum of their normalised innovations. That is −ln p(samples so far | path)
// but for a constant of the tree. It only grows along a path, so it bounds every
// word below, and unlike Wu's bounds it needs no work before the first step.
//
// Paths are dropped by that bound, so a search that ends has listed every word
// within reach. They are extended in the order of Fano's metric, which credits
// a path with the misfit that noise alone would have given it, so a search that
// is cut short has spent its budget on the likeliest.
type sequentialSearch struct {
	trie
	timetables [maxTrees]timetable

	list     *wordList
	looks    []code.Look
	priors   []kalman          // by span, then look
	handicap [maxTrees]float64 // ln det of a tree over the least of them
	paths    []survivor
	filters  []kalman // by path, then look
	waiting  queue
	metrics  int
}

// A survivor is a path through the trie.
type survivor struct {
	node   int32
	misfit float64
	bound  float64 // at least the score of every word below
}

func (c *Code) newSequentialSearch() *sequentialSearch {
	s := &sequentialSearch{trie: trie{Code: c}}
	for tree := range c.spans {
		s.timetables[tree] = c.newTimetable(tree)
	}
	return s
}

func (s *sequentialSearch) fill(list *wordList, looks []code.Look, budget int) code.Effort {
	s.begin(list, looks)
	for next, more := s.newPath(s.root()), true; more; next, more = s.visit(next) {
		if s.metrics >= budget {
			s.finish(next)
			s.addNeighbours()
			return code.Effort{Metrics: s.metrics, Abandoned: true}
		}
	}
	return code.Effort{Metrics: s.metrics}
}

func (s *sequentialSearch) begin(list *wordList, looks []code.Look) {
	s.list, s.looks, s.metrics = list, looks, 0
	s.priors = s.priors[:0]
	s.paths = s.paths[:0]
	s.filters = s.filters[:0]
	s.waiting = s.waiting[:0]
	ratio := 1.0 // of the last tree's determinant to the first's
	for span := range s.spans[0] {
		for i := range looks {
			noise := float64(looks[i].Noise)
			prior := newKalman(looks[i].Prior[span*s.gains:][:s.gains], noise)
			s.priors = append(s.priors, prior)
			ratio *= prior.determinant(&s.spans[len(s.spans)-1][span].gram, noise) / prior.determinant(&s.spans[0][span].gram, noise)
		}
	}
	s.handicap = [maxTrees]float64{}
	if ratio != 1 {
		lead := math.Log(ratio)
		s.handicap = [maxTrees]float64{max(0, -lead), max(0, lead)}
	}
}

func (s *sequentialSearch) newPath(node int32) int32 {
	s.paths = append(s.paths, survivor{node: node})
	s.filters = slices.Grow(s.filters, len(s.looks))[:len(s.filters)+len(s.looks)]
	return int32(len(s.paths) - 1)
}

// visit extends a path, and returns the best of those that then wait.
func (s *sequentialSearch) visit(id int32) (next int32, more bool) {
	parent := s.paths[id]
	lead := candidate{id: -1} // kept out of the queue, as it mostly comes next
	if n := s.nodes[parent.node]; n.single {
		s.complete(id, uint64(n.index), n.signs, int(n.depth))
	} else {
		for node, end := s.children(parent.node); node < end; node++ {
			c, alive := s.extend(id, node)
			switch {
			case !alive:
			case lead.id < 0:
				lead = c
			case c.bound > lead.bound:
				s.waiting.push(lead)
				lead = c
			default:
				s.waiting.push(c)
			}
		}
	}
	if lead.id >= 0 {
		if len(s.waiting) == 0 || lead.bound >= s.waiting[0].bound {
			return lead.id, true
		}
		s.waiting.push(lead)
	}
	if len(s.waiting) == 0 {
		return 0, false
	}
	return s.waiting.pop().id, true
}

// extend makes the child of a path at a node, and ranks it by Fano's metric.
func (s *sequentialSearch) extend(parent, node int32) (c candidate, alive bool) {
	n, id := &s.nodes[node], s.newPath(node)
	t := &s.timetables[s.treeOf(uint64(n.index))]
	settled := t.settled[n.depth]
	p := &s.paths[id]
	p.misfit = s.observe(id, parent, t.observations[t.settled[n.depth-1]:settled], n.signs, math.Inf(1))
	p.bound = -p.misfit
	if s.list.informed {
		p.bound -= s.leastPenalty(node)
	}
	s.metrics++
	if !(p.bound >= s.list.floor) {
		s.paths, s.filters = s.paths[:id], s.filters[:int(id)*len(s.looks)]
		return c, false
	}
	return candidate{bound: p.bound + float64(int(settled)*len(s.looks)), id: id}, true
}

func (s *sequentialSearch) leastPenalty(node int32) float64 {
	least := math.Inf(1)
	for tree := range s.spans {
		if words, base := &s.ranges[node][tree], uint64(tree)<<s.treeBits; words.Size() > 0 {
			least = min(least, s.list.penalty(base+words.First, base+words.End-1))
		}
	}
	return least
}

// observe sets the filters of path id to those of path from after some more
// observations, and returns the misfit. It may stop once that exceeds limit.
func (s *sequentialSearch) observe(id, from int32, observations []observation, word uint64, limit float64) float64 {
	looks, misfit := s.looks, s.paths[from].misfit
	dst := s.filters[int(id)*len(looks):][:len(looks)]
	src := s.filters[int(from)*len(looks):][:len(looks)]
	for i := 0; i < len(observations) && misfit <= limit; i++ {
		o := &observations[i]
		if o.opensSpan {
			src = s.priors[int(o.span)*len(looks):][:len(looks)]
		}
		x0 := o.weight[0] * signs[word>>(o.shift[0]&63)&1]
		x1 := o.weight[1] * signs[word>>(o.shift[1]&63)&1]
		for l := range looks {
			y, noise := complex128(looks[l].Samples[o.sample]), float64(looks[l].Noise)
			if s.gains <= 2 {
				misfit += dst[l].updateTwo(&src[l], x0, x1, y, noise)
			} else {
				misfit += dst[l].update(&src[l], x0, x1, o.weight[2]*signs[word>>(o.shift[2]&63)&1], y, noise)
			}
		}
		src = dst
	}
	return misfit
}

// complete follows a path of the given depth to the end of a word, and lists that.
func (s *sequentialSearch) complete(id int32, index, word uint64, depth int) {
	tree := s.treeOf(index)
	t, known := &s.timetables[tree], -s.handicap[tree]-s.list.penalty(index, index)
	score := known - s.observe(id, id, t.observations[t.settled[depth]:], word, known-s.list.floor)
	s.metrics++
	if s.list.add(index, word, score) {
		s.prune()
	}
}

// prune drops the waiting paths that a new best word has put out of reach.
func (s *sequentialSearch) prune() {
	old := s.waiting
	s.waiting = old[:0]
	for _, c := range old {
		if s.paths[c.id].bound >= s.list.floor {
			s.waiting.push(c)
		}
	}
}

// finish takes a path straight down, so that a search cut short has some word.
func (s *sequentialSearch) finish(id int32) {
	for more := true; more; id, more = s.visit(id) {
		s.waiting = s.waiting[:0]
	}
}

// addNeighbours gives each bit of an unfinished list a rival, whatever the priors.
func (s *sequentialSearch) addNeighbours() {
	best := s.list.best.index
	for j := range s.design.Shape.Bits {
		if index := best ^ 1<<j; !slices.ContainsFunc(s.list.words, func(w listed) bool { return w.index == index }) {
			s.complete(0, index, s.Word(index), 0)
		}
	}
}
