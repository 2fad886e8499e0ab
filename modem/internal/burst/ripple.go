package burst

import (
	"math"
	"math/cmplx"

	"github.com/pilotless-sdr/pilotless/dsp/kernel"
)

// The power out of the matched filter ripples at the sender's symbol rate,
// whatever the data (Oerder and Meyr). Over N symbols that line stands
// N·(Rolloff/8)·(snr/(1+snr))² above the noise: too faint to time a head by, but
// enough for a long burst whose words are too weak to follow one by one.

// rippleBlock is how many symbols make one sample of the ripple.
const rippleBlock = 128

// reclock starts a frame afresh from the head's timing and the ripple's clock,
// and reports whether it did. It does not if the ripple is faint, as when two
// paths lie half a symbol apart, or if the frame has that timing already.
func (d *Decoder) reclock(f *frame, byHead Timing) bool {
	const (
		distinct  = 9   // the line over the noise; chance gives that in about 1% of bursts
		tolerable = 0.2 // symbols of slip over the burst
	)
	if f.where.symbols <= blindReach {
		return false
	}
	d.measureRipple(f)
	slope, strength := strongestLine(d.ripple, anySlope(f.drift()))
	// The head's timing is surest in its middle.
	step, middle := f.Step*(1+slope), float64(len(f.known.rows[0]))/2
	origin := byHead.Origin + middle*(byHead.Step-step)
	slipped := math.Abs(slope)*float64(f.where.symbols) > tolerable
	hopped := math.Abs(f.Origin-origin) > step/2 // onto another path
	if strength < distinct || !slipped && !hopped {
		return false
	}
	f.Origin, f.Step = origin, step
	d.align(f, slopeRange{})
	f.begin(len(f.words), f.where)
	return true
}

// measureRipple fills d.ripple. Each block counts alike, however loud it is.
func (d *Decoder) measureRipple(f *frame) {
	quarterTurns := [...]complex128{1, 1i, -1, -1i}
	d.ripple = zeroed(d.ripple, f.where.symbols/rippleBlock)
	f.scratch = zeroed(f.scratch, rippleBlock)
	for b := range d.ripple {
		total := 1e-30
		for antenna := range f.signal.samples {
			for quarter, turn := range quarterTurns {
				f.read(f.scratch, antenna, float64(b*rippleBlock)+float64(quarter)/4)
				energy := float64(kernel.Energy(f.scratch))
				d.ripple[b] += complex(energy, 0) * turn
				total += energy
			}
		}
		d.ripple[b] /= complex(total, 0)
	}
}

// strongestLine returns the drift, in symbols per symbol, at which the ripple
// adds up best, and its power there over what chance would give.
func strongestLine(ripple []complex128, slopes slopeRange) (slope, strength float64) {
	power := func(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
	chance := 1e-30
	for _, z := range ripple {
		chance += power(z)
	}
	step := 1 / float64(ticksPerSymbol*rippleBlock*len(ripple))
	for s := slopes.least; s <= slopes.most; s += step {
		var sum complex128
		turn := cmplx.Rect(1, 2*math.Pi*s*rippleBlock)
		for _, z := range ripple {
			sum = sum*turn + z
		}
		if p := power(sum) / chance; p > strength {
			slope, strength = s, p
		}
	}
	return slope, strength
}
