package burst

import (
	"math"

	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/framing"
)

// align times f by its known symbols, and chooses its branches.
func (d *Decoder) align(f *frame, slopes slopeRange) {
	const reach = 2 // symbols to either side of where it is
	taps := f.shape.Taps
	d.profile.measure(&f.signal, f.known.rows, -maxEcho-1, maxEcho+taps)
	adjacent := [maxTaps]int{0, 1, 2, 3}
	c := d.profile.fit(adjacent[:max(taps, 2)], reach, f.drift(), slopes)
	if taps == 1 { // left free, it could take a hop from one path to the next for drift
		c = d.profile.fit(adjacent[:1], reach, f.drift(), slopeRange{c.drift, c.drift})
	}
	f.correct(c)
	f.fingers = d.profile.fingers(f.fingers[:0], c, taps)
	f.setBranches()
}

// coarseOffset returns the carrier offset that is left, from how far the phase
// turns between the halves of each known word.
func (f *frame) coarseOffset() float64 {
	const n, half = framing.WordSymbols, framing.WordSymbols / 2
	var turn complex64
	f.findSlots()
	f.scratch = zeroed(f.scratch, n+f.shape.Taps-1)
	for s, at := range f.slots {
		_, x := f.slot(s)
		for _, br := range f.branches {
			f.read(f.scratch, br.antenna, float64(at+br.delay))
			for tap := range f.shape.Taps {
				y := f.scratch[tap:][:n]
				turn += kernel.DotConj(y[half:], x[half:]) * kernel.DotConj(x[:half], y[:half])
			}
		}
	}
	return math.Atan2(float64(imag(turn)), float64(real(turn))) / (2 * math.Pi * half)
}

// fineOffset returns the carrier offset that is left once the header is known.
// The phase from word to word gives it best, unless the channel moves so fast
// that the track slips to one edge of the Doppler spectrum.
func (d *Decoder) fineOffset(f *frame) float64 {
	const trackable = 0.008 // fd·Ts
	f.begin(0, placement{runsPerPart: 1})
	if motion := f.learn(&d.tracker); motion.Doppler < trackable {
		return motion.Offset
	}
	return f.coarseOffset()
}
