package trellis

import (
	"math"
	"math/bits"
	"slices"
)

// An Event is a class of error events: pairs of paths that part at a given
// step and later meet again, and whose signals differ by the same amounts.
type Event struct {
	// Deltas holds the index differences, at most half the size of the signal
	// set and in ascending order, of the blocks in which the paths differ.
	Deltas []int

	// Rivals counts the wrong paths and BitErrors their wrong bits, both
	// averaged over the paths that may be sent.
	Rivals, BitErrors float64
}

// maxEventLength bounds the length of a shortest event: 64 states and one bit
// a step reach 7.
const maxEventLength = 8

// A pattern is the Deltas of an event, in descending order and padded with
// zeros.
type pattern [maxEventLength]uint16

func (p pattern) length() int {
	if n := slices.Index(p[:], 0); n >= 0 {
		return n
	}
	return len(p)
}

func (p pattern) with(delta uint16) pattern {
	for i := range p {
		if delta > p[i] {
			p[i], delta = delta, p[i]
		}
	}
	return p
}

type tally struct{ rivals, bitErrors float64 }

// A parting is a pair of paths so far.
type parting struct {
	sent, rival int // states
	pattern     pattern
}

type eventSearch struct {
	*Trellis
	hamming []int                     // by pair of subsets: the fewest signals in which they differ
	toMeet  []int                     // by pair of states: the fewest differences before paths meet
	spectra map[int]map[pattern]tally // by pair of subsets
	length  int                       // of the shortest events
}

// ShortestEvents returns the error events that differ in the fewest signals.
// No two paths may carry the same signals for ever without meeting, and every
// state must be equally likely.
func (t *Trellis) ShortestEvents() []Event {
	s := eventSearch{Trellis: t, spectra: map[int]map[pattern]tally{}}
	s.measureSubsets()
	s.measureStates()

	front, found := map[parting]tally{}, map[pattern]tally{}
	for state := range t.States() {
		front[parting{sent: state, rival: state}] = tally{rivals: 1 / float64(t.States())}
	}
	for len(front) > 0 {
		next := map[parting]tally{}
		for from, count := range front {
			s.extend(next, from, count)
		}
		for p, count := range next {
			if p.sent == p.rival {
				found[p.pattern] = tally{found[p.pattern].rivals + count.rivals, found[p.pattern].bitErrors + count.bitErrors}
				delete(next, p)
			}
		}
		front = next
	}
	delete(found, pattern{}) // a path is not its own rival

	var events []Event
	for p, count := range found {
		e := Event{Rivals: count.rivals, BitErrors: count.bitErrors}
		for _, delta := range slices.Backward(p[:s.length]) {
			e.Deltas = append(e.Deltas, int(delta))
		}
		events = append(events, e)
	}
	slices.SortFunc(events, func(a, b Event) int { return slices.Compare(a.Deltas, b.Deltas) })
	return events
}

// extend adds to next each continuation of from that can still be a shortest
// event. Tallies are sums of dyadic fractions, so their order does not matter.
func (s *eventSearch) extend(next map[parting]tally, from parting, count tally) {
	subsets := s.Subsets()
	states := s.States()
	chance := 1 / float64(int(1)<<s.StepBits())
	for i, sent := range s.From(from.sent) {
		for j, rival := range s.From(from.rival) {
			room := s.length - from.pattern.length() - s.toMeet[sent.Next*states+rival.Next]
			if s.hamming[sent.Subset*subsets+rival.Subset] > room {
				continue
			}
			codedErrors := float64(bits.OnesCount(uint(i ^ j)))
			for p, pairs := range s.spectrum(sent.Subset, rival.Subset) {
				if p.length() > room {
					continue
				}
				to := parting{sent.Next, rival.Next, from.pattern}
				for _, delta := range p[:p.length()] {
					to.pattern = to.pattern.with(delta)
				}
				sum := next[to]
				sum.rivals += chance * count.rivals * pairs.rivals
				sum.bitErrors += chance * ((count.bitErrors+count.rivals*codedErrors)*pairs.rivals + count.rivals*pairs.bitErrors)
				next[to] = sum
			}
		}
	}
}

// spectrum tallies the pairs of tuples from subsets a and b.
func (s *eventSearch) spectrum(a, b int) map[pattern]tally {
	key := a*s.Subsets() + b
	if s.spectra[key] != nil {
		return s.spectra[key]
	}
	spectrum := map[pattern]tally{}
	for i := range 1 << s.ParallelBits {
		for j := range 1 << s.ParallelBits {
			var p pattern
			for place, l := range s.Tuple(a, i) {
				delta := (l - s.Tuple(b, j)[place] + s.Signals) % s.Signals
				p = p.with(uint16(min(delta, s.Signals-delta)))
			}
			sum := spectrum[p]
			spectrum[p] = tally{sum.rivals + 1, sum.bitErrors + float64(bits.OnesCount(uint(i^j)))}
		}
	}
	s.spectra[key] = spectrum
	return spectrum
}

// measureSubsets fills in hamming, and sets length by the parallel branches.
func (s *eventSearch) measureSubsets() {
	subsets := s.Subsets()
	s.hamming, s.length = slices.Repeat([]int{s.Width}, subsets*subsets), math.MaxInt
	for a := range subsets {
		for b := range a + 1 {
			fewest := s.Width
			for i := range 1 << s.ParallelBits {
				for j := range 1 << s.ParallelBits {
					n := differences(s.Tuple(a, i), s.Tuple(b, j))
					fewest = min(fewest, n)
					if a == b && i != j {
						s.length = min(s.length, n)
					}
				}
			}
			s.hamming[a*subsets+b], s.hamming[b*subsets+a] = fewest, fewest
		}
	}
}

func differences(a, b []int) int {
	n := 0
	for i, l := range a {
		if l != b[i] {
			n++
		}
	}
	return n
}

// measureStates fills in toMeet, and lowers length by the paths that part.
func (s *eventSearch) measureStates() {
	states, subsets := s.States(), s.Subsets()
	s.toMeet = slices.Repeat([]int{maxEventLength + 1}, states*states)
	for state := range states {
		s.toMeet[state*states+state] = 0
	}
	for changed := true; changed; {
		changed = false
		for pair, known := range s.toMeet {
			a, b := pair/states, pair%states
			for i, x := range s.From(a) {
				for j, y := range s.From(b) {
					n := s.hamming[x.Subset*subsets+y.Subset] + s.toMeet[x.Next*states+y.Next]
					if n < known {
						known, s.toMeet[pair], changed = n, n, true
					}
					if a == b && i != j {
						s.length = min(s.length, n)
					}
				}
			}
		}
	}
}
