package brief

import (
	"math"
	"math/bits"
)

// The code is convolutional, of rate ⅓ and memory 8, and tail-biting: its register
// starts with the last bits of the block, so its trellis is a circle. A state is
// the last eight bits, the newest lowest.
const (
	memory    = 8
	states    = 1 << memory
	outputs   = 3
	labels    = 1 << outputs
	codedBits = outputs * blockBits
)

// generators have a free distance of 18. Their lowest bit taps the newest input.
var generators = [outputs]uint{0o557, 0o663, 0o711}

// labelOf returns the coded bits of a register of nine bits, the first lowest.
func labelOf(register uint) (label uint8) {
	for i, g := range generators {
		label |= uint8(bits.OnesCount(register&g)&1) << i
	}
	return label
}

// butterflies holds the label from state j to 2j, which is also that from j+128
// to 2j+1. The two branches that cross have its complement.
var butterflies = func() (table [states / 2]uint8) {
	for j := range table {
		table[j] = labelOf(uint(2 * j))
	}
	return table
}()

func encode(b *block) (coded [codedBits]uint8) {
	var register uint
	for t := blockBits - memory; t < blockBits; t++ {
		register = register<<1 | uint(b.bit(t))
	}
	for t := range blockBits {
		register = register<<1 | uint(b.bit(t))
		label := labelOf(register)
		for i := range outputs {
			coded[outputs*t+i] = label >> i & 1
		}
	}
	return coded
}

const (
	// warmUp is how many steps a recursion runs before its results are kept. On a
	// circle there is no known state to start from.
	warmUp = 32

	// maxLLR and minProbability keep every product within the range of a float32.
	maxLLR         = 12
	minProbability = 1e-15
)

// A trellis is the scratch memory of the BCJR algorithm.
type trellis struct {
	gamma       [blockBits][labels]float32 // the likelihood of each label
	alpha, beta [blockBits][states]float32 // of the state before each step
}

// posterior returns the LLR of each coded bit given the LLRs of all, its own included.
func (tr *trellis) posterior(llr *[codedBits]float32) (posterior [codedBits]float32) {
	tr.weigh(llr)
	for s := range states {
		tr.alpha[blockBits-warmUp][s] = 1
		tr.beta[warmUp][s] = 1
	}
	scale := float32(1)
	for i := blockBits - warmUp; i < 2*blockBits-1; i++ {
		t := i % blockBits
		scale = 1 / forward(&tr.alpha[(t+1)%blockBits], &tr.alpha[t], scaled(tr.gamma[t], scale))
	}
	scale = 1
	for i := blockBits + warmUp - 1; i > 0; i-- {
		t := i % blockBits
		scale = 1 / backward(&tr.beta[t], &tr.beta[(t+1)%blockBits], scaled(tr.gamma[t], scale))
	}
	for t := range blockBits {
		weights := labelWeights(&tr.alpha[t], &tr.beta[(t+1)%blockBits])
		for i := range outputs {
			var sums [2]float64
			for label, w := range weights {
				sums[label>>i&1] += float64(w) * float64(tr.gamma[t][label])
			}
			posterior[outputs*t+i] = float32(math.Log(sums[0] / sums[1]))
		}
	}
	return posterior
}

// weigh fills gamma, with 1 for the likeliest label of each step.
func (tr *trellis) weigh(llr *[codedBits]float32) {
	for t := range tr.gamma {
		gamma := &tr.gamma[t]
		gamma[0] = 1
		for i, l := range llr[outputs*t:][:outputs] {
			zero := float32(1)
			one := float32(math.Exp(-min(math.Abs(float64(l)), maxLLR)))
			if l < 0 {
				zero, one = one, zero
			}
			for label := range 1 << i {
				gamma[label|1<<i] = gamma[label] * one
				gamma[label] *= zero
			}
		}
	}
}

func scaled(gamma [labels]float32, scale float32) *[labels]float32 {
	for label := range gamma {
		gamma[label] *= scale
	}
	return &gamma
}

// forward takes alpha one step on, and returns the sum of the result.
func forward(next, alpha *[states]float32, gamma *[labels]float32) (sum float32) {
	for j, label := range &butterflies {
		straight, crossed := gamma[label%labels], gamma[^label%labels]
		low, high := alpha[j], alpha[j+states/2]
		even := straight*low + crossed*high + minProbability
		odd := crossed*low + straight*high + minProbability
		next[2*j], next[2*j+1] = even, odd
		sum += even + odd
	}
	return sum
}

// backward takes beta one step back, and returns the sum of the result.
func backward(previous, beta *[states]float32, gamma *[labels]float32) (sum float32) {
	for j, label := range &butterflies {
		straight, crossed := gamma[label%labels], gamma[^label%labels]
		even, odd := beta[2*j], beta[2*j+1]
		low := straight*even + crossed*odd + minProbability
		high := crossed*even + straight*odd + minProbability
		previous[j], previous[j+states/2] = low, high
		sum += low + high
	}
	return sum
}

// labelWeights returns Σ alpha·beta over the branches of each label.
func labelWeights(alpha, beta *[states]float32) (weights [labels]float32) {
	for j, label := range &butterflies {
		low, high := alpha[j], alpha[j+states/2]
		even, odd := beta[2*j], beta[2*j+1]
		weights[label%labels] += low*even + high*odd
		weights[^label%labels] += low*odd + high*even
	}
	return weights
}

// A cut is a state before a step of the trellis.
type cut struct {
	step  int
	state uint8
}

// surestCut returns the state that the last call of posterior left in least doubt.
func (tr *trellis) surestCut() (surest cut) {
	var highest float32
	for t := 0; t < blockBits; t += 2 { // neighbours share all bits but one
		var sum, best float32
		var state int
		for s := range states {
			p := tr.alpha[t][s] * tr.beta[t][s]
			sum += p
			if p > best {
				best, state = p, s
			}
		}
		if best/sum > highest {
			highest = best / sum
			surest = cut{step: t, state: uint8(state)}
		}
	}
	return surest
}
