package mend

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// A gap is the symbols between two words, somewhere in which a jump lies.
type gap struct{ from, to float64 }

// between returns the gap between two of some words. Either may lie beyond their ends.
func between(words []acquire.Window, before, after int) gap {
	const echoes = 2 // symbols of each word
	g := gap{math.Inf(-1), math.Inf(1)}
	if before >= 0 {
		g.from = float64(words[before].End()) + echoes
	}
	if after < len(words) {
		g.to = float64(words[after].Start) - echoes
	}
	return g
}

// slipGap returns where a slip lies, given the nearest word that it has moved and the direction
// from that to the words that it has not. It has put in so many symbols, or taken them out if
// that is negative. A word that is lost shows where it lies far better than those that fit do.
func slipGap(words []acquire.Window, moved, direction int, symbols float64, lost func(word int) bool) gap {
	const ringing = 4 // symbols
	reach := max(-symbols, 0) + ringing
	nearest, still := moved+direction, moved+direction
	for still >= 0 && still < len(words) && lost(still) && math.Abs(words[still].Centre()-words[nearest].Centre()) < reach+float64(words[still].Length) {
		still += direction
	}
	g := between(words, min(moved, still), max(moved, still))
	if still != nearest {
		earliest, latest := words[min(nearest, still-direction)], words[max(nearest, still-direction)]
		g.from = max(g.from, min(float64(latest.Start)-reach, float64(earliest.Start)))
		g.to = min(g.to, max(float64(earliest.End())+reach, float64(latest.End())))
	}
	return g
}

// narrow places a step of the carrier, from one offset to another, among QAM symbols.
// Their fourth powers add up in phase only at the right carrier, so the step lies where
// the sums before and after it are longest. It returns too how far each offset is out.
// If the sums stay short, as among echoes, the gap stays whole.
func (g gap) narrow(s *acquire.Signal, before, after float64) (_ gap, beforeError, afterError float64) {
	const (
		doubt      = 12    // symbols to each side
		deviations = 4     // of the sum of fourth powers at random phases
		enough     = 48    // symbols, to give a carrier better than a word does
		wordError  = 0.005 // cycles per symbol
	)
	n := int(g.to - g.from)
	if n < 4*doubt {
		return g, 0, 0
	}
	early, late := fourthPowers(s, g.from, n, before), fourthPowers(s, g.from, n, after)
	slices.Reverse(late)
	reach := min(wordError, math.Abs(after-before)/3)
	left, right := longestSums(early, reach), longestSums(late, reach)
	at := 0
	for k := range left {
		if left[k].length+right[n-k].length > left[at].length+right[n-at].length {
			at = k
		}
	}
	var energy float64
	for _, z := range slices.Concat(early[:at], late[:n-at]) {
		energy += real(z * cmplx.Conj(z))
	}
	if left[at].length+right[n-at].length < deviations*math.Sqrt(energy) {
		return g, 0, 0
	}
	if at >= enough {
		beforeError = left[at].offset
	}
	if n-at >= enough {
		afterError = -right[n-at].offset
	}
	return gap{g.from + float64(max(at-doubt, 0)), g.from + float64(min(at+doubt, n))}, beforeError, afterError
}

// fourthPowers returns those of n symbols on the first antenna.
func fourthPowers(s *acquire.Signal, from float64, n int, offset float64) []complex128 {
	y, z := make([]complex64, n), make([]complex128, n)
	s.ReadOff(y, 0, from, offset)
	for k, v := range y {
		square := complex128(v * v)
		z[k] = square * square
	}
	return z
}

// A line is a sum of fourth powers, turned back by what a carrier offset does to them.
type line struct{ length, offset float64 }

// longestSums returns the longest line of the first k of z, for each k up to all, among
// the offsets within reach.
func longestSums(z []complex128, reach float64) []line {
	const steps = 24
	lines := make([]line, len(z)+1)
	for i := -steps; i <= steps; i++ {
		offset := reach * float64(i) / steps
		var sum complex128
		turn := cmplx.Rect(1, 2*math.Pi*4*offset)
		for k, v := range z {
			sum = sum*turn + v
			if cmplx.Abs(sum) > lines[k+1].length {
				lines[k+1] = line{cmplx.Abs(sum), offset}
			}
		}
	}
	return lines
}

// erase erases a gap, and marks the channel as starting anew in it.
func (g gap) erase(s *acquire.Signal) {
	s.Erase(s.Span(g.from, g.to))
	s.Break(g.from)
}
