package unitary

import (
	"math/rand/v2"
	"slices"
)

// Changing either constant changes the default codes, and so the waveform.
const (
	maxExhaustive = 1 << 25 // candidates × weight
	climbBudget   = 1 << 24 // about that many multiplications
)

// A merit ranks a candidate by its pairs of signals or sequences: first by the
// fewest blocks in which a pair differs, then by the worst of those pairs, and
// last by their union bound.
type merit struct {
	length int
	least  float64 // the smallest distance
	union  float64 // Σ 1/distance
}

var noMerit = merit{least: -1}

func (m merit) beats(other merit) bool {
	if m.length != other.length {
		return m.length > other.length
	}
	return Exceeds(m.least, other.least) || !Exceeds(other.least, m.least) && Exceeds(other.union, m.union)
}

// and returns the merit of the pairs of m and other together.
func (m merit) and(other merit) merit {
	switch {
	case m.length < other.length:
		return m
	case m.length > other.length:
		return other
	}
	return merit{length: m.length, least: min(m.least, other.least), union: m.union + other.union}
}

// then returns the merit of each pair of m continued by each pair of next.
func (m merit) then(next merit) merit {
	return merit{length: m.length + next.length, least: m.least * next.least, union: m.union * next.union}
}

// noPairs is the identity of and.
var noPairs = merit{length: 1 << 20}

// A search maximises merit over strings of digits.
type search struct {
	radices []int
	weight  int // the rough cost of rating a candidate
	// rate returns the merit of digits, and adds its work to spent. It may
	// return noMerit once it is sure to fall below rival.
	rate  func(digits []int, rival merit) merit
	spent int
}

// run returns the best digits that it finds.
func (s *search) run() []int {
	candidates := 1
	for _, r := range s.radices {
		if candidates > maxExhaustive/s.weight/r {
			return s.climb()
		}
		candidates *= r
	}
	return s.tryAll(candidates)
}

func (s *search) tryAll(candidates int) []int {
	digits := make([]int, len(s.radices))
	best, top := slices.Clone(digits), noMerit
	for n := range candidates {
		for i := len(digits) - 1; i >= 0; i-- {
			digits[i], n = n%s.radices[i], n/s.radices[i]
		}
		if m := s.rate(digits, top); m.beats(top) {
			top = m
			copy(best, digits)
		}
	}
	return best
}

// climb redraws two digits at a time, keeps what helps, and starts afresh when
// nothing has helped for a while.
func (s *search) climb() []int {
	const patience = 4000
	source := rand.NewPCG(1, 1)
	draw := func(n int) int { return int(source.Uint64() % uint64(n)) }
	n := len(s.radices)
	best := make([]int, n)
	here := make([]int, n)
	trial := make([]int, n)
	top := noMerit
	for s.spent < climbBudget {
		height := noMerit
		for failures := 0; failures < patience && s.spent < climbBudget; failures++ {
			copy(trial, here)
			if height.least <= 0 { // no slope to follow yet
				for i, r := range s.radices {
					trial[i] = draw(r)
				}
			}
			for range 2 {
				i := draw(n)
				trial[i] = draw(s.radices[i])
			}
			if m := s.rate(trial, height); m.beats(height) {
				height, failures = m, 0
				copy(here, trial)
			}
		}
		if height.beats(top) {
			top = height
			copy(best, here)
		}
	}
	return best
}
