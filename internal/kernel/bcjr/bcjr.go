// Package bcjr is the arithmetic of the turbo decoder: the log-MAP recursions of its
// trellis, for 16 windows side by side.
package bcjr

// Lanes is the number of windows.
const Lanes = 16

const states = 8

// Limit is the size at which LLRs are clipped on their way in.
const Limit = 24

// The arithmetic is in 16-bit integers. An input LLR of 1 is Unit; metrics, and so
// posteriors, are twice as fine because a branch adds ±LLR where it should add half.
const (
	Unit           = 10
	ChannelLimit   = Limit * Unit
	extrinsicLimit = 32 * Unit    // enough to overrule a channel LLR that is sure and wrong
	Sure           = 6 * 2 * Unit // the posterior that counts as certain
)

// extrinsicGain, in 2⁻¹⁵, halves posterior units to input units and damps by 0.97.
const extrinsicGain = 15892

type (
	// A Row holds one step of each window.
	Row = [Lanes]int16

	// Metrics holds those of each state, at one step of each window.
	Metrics = [states][Lanes]uint16
)

// Unknown makes all states equally likely.
var Unknown = func() (m Metrics) {
	for s := range m {
		for l := range Lanes {
			m[s][l] = bias
		}
	}
	return m
}()
