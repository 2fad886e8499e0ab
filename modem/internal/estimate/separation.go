package estimate

import (
	"math"
	"math/cmplx"

	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// Separation returns how well two streams can be told apart, from 0 to 1, and 0 for one stream.
//
// With H the matrix from senders to receive antennas at one time and frequency, it is
// 2·√det(HᴴH) / tr(HᴴH), each averaged over the burst and the band. That is the geometric
// over the arithmetic mean of the two gains into which H decomposes: 1 if the streams arrive
// orthogonal and equally strong, 1/√2 in independent Rayleigh fading, and 0 in line of
// sight or with one receive antenna.
func (c *Channel) Separation() float64 {
	const frequencies, glimpses = 8, 64
	if c.tx != 2 || c.Empty() {
		return 0
	}
	var determinant, trace, count float64
	turns := make([]complex64, len(c.delays))
	for k := range frequencies {
		frequency := (float64(k)+0.5)/frequencies - 0.5
		for path, delay := range c.delays {
			turns[path] = complex64(cmplx.Rect(1, -2*math.Pi*frequency*delay))
		}
		for w := 0; w < len(c.times); w += 1 + len(c.times)/glimpses {
			var first, second float32
			var between complex64
			for rx := range c.rx {
				a, b := c.response(rx, 0, w, turns), c.response(rx, 1, w, turns)
				first += cx.Norm(a)
				second += cx.Norm(b)
				between += cx.MulConj(a, b)
			}
			determinant += float64(first*second - cx.Norm(between))
			trace += float64(first + second)
			count++
		}
	}
	if c.rx == 1 || trace == 0 {
		return 0
	}
	return min(2*math.Sqrt(max(determinant, 0)*count)/trace, 1)
}

// response returns the gain between two antennas in one window, at the frequency which
// turns each path as given.
func (c *Channel) response(rx, tx, window int, turns []complex64) (sum complex64) {
	for path, turn := range turns {
		sum += cx.Mul(c.Gains(rx, tx, path)[window], turn)
	}
	return sum
}
