// Package ranked holds lists of sign sequences in dictionary order, and walks
// the trees that they form. It counts the self-orthogonal sequences and finds
// one by its rank, so that a code drawn from them needs no stored codebook.
//
// A sequence is a uint64. Its first sign is the most significant bit in use,
// and a set bit is +1.
//
// The construction is from Wu (2009), Systematic Code Design for Combined
// Channel Estimation and Error Correction and Its Maximum-Likelihood Decoding.
package ranked

import (
	"cmp"
	"math/bits"
	"slices"
)

// A Constraint picks out the sequences of Signs signs that start with −1 and
// whose Taps delayed copies are as near orthogonal as they can be.
//
// The received samples fall into spans of Block. Span by span, the copies'
// inner products are fixed at the values with the least sum of squares that the
// earlier spans leave possible. Theta, −1 or +1, is the sign preferred in a tie.
// With one tap nothing links the spans, so each starts with −1.
type Constraint struct {
	Signs, Taps, Block int
	Theta              int
}

// A Set is the sequences that meet a [Constraint], in dictionary order with −1
// before +1. It is held as an automaton that reads a sequence sign by sign.
type Set struct {
	signs  int
	states []state
	grams  []products // by span

	// tails holds, in order, the completions of each state that has tailSigns or
	// fewer to go.
	tails []uint16
}

const tailSigns = 13

const (
	dead  = 0 // the state with no completions
	start = 1
)

type state struct {
	next        [2]int32
	completions uint64
	minuses     uint64 // the completions that go on with −1
	tail, left  int32  // where its completions start in tails, and their signs
}

// products are the inner products of copies (0,1), (0,2) and (1,2).
type products [3]int8

// cost orders products by their sum of squares, then by their likeness to theta.
func (p products) cost(theta int) int64 {
	var squares, unlike int
	for _, v := range p {
		squares, unlike = squares+int(v)*int(v), unlike<<8-theta*int(v)
	}
	return int64(squares)<<24 + int64(unlike)
}

// A history is all that the constraint remembers of a prefix.
type history struct {
	recent [2]int8 // the last signs, newest first; 0 outside the sequence
	sums   products
}

func (h history) push(sign int8, taps int) history {
	h.sums[0] += sign * h.recent[0]
	h.sums[1] += sign * h.recent[1]
	h.sums[2] += h.recent[0] * h.recent[1]
	h.recent = [2]int8{sign, h.recent[0]}
	clear(h.recent[taps-1:])
	return h
}

// choices returns what may be sent at time t.
func (c Constraint) choices(t int) []int8 {
	switch {
	case t >= c.Signs:
		return []int8{0}
	case t == 0 || c.Taps == 1 && t%c.Block == 0:
		return []int8{-1}
	}
	return []int8{-1, 1}
}

// target returns the best inner products that a span ending at time t can have.
func (c Constraint) target(level []history, t int) products {
	var reached []products
	for _, h := range level {
		for _, sign := range c.choices(t) {
			reached = append(reached, h.push(sign, c.Taps).sums)
		}
	}
	return slices.MinFunc(reached, func(a, b products) int { return cmp.Compare(a.cost(c.Theta), b.cost(c.Theta)) })
}

// NewSet counts the sequences that meet c, for at most 64 signs and 3 taps.
func NewSet(c Constraint) *Set {
	s := &Set{signs: c.Signs, states: make([]state, start+1)}
	level := []history{{}} // of the last len(level) states
	for t, samples := 0, c.Signs+c.Taps-1; t < samples; t++ {
		endsSpan := (t+1)%c.Block == 0 || t == samples-1
		if endsSpan {
			s.grams = append(s.grams, c.target(level, t))
		}
		first := len(s.states) - len(level)
		var following []history
		ids := make(map[history]int32, 2*len(level))
		for i, h := range level {
			for _, sign := range c.choices(t) {
				next := h.push(sign, c.Taps)
				if endsSpan {
					if next.sums != s.grams[len(s.grams)-1] {
						continue
					}
					next.sums = products{}
				}
				id := ids[next]
				if id == dead {
					id = int32(len(s.states))
					ids[next], s.states, following = id, append(s.states, state{}), append(following, next)
				}
				s.states[first+i].next[max(sign, 0)] = id
				s.states[first+i].left = int32(max(0, c.Signs-t))
			}
		}
		level = following
	}
	for i := len(s.states) - 1; i >= start; i-- {
		at := &s.states[i]
		at.completions = 1
		if i < len(s.states)-len(level) {
			at.minuses = s.states[at.next[0]].completions
			at.completions = at.minuses + s.states[at.next[1]].completions
		}
		s.listTails(at)
	}
	return s
}

// listTails lists a state's completions if they are short. Its successors' are listed.
func (s *Set) listTails(at *state) {
	switch at.tail = int32(len(s.tails)); {
	case at.left == 0:
		s.tails = append(s.tails, 0)
	case at.left <= tailSigns:
		for bit, id := range at.next {
			next := &s.states[id]
			for _, tail := range s.tails[next.tail:][:next.completions] {
				s.tails = append(s.tails, uint16(bit)<<(at.left-1)|tail)
			}
		}
	}
}

// Equal reports whether two sets, whose constraints differ only in Theta, are
// the same. Otherwise they are disjoint.
func (s *Set) Equal(other *Set) bool { return slices.Equal(s.grams, other.grams) }

// Size returns the number of sequences.
func (s *Set) Size() uint64 { return s.states[start].completions }

// complete returns the sequence of the given rank among those below n.
func (s *Set) complete(n *Node, rank uint64) uint64 {
	word, id := n.Prefix, n.state
	for range s.signs - int(n.Depth) - tailSigns {
		// Masks choose the child, because a branch would be a coin toss.
		at := &s.states[id]
		minus, plus := at.next[0], at.next[1]
		rest, borrow := bits.Sub64(rank, at.minuses, 0)
		word = word<<1 | borrow ^ 1
		rank = rest + at.minuses&-borrow
		id = plus ^ (plus^minus)&-int32(borrow)
	}
	at := &s.states[id]
	return word<<at.left | uint64(s.tails[uint64(at.tail)+rank])
}

// fixed returns a mask of the signs that all sequences share.
func (s *Set) fixed() (mask uint64) {
	for level, t := []int32{start}, 0; t < s.signs; t++ {
		var following [2][]int32
		for _, at := range level {
			for bit, next := range s.states[at].next {
				if s.states[next].completions > 0 {
					following[bit] = append(following[bit], next)
				}
			}
		}
		mask <<= 1
		if following[0] == nil || following[1] == nil {
			mask |= 1
		}
		level = append(following[0], following[1]...)
		slices.Sort(level)
		level = slices.Compact(level)
	}
	return mask
}
