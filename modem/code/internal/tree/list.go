package tree

import (
	"math"
	"math/bits"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// A wordList gathers the best words that a search meets, and turns them into
// soft decisions. Scores are log-probabilities in nats, up to a constant.
type wordList struct {
	*Code
	words []listed
	best  listed
	floor float64 // a word that scores less changes no output

	priors    []float32
	limited   [MaxBits]float32    // holds priors
	penalties [MaxBits][2]float64 // for each value of each bit, the last bit first
	informed  bool                // some prior is not 0
	limit     float32             // of the extrinsic LLRs
	reach     float64             // from the best score down to floor
}

// A listed word has a score, which includes its priors.
type listed struct {
	index, word   uint64
	score, weight float64
}

// reset empties the list for a word with the given bit priors, whose extrinsic
// LLRs are wanted up to ±limit.
func (l *wordList) reset(priors []float32, limit float32) {
	k := l.design.Shape.Bits
	l.priors = limitPriors(l.limited[:], priors[:k])
	var surest float32
	for _, llr := range l.priors {
		if llr != 0 {
			surest = max(surest, llr, -llr)
		}
	}
	// A bit's extrinsic LLR needs its rivals, however much its own prior costs them.
	l.informed, l.limit, l.reach = surest > 0, limit, float64(limit+surest)
	l.words = l.words[:0]
	l.best = listed{score: math.Inf(-1)}
	l.floor = math.Inf(-1)
	if l.informed {
		for j, llr := range l.priors {
			l.penalties[k-1-j] = [2]float64{float64(max(0, -llr)), float64(max(0, llr))}
		}
	}
}

// add lists a word unless it is out of reach, and reports whether it is the best so far.
func (l *wordList) add(index, word uint64, score float64) bool {
	if !(score >= l.floor) {
		return false
	}
	w := listed{index: index, word: word, score: score}
	l.words = append(l.words, w)
	if score <= l.best.score {
		return false
	}
	l.best, l.floor = w, score-l.reach
	return true
}

// penalty returns the least that the priors take from a word whose index is
// between first and last.
func (l *wordList) penalty(first, last uint64) float64 {
	if !l.informed {
		return 0
	}
	// Below the highest bit in which they differ, an index is either at least
	// first or at most last.
	var above, below float64
	fork := bits.Len64(first ^ last)
	for j, p := range l.penalties[:fork] {
		above, below = above+p[first>>j&1], below+p[last>>j&1]
		if j < fork-1 && first>>j&1 == 0 && p[1] < above {
			above = p[1]
		}
		if j < fork-1 && last>>j&1 == 1 && p[0] < below {
			below = p[0]
		}
	}
	total := min(above, below)
	for j := fork; j < l.design.Shape.Bits; j++ {
		total += l.penalties[j][first>>j&1]
	}
	return total
}

// write fills in the outputs of r.
func (l *wordList) write(r *code.Reception) {
	if math.IsInf(l.best.score, 0) {
		erase(r)
		return
	}
	k := len(l.priors)
	var total float64
	var against [MaxBits]float64 // the weight of the words that differ from the best in a bit, the last first
	kept := l.words[:0]
	for _, w := range l.words {
		if w.score < l.floor {
			continue
		}
		w.weight = math.Exp(w.score - l.best.score)
		total, kept = total+w.weight, append(kept, w)
		for rest := w.index ^ l.best.index; rest != 0; rest &= rest - 1 {
			against[bits.TrailingZeros64(rest)] += w.weight
		}
	}
	l.words = kept
	for j, llr := range l.priors {
		zero := -float32(signAt(l.best.index, k, j)) // +1 if the best word's bit is 0
		r.Extrinsic[j] = zero * l.limit
		if rivals := against[k-1-j]; rivals > 0 {
			r.Extrinsic[j] = max(-l.limit, min(l.limit, zero*float32(math.Log((total-rivals)/rivals))-llr))
		}
	}
	l.writeBits(r.Best, l.best.index)
	r.Confidence = float32(1 / total)
	for i := range r.Looks {
		if look := &r.Looks[i]; len(look.Posterior) > 0 {
			for span := range l.spans[0] {
				l.writePosterior(look, span)
			}
		}
	}
}

// writePosterior averages the gains of one span over the listed words, by
// West's running mean and spread, which do not cancel.
func (l *wordList) writePosterior(look *code.Look, span int) {
	const negligible = 1e-6 // of the best word's weight
	var (
		fits   [maxTrees]fit
		fitted [maxTrees]bool
		mean   [MaxSpanGains]complex128
		spread [MaxSpanGains]float64
		total  float64
	)
	for _, w := range l.words {
		if w.weight < negligible {
			continue
		}
		tree := l.treeOf(w.index)
		fit := &fits[tree]
		if !fitted[tree] {
			l.setFit(fit, tree, span, look, true)
			fitted[tree] = true
		}
		h := fit.estimate(correlate(l.spans[tree][span].terms, w.word, l.design.Signs, look.Samples), l.gains)
		total += w.weight
		for g := range l.gains {
			away := h[g] - mean[g]
			mean[g] += cx.Scale128(away, w.weight/total)
			spread[g] += w.weight * (cx.Dot128(away, h[g]-mean[g]) + float64(look.Noise)*fit.covariance(g, g))
		}
	}
	for g := range l.gains {
		look.Posterior[span*l.gains+g] = code.Gain{Mean: complex64(mean[g]), Var: float32(spread[g] / total)}
	}
}
