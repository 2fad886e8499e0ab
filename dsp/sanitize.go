package dsp

import "github.com/pilotless-sdr/pilotless/internal/kernel"

// maxLevel is far above any converter's full scale, yet sums of its square fit a
// float32.
const maxLevel = 1e12

// Sanitize sets to 0 each sample with a part that is NaN or beyond ±10¹², and
// returns how many there were.
func Sanitize(x []complex64) (replaced int) {
	if kernel.Within(x, maxLevel) {
		return 0
	}
	for i, v := range x {
		if re, im := real(v), imag(v); !(-maxLevel <= re && re <= maxLevel && -maxLevel <= im && im <= maxLevel) {
			x[i] = 0
			replaced++
		}
	}
	return replaced
}
