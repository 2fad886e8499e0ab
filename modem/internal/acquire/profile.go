package acquire

import "github.com/pilotless-sdr/pilotless/modem/internal/phy"

// A Profile is the power-delay profile of a burst. It holds still while the
// gains fade; timing is only what keeps it in place. Its slices never change.
type Profile struct {
	Pulse  *phy.Pulse // by which the paths overlap
	Delays []float64  // of the paths, in symbols

	// Covariance holds Re E[g·gᴴ] of the paths' gains, row by row, in units of the
	// noise of one snapshot, which it includes.
	Covariance []float64
	Snapshots  float64 // how many went in, by weight

	// ByStream holds the same for each of several senders alone, whose delays may differ.
	ByStream [][]float64

	// Trusted is the symbol up to which the timing can be extrapolated.
	Trusted    int
	clockDoubt float64 // the standard deviation of the clock error

	// Earlier tells whether more power arrives a symbol before the strongest path
	// than a symbol after it, be it too little to make a path. It is settled once.
	Earlier bool
}

// PowerAt returns the power above the noise that the matched filter gives at a delay.
func (p *Profile) PowerAt(delay float64) float64 {
	var overlaps [MaxPaths]float64
	for i, d := range p.Delays {
		overlaps[i] = p.Pulse.Overlap(delay - d)
	}
	var power, most float64
	for i, a := range overlaps[:len(p.Delays)] {
		most = max(most, a*a)
		for j, b := range overlaps[:len(p.Delays)] {
			power += a * b * p.Covariance[i*len(p.Delays)+j]
		}
	}
	return max(power-most, 0)
}

// Strongest returns the index of the path at which the most power arrives.
func (p *Profile) Strongest() (best int) {
	most := 0.0
	for i, delay := range p.Delays {
		if power := p.PowerAt(delay); power > most {
			best, most = i, power
		}
	}
	return best
}

// StrongestAlone returns the profile without its other paths.
func (p Profile) StrongestAlone() Profile {
	n, strongest := len(p.Delays), p.Strongest()
	p.Delays, p.Covariance = p.Delays[strongest:][:1], p.Covariance[strongest*n+strongest:][:1]
	return p
}
