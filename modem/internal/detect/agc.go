package detect

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

const (
	// cellSymbols is the time over which the AGC measures the level.
	cellSymbols = 8

	// steadyRatio is the most by which the cells of a steady window differ in
	// power. Noise exceeds it in about one window of a hundred.
	steadyRatio = 5

	// silence is an energy below that of any signal, which keeps a gain finite.
	silence = 1e-34
)

// An agc brings a window to unit level. A loud stretch or a step of gain then
// weighs no more than the samples around it, and hides only the words it covers.
// A steady window gets one gain, which costs a weak signal nothing.
type agc struct {
	cell     int // samples
	energies []float32
}

func (a *agc) level(window [][]complex64) {
	n := len(window[0])
	a.energies = a.energies[:0]
	var total, most float32
	least := float32(math.Inf(1))
	for at := 0; at < n; at += a.cell {
		var e float32
		for _, x := range window {
			e += kernel.Energy(x[at:][:a.cell])
		}
		a.energies = append(a.energies, e)
		total += e
		most = max(most, e)
		least = min(least, e)
	}
	scale := func(from, n int, energy float32) {
		gain := float32(math.Sqrt(float64(n) / (float64(energy) + silence)))
		for _, x := range window {
			kernel.Scale(x[from:][:n], x[from:][:n], gain)
		}
	}
	if most <= steadyRatio*least {
		scale(0, n, total)
		return
	}
	for c, e := range a.energies {
		scale(c*a.cell, a.cell, e)
	}
}
