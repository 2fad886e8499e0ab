package trellis

import "math"

// A Decoder finds the best path of a Run, and soft decisions on its bits.
//
// It takes metrics: finite log-likelihoods, by block and then signal, each
// block's known only up to a constant. It is not safe for concurrent use.
type Decoder struct {
	*Run
	subsets int

	// By step, subset and parallel bits: the log weight of a tuple, less that
	// of the best in its subset. Soft turns these into weights.
	tuples []float32
	// By step and subset: the log weight of the best tuple, less that of the
	// best in the step, and its parallel bits.
	peaks    []float32
	peakBits []uint16

	choices         []uint16 // by step and state: the coded bits of the best way on
	path            []int    // by step: the index of the best path's branch
	ahead, here     []float64
	coded, parallel []float32 // log priors within one step
	priors          []float32 // LLRs, limited
	*bcjr                     // made on first use
}

// NewDecoder returns a decoder for r.
func (r *Run) NewDecoder() *Decoder {
	steps, subsets := r.Steps+r.Tail, r.Subsets()
	return &Decoder{
		Run:      r,
		subsets:  subsets,
		tuples:   make([]float32, steps*subsets<<r.ParallelBits),
		peaks:    make([]float32, steps*subsets),
		peakBits: make([]uint16, steps*subsets),
		choices:  make([]uint16, steps*r.States()),
		path:     make([]int, steps),
		ahead:    make([]float64, r.States()),
		here:     make([]float64, r.States()),
		coded:    make([]float32, 1<<r.CodedBits),
		parallel: make([]float32, 1<<r.ParallelBits),
		priors:   make([]float32, r.Bits()),
	}
}

// Viterbi writes the bits of the most likely path.
func (d *Decoder) Viterbi(bits []byte, metrics []float32) {
	clear(d.priors)
	d.search(bits, metrics)
}

// search writes the bits of the most probable path given metrics and priors.
// It runs from the end, so that each state reads only its own branches.
func (d *Decoder) search(bits []byte, metrics []float32) {
	states := d.States()
	clear(d.ahead)
	for step := d.Steps + d.Tail - 1; step >= 0; step-- {
		d.weighTuples(step, metrics)
		peaks, choices := d.peaks[step*d.subsets:][:d.subsets], d.choices[step*states:][:states]
		for state := range choices {
			first, branches := d.open(step, state)
			best, top := 0, math.Inf(-1)
			for i, b := range branches {
				if m := float64(peaks[b.Subset]+d.coded[first+i]) + d.ahead[b.Next]; m > top {
					best, top = i, m
				}
			}
			d.here[state], choices[state] = top, uint16(first+best)
		}
		d.here, d.ahead = d.ahead, d.here
	}
	state := 0
	for step := range d.path {
		coded := int(d.choices[step*states+state])
		d.path[step] = state<<d.CodedBits | coded
		b := d.Branches[d.path[step]]
		if step < d.Steps {
			parallel := int(d.peakBits[step*d.subsets+b.Subset])
			unpack(bits[step*d.StepBits():][:d.StepBits()], coded<<d.ParallelBits|parallel)
		}
		state = b.Next
	}
}

// open returns the branches that a path may take from state, and the coded
// bits of the first of them.
func (d *Decoder) open(step, state int) (first int, branches []Branch) {
	if step < d.Steps {
		return 0, d.From(state)
	}
	first = d.homeward[state]
	return first, d.From(state)[first:][:1]
}

// stepPriors returns the LLRs of one step's coded and parallel bits.
func (d *Decoder) stepPriors(step int) (coded, parallel []float32) {
	own := d.priors[step*d.StepBits():][:d.StepBits()]
	return own[:d.CodedBits], own[d.CodedBits:]
}

// weighTuples fills in the log priors, tuples and peaks of one step.
func (d *Decoder) weighTuples(step int, metrics []float32) {
	if step < d.Steps {
		coded, parallel := d.stepPriors(step)
		logPriors(d.coded, coded)
		logPriors(d.parallel, parallel)
	} else {
		clear(d.coded)
		for p := range d.parallel {
			d.parallel[p] = impossible
		}
		d.parallel[0] = 0
	}
	metrics = metrics[step*d.Width*d.Signals:][:d.Width*d.Signals]
	peaks := d.peaks[step*d.subsets:][:d.subsets]
	summit := float32(impossible)
	for j := range peaks {
		at := step*d.subsets + j
		weights := d.tuples[at<<d.ParallelBits:][:len(d.parallel)]
		d.scoreSubset(weights, d.subset(j), metrics)
		best, top := 0, weights[0]
		for p, w := range weights {
			if w > top {
				best, top = p, w
			}
		}
		for p, w := range weights {
			w -= top
			if w < leastLogTuple {
				w = leastLogTuple
			}
			weights[p] = w
		}
		peaks[j], d.peakBits[at] = top, uint16(best)
		if top > summit {
			summit = top
		}
	}
	for j := range peaks {
		peaks[j] -= summit
	}
}

// impossible is a log weight far below any metric, yet safe to add to one.
const impossible = -1e37

// scoreSubset writes each tuple's log prior plus the metrics of its signals.
func (d *Decoder) scoreSubset(weights []float32, signals []int, metrics []float32) {
	for p, prior := range d.parallel[:len(weights)] {
		weights[p] = prior + metrics[signals[p*d.Width]]
	}
	for place := 1; place < d.Width; place++ {
		block := metrics[place*d.Signals:]
		for p := range weights {
			weights[p] += block[signals[p*d.Width+place]]
		}
	}
}

// logPriors writes the log prior of every value of some bits, less that of
// the most probable.
func logPriors(dst, llrs []float32) {
	dst[0] = 0
	for i := range llrs {
		llr, n := llrs[len(llrs)-1-i], 1<<i
		zero := (llr - math.Float32frombits(math.Float32bits(llr)&^(1<<31))) / 2 // min(llr, 0)
		lower, upper := dst[:n], dst[n:][:n]
		for v, w := range lower {
			lower[v], upper[v] = w+zero, w+zero-llr
		}
	}
}
