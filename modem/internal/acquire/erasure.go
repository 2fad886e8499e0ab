package acquire

import (
	"slices"
	"sort"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// Erase zeroes the samples from first up to end, and marks them as saying nothing.
// To later stages, zeros alone would be a deep fade without noise.
func (s *Signal) Erase(first, end int) {
	i := s.erasedFrom(first - 1)
	j := i
	for ; j < len(s.erased) && s.erased[j].Start <= end; j++ {
		first, end = min(first, s.erased[j].Start), max(end, s.erased[j].End())
	}
	merged := Window{first, end - first}
	if i == len(s.erased) && !s.borrowed {
		s.erased = append(s.erased, merged) // beyond what any copy sees
	} else {
		s.erased = slices.Concat(s.erased[:i], []Window{merged}, s.erased[j:])
	}
	for _, x := range s.Writable() {
		clear(x[first:end])
	}
}

// Distrust marks runs of samples, in order of time, as saying nothing. It leaves them as they
// are, since a guess at the signal there spares their neighbours the echoes of a gap.
func (s *Signal) Distrust(runs []Window) {
	all := slices.Concat(s.erased, runs)
	SortWindows(all)
	s.erased = all[:0]
	for _, w := range all {
		last := len(s.erased) - 1
		if last >= 0 && w.Start <= s.erased[last].End() {
			s.erased[last].Length = max(w.End(), s.erased[last].End()) - s.erased[last].Start
		} else {
			s.erased = append(s.erased, w)
		}
	}
}

// erasedFrom returns the index of the first erasure that ends after a sample.
func (s *Signal) erasedFrom(sample int) int {
	return sort.Search(len(s.erased), func(i int) bool { return s.erased[i].End() > sample })
}

// Blank zeroes the erased samples again.
func (s *Signal) Blank() {
	for _, w := range s.erased {
		for _, x := range s.Writable() {
			clear(x[min(w.Start, len(x)):min(w.End(), len(x))])
		}
	}
}

// Silence zeroes all samples, and forgets the erasures.
func (s *Signal) Silence() {
	s.erased = nil
	for _, x := range s.Writable() {
		clear(x)
	}
}

// Kept returns the share of a window that has not been erased.
func (s *Signal) Kept(w Window) float32 {
	if len(s.erased) == 0 {
		return 1
	}
	return s.keptAt(float64(w.Start), w.Length)
}

// keptAt is Kept for some symbols from any time on.
func (s *Signal) keptAt(time float64, symbols int) float32 {
	first, end := s.Span(time-0.25, time+float64(symbols)-0.25)
	lost := 0
	for _, e := range s.erased[s.erasedFrom(first):] {
		if e.Start >= end {
			break
		}
		lost += min(e.End(), end) - max(e.Start, first)
	}
	return 1 - float32(lost)/float32(max(end-first, 1))
}

// Erased reports whether any sample says nothing.
func (s *Signal) Erased() bool { return len(s.erased) > 0 }

// Mask scales the gains of successive symbols, the first of which arrives at some time, by the
// share of each that has not been erased.
func (s *Signal) Mask(gains []complex64, time float64) {
	if !s.Erased() {
		return
	}
	for k := range gains {
		gains[k] = cx.Scale(gains[k], s.keptAt(time+float64(k), 1))
	}
}

// Break marks a time across which nothing can be said of the channel, such as its phase.
func (s *Signal) Break(time float64) {
	sample, _ := s.Span(time, time)
	s.breaks = append(slices.Clip(s.breaks), sample)
}

// BreaksBefore returns how many breaks lie before a time.
func (s *Signal) BreaksBefore(time float64) (n int) {
	for _, sample := range s.breaks {
		if float64(sample) < s.Origin+time*s.Step {
			n++
		}
	}
	return n
}
