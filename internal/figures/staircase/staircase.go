// Package staircase finds the SNR at which a modem loses a tenth of its packets,
// from few packets.
//
// It is Levitt's transformed up-down method: a loss raises the level, and run
// packets in a row without one lower it. The level then hovers where both are as
// likely, (1−p)^run = ½, which for 7 is at p = 9.4%. Few packets are spent far
// from there, and fewest below, where they are slowest to decode.
package staircase

import "math"

const (
	run = 7

	// In dB. The least step is about the width of a turbo code's waterfall.
	firstStep, leastStep = 4.0, 0.25

	// The level counts as settled after this many reversals.
	approach = 4

	// There is no threshold if the ceiling is too low this many times in a row.
	// With 5% lost there, one visit in 400 ends so.
	patience = 5
)

// Threshold returns the mean level in dB over about so many packets after the
// staircase has settled, or +Inf if it presses against the ceiling. delivered
// sends one new packet.
func Threshold(start, ceiling float64, packets int, delivered func(level float64) bool) float64 {
	level, step := min(start, ceiling), firstStep
	var sum, direction float64
	var levels, reversals, streak, refusals int
	for packets > 0 || levels == 0 {
		sent, next := 0, -1.0
		for ; sent < run && next < 0; sent++ {
			if !delivered(level) {
				next = 1
			}
		}
		refusals++
		if level < ceiling || next < 0 {
			refusals = 0
		} else if refusals == patience {
			return math.Inf(1)
		}
		// The step halves at a reversal and doubles on a long way, so it suits a
		// waterfall and slow fading alike.
		streak++
		if next == -direction {
			reversals, streak, step = reversals+1, 0, max(step/2, leastStep)
		} else if streak >= 2 {
			step = min(2*step, firstStep)
		}
		if reversals >= approach {
			sum, levels, packets = sum+level, levels+1, packets-sent
		}
		level, direction = min(level+next*step, ceiling), next
	}
	return sum / float64(levels)
}
