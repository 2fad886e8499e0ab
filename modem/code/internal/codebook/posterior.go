package codebook

import (
	"math"
	"math/bits"
)

const (
	// MinWords is the length of the shortest [Posterior].
	MinWords = 2 * Block

	// The best word weighs 2^headroom, which lets float32 hold words that are
	// 110 nats less likely.
	headroom = 33
	// weighBias is the bit pattern of 2^headroom, as a number.
	weighBias = (127 + headroom) << 23
	// Words lighter than leastWeight are left out of the moments.
	leastWeight = 1 << (headroom - 20)
)

// cubic approximates 2^(i/2²³) for 0 ≤ i < 2²³ to 1 part in 10⁴.
var cubic = [4]float32{1, 0.695117 / (1 << 23), 0.227644 / (1 << 46), 0.077067 / (1 << 69)}

// A Posterior is a distribution over the 2^k words of a code.
type Posterior struct {
	// Scores are the words' log-probabilities, up to a constant.
	Scores []float32

	weights, folded []float32
	live            []int32 // the rows of 8 words that hold one above leastWeight
	total           float32
	best            int

	// Scratch for a [Form], by pair of groups.
	tables     [][groupSize * groupSize]float32
	histograms [][groupSize * groupSize]float64
}

// NewPosterior returns a distribution over a power of two, at least MinWords,
// of words.
func NewPosterior(words int) *Posterior {
	return &Posterior{
		Scores:  Aligned[float32](words),
		weights: Aligned[float32](words),
		folded:  Aligned[float32](words / 2),
		live:    make([]int32, words/lanes),
	}
}

// Start sets each score to the sum of bonus[j] over the bits j that are set in
// the word's index, most significant first.
func (p *Posterior) Start(bonus []float32) {
	p.Scores[0] = 0
	for n, j := 1, len(bonus)-1; j >= 0; n, j = 2*n, j-1 {
		if n < Block {
			shiftGo(p.Scores[n:2*n], p.Scores, bonus[j])
		} else {
			shift(p.Scores[n:2*n], p.Scores, bonus[j])
		}
	}
}

// Best returns the first word with the highest score.
func (p *Posterior) Best() int { return peak(p.Scores) }

// Marginalise returns the best word and its probability, and writes to zeros
// and ones the relative weight of the words in which each bit, most significant
// first, is clear and set. The probability is 0 if no score is finite.
func (p *Posterior) Marginalise(zeros, ones []float32) (best int, probability float32) {
	p.best = p.Best()
	p.live = p.live[:weigh(p.weights, p.Scores, p.live[:cap(p.live)], p.Scores[p.best])]
	w := p.weights
	for j := range bits.Len(uint(len(w))) - 1 {
		half := len(w) / 2
		if half < Block {
			zeros[j], ones[j] = foldGo(p.folded[:half], w[:half], w[half:])
		} else {
			zeros[j], ones[j] = fold(p.folded[:half], w[:half], w[half:])
		}
		w = p.folded[:half]
	}
	p.total = w[0]
	if len(p.live) == 0 {
		return 0, 0
	}
	return p.best, p.weights[p.best] / p.total
}

// Moments returns the mean and variance, over the words, of each gain's
// estimate. It follows a [Posterior.Marginalise] that found a best word.
func (p *Posterior) Moments(estimates []float32, gains int) (mean Vector, variance [MaxGains]float32) {
	// Measuring from the best word's estimate avoids cancellation.
	for d := range 2 * gains {
		mean[d] = estimates[estimateAt(p.best, gains)+d*lanes]
	}
	var sums [MaxGains][3]float32
	moments(p.weights, estimates[:2*gains*len(p.weights)], p.live, gains, &mean, &sums)
	k := 1 / p.total
	for g, sum := range sums[:gains] {
		re, im := k*sum[0], k*sum[1]
		mean[2*g], mean[2*g+1], variance[g] = mean[2*g]+re, mean[2*g+1]+im, max(0, k*sum[2]-re*re-im*im)
	}
	return mean, variance
}

func shiftGo(dst, src []float32, by float32) {
	for i, x := range src[:len(dst)] {
		dst[i] = x + by
	}
}

// peakGo returns the index of the first maximum, ignoring NaNs.
func peakGo(scores []float32) int {
	best, top := 0, float32(math.Inf(-1))
	for first := 0; first < len(scores); first += lanes {
		r := (*[lanes]float32)(scores[first:])
		if r[0] > top || r[1] > top || r[2] > top || r[3] > top || r[4] > top || r[5] > top || r[6] > top || r[7] > top {
			for i, s := range r {
				if s > top {
					best, top = first+i, s
				}
			}
		}
	}
	return best
}

// Read as a float32, the integer 2²³·(127 + x) is 2^x at whole x and a straight line
// between. bends holds what takes it to the cubic, for each step of the way.
var bends = func() (bends [1 << (23 - bendShift)]int32) {
	for i := range bends {
		f := float32(i<<bendShift + 1<<bendShift/2)
		bends[i] = int32((1<<23)*f*(cubic[1]+f*(cubic[2]+f*cubic[3])) - f)
	}
	return bends
}()

const bendShift = 12

// weighGo sets each weight to 2^headroom·e^(score − top), or to 0 where that is
// subnormal or NaN. It lists the live rows and returns their number.
func weighGo(weights, scores []float32, live []int32, top float32) int {
	const leastNormal = 1 << 23
	count := 0
	for row := range len(scores) / lanes {
		var heaviest int32
		out := (*[lanes]float32)(weights[row*lanes:])
		for i, s := range (*[lanes]float32)(scores[row*lanes:]) {
			z := (s-top)*(math.Log2E*(1<<23)) + weighBias
			pattern := int32(z)
			pattern += bends[uint32(pattern)>>bendShift%uint32(len(bends))]
			if !(z >= leastNormal) {
				pattern = 0
			}
			out[i], heaviest = math.Float32frombits(uint32(pattern)), max(heaviest, pattern)
		}
		live[count] = int32(row)
		if uint32(heaviest) >= math.Float32bits(2*leastWeight) {
			count++
		}
	}
	return count
}

// foldGo adds zeros and ones into dst, and returns the sum of each.
func foldGo(dst, zeros, ones []float32) (zero, one float32) {
	zeros, ones = zeros[:len(dst)], ones[:len(dst)]
	for i, a := range zeros {
		b := ones[i]
		dst[i], zero, one = a+b, zero+a, one+b
	}
	return zero, one
}

// isHeavy is 1 for a weight above leastWeight, and else 0. A branch on that would be a coin toss.
func isHeavy(weight float32) uint32 {
	return (math.Float32bits(leastWeight) - math.Float32bits(weight)) >> 31
}

// momentsGo gives, for each gain, the weighted sums of Re d, Im d and |d|²,
// where d is a word's estimate less centre.
func momentsGo(weights, estimates []float32, live []int32, gains int, centre *Vector, sums *[MaxGains][3]float32) {
	for g := range gains {
		var sumRe, sumIm, square float32
		for _, row := range live {
			first := int(row) * lanes
			h := (*[2 * lanes]float32)(estimates[estimateAt(first, gains)+2*g*lanes:])
			for i, w := range (*[lanes]float32)(weights[first:]) {
				w = math.Float32frombits(math.Float32bits(w) & -isHeavy(w))
				re, im := h[i]-centre[2*g], h[lanes+i]-centre[2*g+1]
				sumRe, sumIm, square = sumRe+w*re, sumIm+w*im, square+w*(re*re+im*im)
			}
		}
		sums[g] = [3]float32{sumRe, sumIm, square}
	}
}
