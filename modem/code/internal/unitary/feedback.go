package unitary

import (
	"math/bits"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/code/internal/trellis"
)

// A Feedback is a systematic feedback encoder, given by its parity checks h⁰,
// h¹, … with the coefficient of Dʲ in bit j. It adds the parity bit z⁰ to the
// coded bits z¹, z², … so that Σ hⁱ(D)·zⁱ(D) = 0. Only h⁰ is odd, so the
// branches from a state all lie in one half of the partition tree.
type Feedback []int

// next returns the state that follows state when the subset label is z.
func (h Feedback) next(state, z int) int {
	for i, check := range h {
		state ^= check * (z >> i & 1)
	}
	return state >> 1
}

// Connected reports whether the encoder can reach each of states states.
func (h Feedback) Connected(states int) bool {
	reached, seen := make([]int, 1, MaxStates), uint64(1)
	for i := 0; i < len(reached); i++ {
		for z := reached[i] & 1; z < 1<<len(h); z += 2 {
			if next := h.next(reached[i], z); seen>>next&1 == 0 {
				reached, seen = append(reached, next), seen|1<<next
			}
		}
	}
	return len(reached) == states
}

// MaxStates is the size of the largest trellis.
const MaxStates = 64

// Trellis returns the trellis that sends signal labels[z]. The low bits of z
// come from the encoder, and the rest are parallel bits.
func (h Feedback) Trellis(states int, labels []int) trellis.Trellis {
	t := trellis.Trellis{CodedBits: len(h) - 1, ParallelBits: Log2(len(labels)) - len(h), Width: 1, Signals: len(labels)}
	for state := range states {
		for z := state & 1; z < 1<<len(h); z += 2 {
			t.Branches = append(t.Branches, trellis.Branch{Next: h.next(state, z), Subset: z})
		}
	}
	for subset := range 1 << len(h) {
		for z := subset; z < len(labels); z += 1 << len(h) {
			t.Tuples = append(t.Tuples, labels[z])
		}
	}
	return t
}

// Log2 returns the logarithm of a power of two.
func Log2(n int) int { return bits.TrailingZeros(uint(n)) }

// SearchFeedback returns the encoder whose shortest error events, parallel
// branches aside, are longest, and then have the largest dissimilarity product.
func (p Profile) SearchFeedback(states, codedBits int, labels []int) Feedback {
	// The code is linear, so an error event is itself a path, of label errors.
	// Each error counts at its worst over the labels that it may strike.
	errors := slices.Repeat([]merit{noPairs}, 2<<codedBits)
	for e := range labels {
		for z, l := range labels {
			m := p.pair(l - labels[z^e])
			m.union /= float64(len(labels))
			errors[e%len(errors)] = errors[e%len(errors)].and(m)
		}
	}
	h := make(Feedback, codedBits+1)
	apply := func(digits []int) {
		for i, d := range digits {
			h[i] = 2 * d
		}
		h[0]++
	}
	s := search{radices: slices.Repeat([]int{states}, len(h)), weight: states << len(h)}
	s.rate = func(digits []int, rival merit) merit {
		apply(digits)
		m, work := h.shortestEvents(states, errors)
		s.spent += 4*work + states
		if !m.beats(rival) || !h.Connected(states) {
			return noMerit
		}
		return m
	}
	apply(s.run())
	return h
}

// shortestEvents returns the merit of the paths that leave state 0 and come
// back, and how many branches it followed. Each round adds one label error.
func (h Feedback) shortestEvents(states int, errors []merit) (merit, int) {
	var front, next [MaxStates]merit
	front[0] = merit{least: 1, union: 1}
	for work := 0; ; front = next {
		for state := range states {
			next[state] = noPairs
		}
		for state := states - 1; state >= 0; state-- {
			from := front[state]
			if from.least == 0 {
				continue
			}
			if state&1 == 0 && state != 0 { // a step with no error halves the state
				if front[state/2].least == 0 {
					front[state/2] = noPairs
				}
				front[state/2] = front[state/2].and(from)
			}
			for z := state & 1; z < len(errors); z += 2 {
				if z != 0 {
					to := h.next(state, z)
					next[to] = next[to].and(from.then(errors[z]))
					work++
				}
			}
		}
		if next[0].least != 0 {
			return next[0], work
		}
	}
}
