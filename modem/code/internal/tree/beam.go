package tree

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// beamWidth is the most paths kept at one depth.
const beamWidth = 256

// A beamDemodulator serves codes too large for a table. It goes down the trees
// a level at a time with the most promising paths, and sums over the words that
// it meets. Its work grows with the length of a word, not with their number.
type beamDemodulator struct {
	walker
	penalties   [MaxBits][2]float64 // in nats, for each value of each bit, the last first
	level, next []candidate
	list        []listed
	top         float64 // the best score in list
	reach       float64 // how far below top a word can still change an output
}

// A listed word has a score, which includes its priors.
type listed struct {
	index, word   uint64
	score, weight float64
}

func (d *beamDemodulator) Demodulate(words []code.Reception) {
	for i := range words {
		d.demodulate(&words[i])
	}
}

func (d *beamDemodulator) demodulate(r *code.Reception) {
	var limited [MaxBits]float32
	k := d.design.Shape.Bits
	priors := limitPriors(limited[:], r.Prior[:k])
	var favourite uint64
	d.reach = sureLLR
	for j, llr := range priors {
		d.reach = max(d.reach, sureLLR+math.Abs(float64(llr)))
		d.penalties[k-1-j] = [2]float64{float64(max(0, -llr)), float64(max(0, llr))}
		if llr < 0 {
			favourite |= 1 << (k - 1 - j)
		}
	}
	if !plausible(r.Looks, d.design.Shape) || !d.begin(r.Looks, true) {
		erase(r)
		return
	}
	d.list, d.top = d.list[:0], math.Inf(-1)
	d.add(favourite)
	// A narrow beam first finds a good word, against which the wide one prunes.
	d.sharpen()
	d.sweep(2)
	d.restart()
	d.sweep(beamWidth)
	// The best word's neighbours give each bit a rival, whatever the priors.
	best := d.best().index
	for j := range k {
		d.add(best ^ 1<<j)
	}
	slices.SortFunc(d.list, func(a, b listed) int { return cmp.Compare(a.index, b.index) })
	d.list = slices.CompactFunc(d.list, func(a, b listed) bool { return a.index == b.index })
	d.marginalise(r, priors)
	d.writePosteriors(r.Looks)
}

func (d *beamDemodulator) best() listed {
	return slices.MaxFunc(d.list, func(a, b listed) int { return cmp.Compare(a.score, b.score) })
}

func (d *beamDemodulator) add(index uint64) {
	word := d.Word(index)
	score := d.trees[d.treeOf(index)].at(word) - d.penalty(index, index)
	d.list, d.top = append(d.list, listed{index: index, word: word, score: score}), max(d.top, score)
}

// penalty returns the least that the priors take from a word whose index is
// between first and last.
func (d *beamDemodulator) penalty(first, last uint64) float64 {
	// Below the highest bit in which they differ, an index is either at least
	// first or at most last.
	var above, below float64
	fork := bits.Len64(first ^ last)
	for j, p := range d.penalties[:fork] {
		above, below = above+p[first>>j&1], below+p[last>>j&1]
		if j < fork-1 && first>>j&1 == 0 && p[1] < above {
			above = p[1]
		}
		if j < fork-1 && last>>j&1 == 1 && p[0] < below {
			below = p[0]
		}
	}
	total := min(above, below)
	for j := fork; j < d.design.Shape.Bits; j++ {
		total += d.penalties[j][first>>j&1]
	}
	return total
}

// sweep goes from the roots to the leaves with at most width paths.
func (d *beamDemodulator) sweep(width int) {
	d.level = d.level[:0]
	for t := range d.trees {
		d.level = append(d.level, candidate{id: int32(t)})
	}
	for len(d.level) > 0 {
		d.next = d.next[:0]
		for _, parent := range d.level {
			children, count := d.expand(parent.id, d.top-d.reach)
			for _, id := range children[:count] {
				d.consider(id)
			}
		}
		if len(d.next) > width {
			promote(d.next, width)
			for _, c := range d.next[width:] {
				d.release(c.id)
			}
		}
		d.level, d.next = d.next[:min(width, len(d.next))], d.level
	}
}

func (d *beamDemodulator) consider(id int32) {
	p, index := &d.paths[id], d.index(id)
	switch bound := p.bound - d.penalty(index, index+p.Size()-1); {
	case bound < d.top-d.reach:
		d.release(id)
	case p.leaf:
		d.list, d.top = append(d.list, listed{index: index, word: p.Prefix, score: bound}), max(d.top, bound)
		d.release(id)
	default:
		d.next = append(d.next, candidate{bound: bound, index: uint32(index), id: id})
	}
}

// promote moves the best count candidates to the front, by quickselect.
func promote(c []candidate, count int) {
	for count > 0 && count < len(c) {
		last, better := len(c)-1, 0
		c[last/2], c[last] = c[last], c[last/2]
		for i := range last {
			if c[i].beats(c[last]) {
				c[i], c[better] = c[better], c[i]
				better++
			}
		}
		if c[better], c[last] = c[last], c[better]; count <= better {
			c = c[:better]
		} else {
			c, count = c[better+1:], count-better-1
		}
	}
}

// marginalise writes the bits' outputs, and leaves weights that add up to 1.
func (d *beamDemodulator) marginalise(r *code.Reception, priors []float32) {
	var sides [MaxBits][2]float64
	var total float64
	for i := range d.list {
		l := &d.list[i]
		l.weight = math.Exp(max(l.score-d.top, -2*surePrior))
		total += l.weight
		for j := range priors {
			sides[j][l.index>>(len(priors)-1-j)&1] += l.weight
		}
	}
	for i := range d.list {
		d.list[i].weight /= total
	}
	for j, llr := range priors {
		r.Extrinsic[j] = max(-sureLLR, min(sureLLR, float32(math.Log(sides[j][0]/sides[j][1]))-llr))
	}
	d.writeBits(r.Best, d.best().index)
	r.Confidence = float32(1 / total)
}

func (d *beamDemodulator) writePosteriors(looks []code.Look) {
	const negligible = 1e-6
	for slot := range len(d.spans[0]) * len(looks) {
		span, look := slot/len(looks), &looks[slot%len(looks)]
		if len(look.Posterior) == 0 {
			continue
		}
		// West's running mean and spread, which do not cancel.
		var mean [MaxSpanGains]complex128
		var spread [MaxSpanGains]float64
		var total float64
		for _, l := range d.list {
			if l.weight < negligible {
				continue
			}
			tree := d.treeOf(l.index)
			fit := &d.trees[tree].fits[slot]
			h := fit.estimate(correlate(d.spans[tree][span].terms, l.word, d.design.Signs, look.Samples), d.gains)
			total += l.weight
			for g := range d.gains {
				away := h[g] - mean[g]
				mean[g] += scale(away, l.weight/total)
				spread[g] += l.weight * (inner(away, h[g]-mean[g]) + float64(look.Noise)*fit.covariance(g, g))
			}
		}
		for g := range d.gains {
			look.Posterior[span*d.gains+g] = code.Gain{Mean: complex64(mean[g]), Var: float32(spread[g] / total)}
		}
	}
}
