package tree

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/ranked"
)

// A metric is a way to bound the scores of the words below a node.
type metric int

const (
	f1    metric = iota // needs no sample beyond the prefix
	f2                  // looks ahead at the whole word
	tight               // f2 with less slack, and exact once one word is left
)

// A path is a node of a tree with its metric.
type path struct {
	ranked.Node
	tree  int
	score float64 // of the terms that the prefix settles
	bound float64 // at least the score of every word below; exactly that of a leaf
	leaf  bool    // Prefix is a whole word
}

// A walker extends paths through the trees of a code. Paths are known by
// number, and their memory is used again once they are released.
type walker struct {
	*Code
	metric  metric
	trees   []landscape
	ellipse ellipse
	metrics int // computed so far

	paths  []path
	fields []float64 // for each path, how much each later sign adds when it is +1
	free   []int32
}

func (c *Code) newWalker(m metric) walker {
	return walker{Code: c, metric: m, trees: make([]landscape, len(c.spans))}
}

// begin starts on a new word, and reports whether its scores are finite.
func (w *walker) begin(looks []code.Look, priors bool) bool {
	w.metrics = 0
	for t := range w.trees {
		l := &w.trees[t]
		w.setForm(&l.form, t, looks, priors)
		l.multiply()
		if !(math.Abs(l.base+floats.Sum(l.self[:])+floats.Sum(l.field[:])) < math.Inf(1)) {
			return false
		}
		switch w.metric {
		case f2:
			l.setF2()
		case tight:
			l.settle(w.fixed()[t], w.Word(uint64(t)<<w.treeBits))
			w.ellipse.setSlack(l, w.fixed()[t], w.gains*len(looks), w.treeBits+3) // deeper nodes seldom hold two words
		}
	}
	if w.metric == f1 {
		setF1(w.trees)
	}
	w.restart()
	return true
}

// restart forgets all paths, and makes path t the root of tree t.
func (w *walker) restart() {
	w.paths, w.fields, w.free = w.paths[:0], w.fields[:0], w.free[:0]
	for t := range w.trees {
		id := w.allocate()
		w.paths[id] = path{Node: w.design.Trees[t].Words.Root(), tree: t, score: w.trees[t].base}
		copy(w.field(id), w.trees[t].field[:])
	}
}

func (w *walker) field(id int32) []float64 { return w.fields[int(id)*w.design.Signs:][:w.design.Signs] }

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
	w.fields = slices.Grow(w.fields, w.design.Signs)[:len(w.fields)+w.design.Signs]
	return int32(len(w.paths) - 1)
}

func (w *walker) release(id int32) { w.free = append(w.free, id) }

// expand replaces a path with its children, the more promising first.
func (w *walker) expand(id int32) (children [2]int32, count int) {
	minus, plus := w.design.Trees[w.paths[id].tree].Words.Split(w.paths[id].Node)
	if minus.Size() == 0 || plus.Size() == 0 {
		if minus.Size() == 0 {
			minus = plus
		}
		w.extend(id, id, &minus)
		return [2]int32{id}, 1
	}
	other := w.allocate()
	w.extend(other, id, &minus)
	w.extend(id, id, &plus)
	if w.paths[id].bound > w.paths[other].bound {
		return [2]int32{id, other}, 2
	}
	return [2]int32{other, id}, 2
}

// extend makes path id, which may be parent itself, the child of parent at node.
func (w *walker) extend(id, parent int32, node *ranked.Node) {
	w.metrics++
	p, tree, score := &w.paths[id], w.paths[parent].tree, w.paths[parent].score
	l, depth := &w.trees[tree], int(node.Depth)
	p.Node, p.tree = *node, tree
	if w.metric == tight && node.Size() == 1 {
		p.Prefix = w.design.Trees[tree].Words.Word(*node, node.First)
		p.bound, p.leaf = l.at(p.Prefix), true
		return
	}
	b, from, to := signAt(node.Prefix, 1, 0), w.field(parent), w.field(id)[depth:]
	p.score, p.leaf = score+b*from[depth-1]+l.self[depth-1], depth == l.signs
	from, row := from[depth:][:len(to)], l.pair[(depth-1)*l.signs+depth:][:len(to)]
	var pull float64
	for m := range to {
		to[m] = from[m] + b*row[m]
		pull += math.Abs(to[m])
	}
	if p.bound = p.score + l.slack[depth]; w.metric != f1 {
		p.bound += pull
	}
}
