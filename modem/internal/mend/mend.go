// Package mend proposes other inputs for a burst that has failed. Each [Hypothesis] looks
// for one thing that a neighbour, a radio or the receiver's own choices may have done.
//
// Most hypotheses repair a fork of the signal, by functions that report whether they
// changed anything.
package mend

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
)

// A Probe tries single words of a burst, known or not.
type Probe interface {
	// Windows returns where the words lie, in order of time.
	Windows() []acquire.Window

	// Preamble returns how many symbols the preamble spans, and Period the distance between words.
	Preamble() int
	Period() int

	// Known reports whether the i-th window holds a word of the preamble.
	Known(i int) bool

	// Fit reads the i-th window off by some carrier offset and delay. It returns the
	// power there, the share that the best word leaves unexplained, and that word's turn.
	Fit(i int, offset, delay float64) (power, left float32, turn complex128)

	// Gains returns those that the best word in the i-th window has met, on each path and antenna.
	Gains(i int) []complex64
}

// A reading is one word as it fits.
type reading struct {
	power  float32
	misfit float64 // ln of the share left; times the word's length, it is −ln of a likelihood
	turn   acquire.Turn
}

func read(p Probe, i int, offset, delay float64) reading {
	power, left, turn := p.Fit(i, offset, delay)
	return reading{power, math.Log(float64(left)), acquire.Turn{Time: p.Windows()[i].Centre(), Phasor: turn}}
}

func readAll(p Probe, carrier acquire.Carrier, delay float64) []reading {
	readings := make([]reading, len(p.Windows()))
	for i, w := range p.Windows() {
		readings[i] = read(p, i, carrier.At(w.Centre()), delay)
	}
	return readings
}

const (
	// A word is upset if its misfit is this far above that of the preamble's better words,
	// and at least half the way to 0. Noise alone moves a misfit by about 0.25.
	upsetBy, better = 0.6, 0.15

	// notable is the least sum of misfits that is acted on.
	notable = 0.9

	// faded is the share of the usual power below which a word is not judged.
	faded = 0.3
)

// upset returns the stretch of words that fits worst, from first up to end, or an
// empty one. It returns too the misfit from which a word is upset.
func upset(s *acquire.Signal, p Probe, readings []reading) (first, end int, limit float64) {
	var misfits []float64
	var powers []float32
	for i, w := range p.Windows() {
		powers = append(powers, readings[i].power)
		if w.Start < p.Preamble() {
			misfits = append(misfits, readings[i].misfit)
		}
	}
	good := quantile(misfits, better)
	limit, usual := max(good+upsetBy, good/2), quantile(powers, 0.5)
	first, end, sum := bestRun(len(readings), func(i int) float64 {
		if readings[i].power < faded*usual || s.Kept(p.Windows()[i]) < 1 {
			return 0
		}
		return readings[i].misfit - limit
	})
	if sum < notable {
		return 0, 0, limit
	}
	return first, end, limit
}

// bestRun returns the run of n values with the largest sum (Kadane).
func bestRun(n int, value func(i int) float64) (first, end int, most float64) {
	start, sum := 0, 0.0
	for i := range n {
		sum += value(i)
		if sum <= 0 {
			start, sum = i+1, 0
		} else if sum > most {
			first, end, most = start, i+1, sum
		}
	}
	return first, end, most
}

// quantile reorders values, of which there must be some.
func quantile[T float32 | float64](values []T, share float64) T {
	slices.Sort(values)
	return values[int(share*float64(len(values)))]
}

func turnsOf(readings []reading) []acquire.Turn {
	turns := make([]acquire.Turn, len(readings))
	for i, r := range readings {
		turns[i] = r.turn
	}
	return turns
}

// Upright leaves s mirrored only if the words clearly fit better so. After a jump they fit
// neither way, and a receiver may have taken them for mirrored.
func Upright(s *acquire.Signal, p Probe) {
	total := func() (misfit float64) {
		for _, r := range readAll(p, acquire.Carrier{}, 0) {
			misfit += min(r.misfit, -upsetBy)
		}
		return misfit
	}
	if s.Mirrored() {
		mirrored := total()
		s.Mirror()
		if total() > mirrored+notable {
			s.Mirror()
		}
	}
}
