package channel

import "math"

// A Spectrum is the shape of a fading path's Doppler spectrum. Config.Doppler,
// called fd here, gives its scale.
type Spectrum int

const (
	// Clarke is the U-shaped spectrum of scatterers all round a moving antenna,
	// from −fd to fd.
	Clarke Spectrum = iota

	// Gaussian is Watterson's spectrum of an ionospheric path. fd is the
	// frequency spread: two standard deviations.
	Gaussian

	// Gauss1 and Gauss2 are COST 207's spectra of late echoes, from two distant
	// groups of scatterers. Most of the power lies near −0.8·fd and 0.7·fd.
	Gauss1
	Gauss2
)

// A lobe is a Gaussian part of a spectrum, in units of fd. Its power is
// peak·deviation.
type lobe struct{ peak, centre, deviation float64 }

var lobes = [...][]lobe{
	Gaussian: {{peak: 1, deviation: 0.5}},
	Gauss1:   {{peak: 1, centre: -0.8, deviation: 0.05}, {peak: 0.1, centre: 0.4, deviation: 0.1}},
	Gauss2:   {{peak: 1, centre: 0.7, deviation: 0.1}, {peak: 0.0316, centre: -0.4, deviation: 0.15}},
}

// lobeReach is how many deviations a lobe extends to each side. The 6e-5 of its
// power that would lie beyond is put at the edge.
const lobeReach = 4

// widest returns the greatest shift, in units of fd.
func (s Spectrum) widest() float64 {
	widest := 1.0
	for _, l := range lobes[s] {
		widest = max(widest, math.Abs(l.centre)+lobeReach*l.deviation)
	}
	return widest
}

// shift maps u, uniform from 0 to 1, to a shift in units of fd whose density is
// the spectrum.
func (s Spectrum) shift(u float64) float64 {
	if s == Clarke {
		return math.Cos(math.Pi * u) // half a circle holds every shift once
	}
	var total float64
	for _, l := range lobes[s] {
		total += l.peak * l.deviation
	}
	var l lobe
	for _, l = range lobes[s] {
		share := l.peak * l.deviation / total
		if u < share {
			u /= share
			break
		}
		u -= share
	}
	deviations := math.Sqrt2 * math.Erfinv(2*u-1)
	return l.centre + l.deviation*max(-lobeReach, min(deviations, lobeReach))
}
