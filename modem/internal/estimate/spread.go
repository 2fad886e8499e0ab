package estimate

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
)

// TotalNoise returns the noise summed over the receive antennas.
func (c *Channel) TotalNoise() (sum float32) {
	for _, noise := range c.Noise {
		sum += noise
	}
	return sum
}

// MeanNoise is TotalNoise with the noisy windows counted too, each up to the signal's power.
func (c *Channel) MeanNoise() float32 {
	var sum, count float32
	most := max(c.Power(), c.TotalNoise()) / float32(c.rx)
	for _, variance := range c.residuals {
		if variance > 0 {
			sum, count = sum+min(variance, most), count+1
		}
	}
	return max(float32(c.rx)*sum/max(count, 1), leastNoise)
}

// Power returns the mean power that arrives from symbols of unit power, summed
// over the receive antennas.
func (c *Channel) Power() float32 {
	return kernel.Energy(c.means) / float32(c.tx*len(c.times))
}

// MeanError returns the variance of the estimate, summed like Power. Noise makes the
// gains fall short of the true power by that much.
func (c *Channel) MeanError() (sum float32) {
	for _, e := range c.errors {
		sum += e
	}
	return sum / float32(len(c.times))
}

// PathPower returns the power of one path, were it alone.
func (c *Channel) PathPower(path int) (sum float32) {
	for pair := range c.rx * c.tx {
		sum += kernel.Energy(c.Gains(pair/c.tx, pair%c.tx, path))
	}
	return sum / float32(c.tx*len(c.times))
}

// Share returns one path's part of Power. Close paths may have large gains that all
// but cancel, so it counts each with what it has in common with the others.
func (c *Channel) Share(path int) (sum float64) {
	for other, delay := range c.delays {
		if overlap := c.pulse.Overlap(delay - c.delays[path]); overlap != 0 {
			for pair := range c.rx * c.tx {
				sum += overlap * float64(real(kernel.DotConj(c.Gains(pair/c.tx, pair%c.tx, path), c.Gains(pair/c.tx, pair%c.tx, other))))
			}
		}
	}
	return max(sum, 0) / float64(c.tx*len(c.times))
}

// DelaySpread returns the RMS delay spread in symbols.
func (c *Channel) DelaySpread() float64 {
	total, mean, square := 1e-30, 0.0, 0.0
	for path, delay := range c.delays {
		power := c.Share(path)
		total += power
		mean += power * delay
		square += power * delay * delay
	}
	return math.Sqrt(max(square/total-mean*mean/(total*total), 0))
}

// Doppler returns the maximum shift of Clarke fading that has the gains' RMS
// bandwidth, in cycles per symbol. It is 0 if the gains change too little over
// the windows to tell.
func (c *Channel) Doppler() (spread float64) {
	const (
		adjacent = 48   // symbols; across a longer gap the gain may have turned more than once
		least    = 0.02 // cycles over all windows
	)
	power, turn, speed := 1e-30, 0.0, 0.0
	for i := range c.processes {
		g := c.means[i*len(c.times):][:len(c.times)]
		for w := 1; w < len(g); w++ {
			if dt := c.times[w] - c.times[w-1]; dt <= adjacent {
				power += float64(cx.Norm(g[w])+cx.Norm(g[w-1])) / 2
				turn += float64(imag(cx.MulConj(g[w], g[w-1]))) / dt
				speed += float64(cx.Norm(g[w]-g[w-1])) / (dt * dt)
			}
		}
	}
	turn /= power
	spread = math.Sqrt(2*max(speed/power-turn*turn, 0)) / (2 * math.Pi)
	if spread*(c.times[len(c.times)-1]-c.times[0]) < least {
		spread = 0
	}
	return spread
}

// WouldNotice reports whether missing some share of the signal's power would add to the noise.
func (c *Channel) WouldNotice(missed float32) bool {
	const negligible = 0.05 // of the noise
	return missed == 1 || missed*c.Power() > negligible*c.TotalNoise()
}

// MeanLevels is Power and TotalNoise for a signal whose steps of gain have been levelled:
// the means over all windows with the steps put back, in units of some scale.
func (c *Channel) MeanLevels(unit float32) (power, noise float32) {
	for first, end := 0, 0; first < len(c.scales); first = end {
		for end < len(c.scales) && c.scales[end] == c.scales[first] {
			end++
		}
		size := c.scales[first] / unit
		weight := size * size / float32(len(c.scales))
		for rx := range c.rx {
			for w := first; w < end; w++ {
				power += weight * (c.PowerIn(rx, w) + c.Errors(rx)[w])
			}
			variances := slices.DeleteFunc(slices.Clone(c.Residuals(rx)[first:end]), func(v float32) bool { return v == 0 })
			noise += weight * float32(end-first) * Typical(variances)
		}
	}
	return power, noise
}
