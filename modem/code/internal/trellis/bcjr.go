package trellis

import "github.com/pilotless-sdr/pilotless/internal/kernel"

// MaxLLR limits the prior and the extrinsic LLRs.
const MaxLLR = 20

// A tuple's weight within its subset and a subset's share of a step are
// float32. Both reach beyond exp(−2·MaxLLR), yet their product is never
// subnormal, which is slow on some processors.
const (
	leastLogTuple = -45
	leastShare    = 1e-18
)

// The recursions run on float64 probabilities, scaled at each step. Floors far
// below the weight of any prior keep a path alive whatever the samples hold.
const (
	leastLogSubset = -240
	leastState     = 1e-110
)

// bcjr is the scratch of the forward-backward algorithm.
type bcjr struct {
	odds       []float32 // by bit: the prior P(1)/P(0)
	roots      []float32 // by step and subset: the fourth root of exp(peak)
	sums       []float32 // by step and subset: the sum of its tuples
	weights    []float64 // by step and subset: its total weight
	codedPrior []float64 // by step and coded bits
	beta       []float64 // by step and state; it sums to 1 at each step
	alpha      []float64
	next       []float64

	// Posteriors within one step.
	subsetMass, codedMass []float64
	parallelMass          []float32
}

func (d *Decoder) newBCJR() *bcjr {
	steps := d.Steps + d.Tail
	return &bcjr{
		odds:         make([]float32, d.Bits()),
		roots:        make([]float32, len(d.peaks)),
		sums:         make([]float32, len(d.peaks)),
		weights:      make([]float64, len(d.peaks)),
		codedPrior:   make([]float64, steps<<d.CodedBits),
		beta:         make([]float64, (steps+1)*d.States()),
		alpha:        make([]float64, d.States()),
		next:         make([]float64, d.States()),
		subsetMass:   make([]float64, d.subsets),
		codedMass:    make([]float64, 1<<d.CodedBits),
		parallelMass: make([]float32, 1<<d.ParallelBits),
	}
}

// Soft runs the BCJR algorithm. It writes the extrinsic LLRs and the bits of
// the most probable path, and returns that path's probability. It replaces
// each metric by the posterior probability of its signal.
func (d *Decoder) Soft(extrinsic []float32, best []byte, metrics, priors []float32) float32 {
	if d.bcjr == nil {
		d.bcjr = d.newBCJR()
	}
	for i, llr := range priors[:len(d.priors)] {
		d.priors[i] = limit(llr)
		d.odds[i] = -d.priors[i]
	}
	d.search(best, metrics)
	d.exponentiate()
	confidence := d.backward()

	extrinsic = extrinsic[:len(d.priors)]
	clear(metrics)
	clear(d.alpha)
	d.alpha[0] = 1
	for step := range d.Steps + d.Tail {
		d.forward(step)
		d.shareAmongTuples(step, metrics[step*d.Width*d.Signals:])
		if step < d.Steps {
			own := extrinsic[step*d.StepBits():][:d.StepBits()]
			bitRatios(own[:d.CodedBits], d.codedMass)
			bitRatios(own[d.CodedBits:], d.parallelMass)
		}
	}
	kernel.Log(extrinsic, extrinsic)
	for i, llr := range extrinsic {
		extrinsic[i] = limit(llr - d.priors[i])
	}
	return float32(min(confidence, 1))
}

// limit keeps an LLR within ±MaxLLR, and reads NaN as 0.
func limit(llr float32) float32 {
	switch {
	case llr > MaxLLR:
		return MaxLLR
	case llr < -MaxLLR:
		return -MaxLLR
	case llr != llr:
		return 0
	}
	return llr
}

// exponentiate turns what search left into weights.
func (d *Decoder) exponentiate() {
	kernel.Exp(d.odds, d.odds)
	kernel.Exp(d.tuples, d.tuples)
	for i, peak := range d.peaks {
		d.roots[i] = max(peak, leastLogSubset) / 4 // a float32 cannot hold the weight itself
	}
	kernel.Exp(d.roots, d.roots)
	for i, root := range d.roots {
		var sum float32
		for _, w := range d.tuples[i<<d.ParallelBits:][:len(d.parallel)] {
			sum += w
		}
		square := float64(root) * float64(root)
		d.sums[i], d.weights[i] = sum, square*square*float64(sum)
	}
	for step := range d.Steps + d.Tail {
		prior := d.codedPrior[step<<d.CodedBits:][:len(d.coded)]
		prior[0] = 1
		for i := range d.CodedBits {
			odds := 1.0
			if step < d.Steps {
				odds = float64(d.odds[step*d.StepBits()+d.CodedBits-1-i])
			}
			zero := 1 / (1 + odds)
			for v, w := range prior[:1<<i] {
				prior[v], prior[v+1<<i] = w*zero, w*zero*odds
			}
		}
	}
}

// backward fills in beta and returns the probability of the best path: the
// product, along it, of each tuple's probability given the state before it.
func (d *Decoder) backward() float64 {
	states, confidence := d.States(), 1.0
	d.beta[len(d.path)*states] = 1
	for step := len(d.path) - 1; step >= 0; step-- {
		weights, prior := d.weights[step*d.subsets:][:d.subsets], d.codedPrior[step<<d.CodedBits:]
		beta, ahead := d.beta[step*states:][:states], d.beta[(step+1)*states:][:states]
		for state := range beta {
			first, branches := d.open(step, state)
			sum := 0.0
			for i, b := range branches {
				sum += prior[first+i] * weights[b.Subset] * ahead[b.Next]
			}
			beta[state] = sum
		}
		taken := d.path[step]
		b := d.Branches[taken]
		state := taken >> d.CodedBits
		coded := taken & (len(d.coded) - 1)
		confidence *= prior[coded] * weights[b.Subset] * ahead[b.Next] / beta[state] / float64(d.sums[step*d.subsets+b.Subset])
		normalise(beta, beta)
	}
	return confidence
}

// forward moves alpha one step on, and finds the posteriors of that step's
// subsets and coded bits, up to a common factor.
func (d *Decoder) forward(step int) {
	weights, prior := d.weights[step*d.subsets:][:d.subsets], d.codedPrior[step<<d.CodedBits:]
	next := d.next
	subsetMass := d.subsetMass
	codedMass := d.codedMass
	ahead := d.beta[(step+1)*len(next):][:len(next)]
	clear(next)
	clear(subsetMass)
	clear(codedMass)
	for state, alpha := range d.alpha {
		first, branches := d.open(step, state)
		for i, b := range branches {
			w := alpha * prior[first+i] * weights[b.Subset]
			next[b.Next] += w
			w *= ahead[b.Next]
			subsetMass[b.Subset] += w
			codedMass[first+i] += w
		}
	}
	normalise(d.alpha, next)
}

// shareAmongTuples adds each tuple's posterior to its parallel bits and to its
// signals.
func (d *Decoder) shareAmongTuples(step int, posterior []float32) {
	parallelMass, scale := d.parallelMass, 1/total(d.subsetMass)
	clear(parallelMass)
	for j, mass := range d.subsetMass {
		mass *= scale
		if mass < leastShare {
			continue
		}
		at, signals := step*d.subsets+j, d.subset(j)
		tuples, share := d.tuples[at<<d.ParallelBits:][:len(parallelMass)], float32(mass)/d.sums[at]
		for p, w := range tuples {
			parallelMass[p] += share * w
		}
		for place := range d.Width {
			block := posterior[place*d.Signals:]
			for p, w := range tuples {
				block[signals[p*d.Width+place]] += share * w
			}
		}
	}
}

// bitRatios writes P(0)/P(1) for each bit of the index into mass, which it
// overwrites. Ratios stop a little beyond exp(±2·MaxLLR).
func bitRatios[T float32 | float64](ratios []float32, mass []T) {
	for i := range ratios {
		half := len(mass) / 2
		var zero, one T
		for v, w := range mass[half:] {
			zero, one = zero+mass[v], one+w
			mass[v] += w
		}
		floor := leastShare * float64(zero+one)
		ratios[i], mass = float32((float64(zero)+floor)/(float64(one)+floor)), mass[:half]
	}
}

func normalise(dst, src []float64) {
	scale := 1 / total(src)
	for i, v := range src {
		dst[i] = v*scale + leastState
	}
}

func total(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += v
	}
	return sum
}
