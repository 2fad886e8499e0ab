// Package ranked counts the self-orthogonal sign sequences and finds one by
// its rank, so that a code drawn from them needs no stored codebook.
//
// The construction is from Wu (2009), Systematic Code Design for Combined
// Channel Estimation and Error Correction and Its Maximum-Likelihood Decoding.
package ranked

// A Constraint picks out the sequences of Signs signs that start with −1 and
// whose delayed copies are as near orthogonal as parity allows: over each span
// of Block received samples, two of the Taps copies have inner product 0 if
// they overlap in an even number of places, and Theta (−1 or +1) otherwise.
type Constraint struct {
	Signs, Taps, Block int
	Theta              int
}

// A Set is the sequences that meet a [Constraint], in dictionary order with −1
// before +1. It is held as an automaton that reads a sequence sign by sign.
type Set struct {
	signs  int
	states []state
}

const (
	dead  = 0 // the state with no completions
	start = 1
)

type state struct {
	next        [2]int32
	completions uint64
}

// A history is all that the constraint remembers of a prefix.
type history struct {
	recent [3]int8 // the last signs, newest first; 0 outside the sequence
	sums   [3]int8 // inner products so far of copies (0,1), (0,2) and (1,2)
}

// push extends h by the sign sent at time t, and reports whether the span
// that ends there, if any, meets the constraint.
func (c Constraint) push(h history, t int, sign int8) (history, bool) {
	h.recent = [3]int8{sign, h.recent[0], h.recent[1]}
	clear(h.recent[c.Taps:])
	h.sums[0] += h.recent[0] * h.recent[1]
	h.sums[1] += h.recent[0] * h.recent[2]
	h.sums[2] += h.recent[1] * h.recent[2]
	h.recent[c.Taps-1] = 0
	if (t+1)%c.Block != 0 && t != c.Signs+c.Taps-2 {
		return h, true
	}
	for _, sum := range h.sums {
		if sum != 0 && int(sum) != c.Theta {
			return h, false
		}
	}
	h.sums = [3]int8{}
	return h, true
}

// accepts reports whether a whole sequence still meets the constraint once its
// echoes have died away.
func (c Constraint) accepts(h history) bool {
	ok := true
	for t := c.Signs; ok && t < c.Signs+c.Taps-1; t++ {
		h, ok = c.push(h, t, 0)
	}
	return ok
}

// NewSet counts the sequences that meet c, for at most 64 signs and 3 taps.
func NewSet(c Constraint) *Set {
	states := make([]state, start+1)
	level := []history{{}} // of the last len(level) states
	for t := range c.Signs {
		first := len(states) - len(level)
		var following []history
		ids := map[history]int32{}
		for i, h := range level {
			for bit := range min(t+1, 2) {
				next, ok := c.push(h, t, int8(2*bit-1))
				if !ok {
					continue
				}
				if ids[next] == dead {
					ids[next] = int32(len(states))
					states, following = append(states, state{}), append(following, next)
				}
				states[first+i].next[bit] = ids[next]
			}
		}
		level = following
	}
	first := len(states) - len(level)
	for i, h := range level {
		if c.accepts(h) {
			states[first+i].completions = 1
		}
	}
	for i := first - 1; i >= start; i-- {
		s := &states[i]
		s.completions = states[s.next[0]].completions + states[s.next[1]].completions
	}
	return &Set{signs: c.Signs, states: states}
}

// Size returns the number of sequences.
func (s *Set) Size() uint64 { return s.states[start].completions }

// At returns the sequence of the given rank, counted from 0. Its first sign is
// the most significant bit in use, and a set bit is +1.
func (s *Set) At(rank uint64) uint64 {
	var word uint64
	at := &s.states[start]
	for range s.signs {
		word <<= 1
		if minus := &s.states[at.next[0]]; rank < minus.completions {
			at = minus
		} else {
			word, rank, at = word|1, rank-minus.completions, &s.states[at.next[1]]
		}
	}
	return word
}
