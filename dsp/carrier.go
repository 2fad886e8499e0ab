package dsp

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

const (
	maxCarriers = 8

	// A carrier is expected to wander by these variances from block to block.
	phaseWander     = 1e-4 // rad²
	frequencyWander = 1e-7 // (rad/block)²

	// maxCarrierGain bounds the width of the notch around a strong carrier.
	maxCarrierGain = 0.5

	// A carrier has jumped if its error makes up this share of a block's residue.
	jumpShare = 0.6

	// An error below this share of a carrier's power is wander, not a jump.
	leastJump = 1.0 / 16

	// A tone is keyed, and no carrier, if its error makes up missShare of the residue in more
	// blocks than mostMisses between two surveys.
	missShare, mostMisses = 0.25, 5

	// The table of a carrier's wave is made anew when its error reaches this share of the noise.
	staleWave = 1.0 / 200

	// The noise around a carrier rises by this factor a block, which is slow beside
	// a burst, but stays within 30 dB of the present level.
	quietRise, quietDepth = 1.002, 1e-3

	// A carrier is dropped at this share of the power at which a survey finds it.
	fadedShare = 1.0 / 6
)

// A carrier is a steady tone, followed by a Kalman filter on its phase and
// frequency. The filter trusts a block less the more else is in it, so that it
// coasts through a strong burst and leaves no trace of it on a weak one.
type carrier struct {
	amplitude complex128 // at the start of the next block
	frequency float64    // cycles per sample

	// Covariances of phase, in radians, and frequency, in radians per block.
	phaseVar, crossVar, frequencyVar float64

	// quiet is the power around it between bursts: it falls at once, and rises slowly.
	quiet float64

	misses int // since the last survey

	wave  [cleanBlock]complex64 // e^(2πi·tuned·n)
	tuned float64               // follows frequency as closely as matters
}

func (c *carrier) tune() {
	c.tuned = c.frequency
	fillPowers(c.wave[:], cx.Phasor(c.tuned))
}

type carriers []carrier

// cancel subtracts the carriers from the next block. A block of zeros is a gap in
// the recording, and stays one.
func (cs carriers) cancel(block []complex64) {
	if len(cs) == 0 {
		return
	}
	gap := kernel.Energy(block) == 0
	for i := range cs {
		c := &cs[i]
		if slip := 2 * math.Pi * cleanBlock * (c.frequency - c.tuned); slip*slip*cx.Norm128(c.amplitude) > staleWave*c.quiet {
			c.tune()
		}
		if !gap {
			kernel.AddTimes(block, c.wave[:], complex64(-c.amplitude))
		}
	}
	for i := range cs {
		c := &cs[i]
		if !gap {
			c.correct(block)
		}
		c.advance()
	}
}

// correct learns from what is left of the carrier in residue, and removes as much
// of that as it believes.
func (c *carrier) correct(residue []complex64) {
	const tiny = 1e-60
	n := float64(len(residue))
	miss := complex128(kernel.DotConj(residue, c.wave[:])) * complex(1/n, 0)
	rest, power := float64(kernel.Energy(residue))/n+tiny, cx.Norm128(c.amplitude)+tiny
	c.quiet = max(min(rest, quietRise*c.quiet), quietDepth*rest)

	if cx.Norm128(miss) > missShare*rest && cx.Norm128(miss) > leastJump*power {
		c.misses++
	}
	gain := 1.0
	if cx.Norm128(miss) < jumpShare*rest || cx.Norm128(miss) < leastJump*power {
		noise := max(rest/n/(2*power), c.phaseVar*(1/maxCarrierGain-1))
		total := c.phaseVar + noise
		gain = c.phaseVar / total
		slip := (imag(miss)*real(c.amplitude) - real(miss)*imag(c.amplitude)) / power
		change := c.crossVar / total * slip / (2 * math.Pi * cleanBlock)
		c.frequency += change
		c.frequencyVar -= c.crossVar * c.crossVar / total
		c.phaseVar, c.crossVar = (1-gain)*c.phaseVar, (1-gain)*c.crossVar
	} else { // switched, or samples were dropped: that says nothing of the frequency
		c.phaseVar, c.crossVar = 1, 0
	}
	miss *= complex(gain, 0)
	c.amplitude += miss
	kernel.AddTimes(residue, c.wave[:], complex64(-miss))
}

func (c *carrier) advance() {
	c.amplitude *= cx.Phasor(c.frequency * cleanBlock)
	c.phaseVar += 2*c.crossVar + c.frequencyVar + phaseWander
	c.crossVar += c.frequencyVar
	c.frequencyVar += frequencyWander
}

// withoutKeyed drops a carrier that keeps being missed.
func (cs carriers) withoutKeyed() carriers {
	for i := range cs {
		if cs[i].misses > mostMisses {
			return slices.Delete(cs, i, i+1)
		}
	}
	return cs
}

// withoutFaded drops the carriers that are now far too weak for a survey to find.
func (cs carriers) withoutFaded() carriers {
	return slices.DeleteFunc(cs, func(c carrier) bool { return cx.Norm128(c.amplitude) < fadedShare*peakOverFloor/surveySamples*c.quiet })
}
