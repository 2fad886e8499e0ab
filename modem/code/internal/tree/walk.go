package tree

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/codebook"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/ranked"
)

// A metric is a way to bound the scores of the words below a node.
type metric int

const (
	f1    metric = iota // needs no sample beyond the prefix
	f2                  // looks ahead at the whole word
	tight               // f2 with less slack, and exact once one word is left
)

var metricNamed = map[string]metric{"f1": f1, "f2": f2, "tight": tight}

// A path is a node of a tree with its metric.
type path struct {
	ranked.Node
	tree  int
	score float64 // of the terms that the prefix settles
	pull  float64 // the most that the later signs add through their fields
	bound float64 // at least the score of every word below; exactly that of a leaf
	leaf  bool    // Prefix is a whole word
}

// A walker extends paths through the trees of a code. Paths are known by
// number, and their memory is used again once they are released.
type walker struct {
	*Code
	metric  metric
	trees   []quadraticForm
	ellipse ellipse
	looks   []code.Look
	metrics int  // computed so far
	sharp   bool // the word has proved worth the costlier bounds

	paths  []path
	fields []float64 // for each path, how much each later sign adds when it is +1
	stride int       // of fields
	free   []int32
}

func (c *Code) newWalker(m metric) walker {
	return walker{Code: c, metric: m, trees: make([]quadraticForm, len(c.spans)), stride: strideOf(c.design.Signs)}
}

// begin starts on a new word, and reports whether its scores are finite.
func (w *walker) begin(looks []code.Look, priors bool) bool {
	w.metrics, w.looks, w.sharp = 0, looks, false
	for t := range w.trees {
		l := &w.trees[t]
		w.setForm(&l.form, t, looks, priors)
		l.multiply()
		if !(math.Abs(l.base+floats.Sum(l.self[:])+floats.Sum(l.field[:])) < math.Inf(1)) {
			return false
		}
		if w.metric == tight {
			l.setPerfect(looks, w.design.Shape.Samples())
			l.settle(w.fixed()[t], w.Word(uint64(t)<<w.treeBits))
		}
		l.setF2()
	}
	if w.metric == f1 {
		setF1(w.trees)
	}
	w.restart()
	return true
}

// provedHard reports whether the word has just become worth sharpening the tight metric for.
func (w *walker) provedHard() bool {
	const patience = 5 // metrics per sign
	return w.metric == tight && !w.sharp && w.metrics > patience*w.design.Signs
}

// sharpen lowers the tight metric's slack, at the cost of a few hundred metrics.
func (w *walker) sharpen() {
	w.sharp = true
	for t := range w.trees {
		deepest := w.treeBits + 2 // deeper nodes seldom hold two words
		w.ellipse.setSlack(&w.trees[t], w.fixed()[t], w.gains*len(w.looks), deepest)
	}
}

// restart forgets all paths, and makes path t the root of tree t.
func (w *walker) restart() {
	w.paths = w.paths[:0]
	w.fields = w.fields[:0]
	w.free = w.free[:0]
	for t := range w.trees {
		id := w.allocate()
		w.paths[id] = path{Node: w.design.Trees[t].Words.Root(), tree: t, score: w.trees[t].base}
		copy(w.field(id), w.trees[t].field[:])
	}
}

func (w *walker) field(id int32) []float64 {
	return w.fields[int(id)*w.stride:][:w.stride]
}

// index returns the index in the code of the first word below a path.
func (w *walker) index(id int32) uint64 {
	return uint64(w.paths[id].tree)<<w.treeBits | w.paths[id].First
}

func (w *walker) allocate() int32 {
	if last := len(w.free) - 1; last >= 0 {
		id := w.free[last]
		w.free = w.free[:last]
		return id
	}
	w.paths = append(w.paths, path{})
	w.fields = slices.Grow(w.fields, w.stride)[:len(w.paths)*w.stride]
	return int32(len(w.paths) - 1)
}

func (w *walker) release(id int32) { w.free = append(w.free, id) }

// expand replaces a path with its children, the more promising first. A child
// that is sure to fall below floor may be given a looser bound that does too.
func (w *walker) expand(id int32, floor float64) (children [2]int32, count int) {
	other := w.allocate()
	plus, minus := &w.paths[id], &w.paths[other]
	w.design.Trees[plus.tree].Words.Split(&plus.Node, &minus.Node)
	l := &w.trees[plus.tree]
	depth := int(plus.Depth)
	field := w.field(id)
	score, own := plus.score+l.self[depth-1], field[depth-1]
	minus.tree, minus.score, plus.score = plus.tree, score-own, score+own
	plus.pull, minus.pull = codebook.Fork(field, w.field(other), l.row(depth-1), depth)
	switch {
	case minus.Size() == 0:
		w.release(other)
		w.measure(plus, floor)
		return [2]int32{id}, 1
	case plus.Size() == 0:
		w.release(id)
		w.measure(minus, floor)
		return [2]int32{other}, 1
	}
	w.measure(minus, floor)
	w.measure(plus, floor)
	if plus.bound > minus.bound {
		return [2]int32{id, other}, 2
	}
	return [2]int32{other, id}, 2
}

// measure computes the metric of p from its score and pull.
func (w *walker) measure(p *path, floor float64) {
	w.metrics++
	l, depth := &w.trees[p.tree], int(p.Depth)
	p.bound, p.leaf = p.score+l.slack[depth], depth == l.signs
	if w.metric != f1 {
		p.bound += p.pull
	}
	switch {
	case w.metric != tight || p.bound < floor:
	case p.Size() == 1:
		p.Prefix = w.design.Trees[p.tree].Words.First(&p.Node)
		p.bound, p.leaf = l.at(p.Prefix), true
	case w.sharp && p.bound > l.perfect-float64(depth*len(w.looks)): // below that, the misfit seldom helps
		p.bound = min(p.bound, l.perfect-w.misfit(p))
	}
}

// misfit returns the least that any channel leaves unexplained, in units of the
// noise, of the samples that depend on p's prefix alone.
func (w *walker) misfit(p *path) (total float64) {
	shape, depth := &w.design.Shape, int(p.Depth)
	for s := 0; s*shape.Coherence < depth; s++ {
		terms := w.spans[p.tree][s].terms
		end, _ := slices.BinarySearchFunc(terms, depth, func(t term, depth int) int { return t.sample - depth })
		var f fit
		gram := gramOf(terms[:end], p.Prefix, depth)
		f.factor(&gram, w.gains)
		for _, look := range w.looks {
			left := energy(look.Samples[s*shape.Coherence : min((s+1)*shape.Coherence, depth)])
			u := correlate(terms[:end], p.Prefix, depth, look.Samples)
			for g, h := range f.estimate(u, w.gains) {
				left -= cx.Dot128(h, u[g])
			}
			total += left / float64(look.Noise)
		}
	}
	return total
}
