package channel

import "math"

// An oscillator is the wandering part of the carrier, which all antennas share:
// its phase in cycles at sample n is Drift·n²/2 plus a Wiener process. Phases are
// in 2⁻⁶⁴ cycles, so that they wrap by themselves and gather no rounding error.
type oscillator struct {
	phase, frequency, drift uint64
	steps                   noise // the real parts, in cycles
}

// newOscillator returns nil if the carrier is steady.
func newOscillator(c *Config, seed uint64) *oscillator {
	if c.Drift == 0 && c.PhaseNoise == 0 {
		return nil
	}
	half := uint64(int64(c.Drift * 0x1p63))
	return &oscillator{
		frequency: half, drift: 2 * half,
		steps: noise{counter: seed, deviation: float32(math.Sqrt2 * c.PhaseNoise / (2 * math.Pi))},
	}
}

// next fills carrier with the next samples, each of magnitude 1.
func (o *oscillator) next(carrier []complex64) {
	const (
		restBits = 64 - angleBits
		radians  = 2 * math.Pi * 0x1p-64
	)
	clear(carrier)
	o.steps.add(carrier)
	circle := unitCircle()
	for n, step := range carrier {
		// The nearest angle of the table, turned by the rest to first order: −118 dB.
		near := circle[o.phase>>restBits]
		rest := radians * float32(int64(o.phase%(1<<restBits))-1<<(restBits-1))
		carrier[n] = complex(real(near)-rest*imag(near), imag(near)+rest*real(near))
		o.phase += o.frequency + uint64(int64(real(step)*0x1p48))<<16 // a step may pass half a cycle
		o.frequency += o.drift
	}
}
