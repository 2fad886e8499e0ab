package channel

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// correlate multiplies the signals of n antennas by the square root of the matrix that has
// 1 on its diagonal and ρ elsewhere. That root is own·I + shared·11ᵀ. Done before and after
// independent gains, it gives the Kronecker model. sum is scratch of the signals' length.
func correlate(signals [][]complex64, rho float64, sum []complex64) {
	n := float64(len(signals))
	if rho == 0 || n == 1 {
		return
	}
	own := math.Sqrt(1 - rho)
	shared := (math.Sqrt(1+(n-1)*rho) - own) / n
	clear(sum)
	for _, x := range signals {
		kernel.AddScaled(sum, x, 1)
	}
	for _, x := range signals {
		kernel.Scale(x, x, float32(own))
		kernel.AddScaled(x, sum, float32(shared))
	}
}

// steadyPhase returns the phase of a path that does not fade. The rows of the Fourier matrix
// keep the senders as far apart as the antennas allow.
func steadyPhase(c *Config, output, input int) float64 {
	size := max(c.Inputs, c.Outputs)
	return -2 * math.Pi * float64(output*input%size) / float64(size)
}
