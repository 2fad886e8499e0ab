package acquire

import (
	"math"
	"math/cmplx"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
)

// The power out of the matched filter has a spectral line at the sender's symbol
// rate, whatever the data (Oerder and Meyr). Over N symbols it stands
// N·(Rolloff/8)·(snr/(1+snr))² above the noise: too faint to time a preamble by, but
// enough for a long burst whose words are too weak to be decided one by one.

// lineBlock is how many symbols make one sample of the line.
const lineBlock = 128

// TrackBlind extends the timing that Track last found to a burst of so many
// symbols, by the spectral line. It returns sync as it is if the line is faint,
// as when two paths lie half a symbol apart.
func (t *Tracker) TrackBlind(sync Sync, symbols int) Sync {
	const (
		distinct   = 9 // the line over the noise; chance gives that in about 1% of bursts
		deviations = 6 // how far from the slope found so far it is sought
	)
	s, p := &sync.Signal, &sync.Profile
	if p.lineShare() < 0.5 {
		return sync
	}
	t.measureLine(s, symbols)
	slope, strength := strongestLine(t.line, min(deviations*p.clockDoubt, MaxDrift))
	if strength > distinct {
		s.reclock(slope, t.pivot)
		p.Trusted, p.clockDoubt = symbols, tolerance/float64(symbols)
	}
	return sync
}

// lineShare returns how much of a single path's line the profile leaves. Where the
// paths' lines cancel, their fading makes false ones.
func (p *Profile) lineShare() float64 {
	var sum complex128
	total := 1e-30
	for _, delay := range p.Delays {
		power := p.PowerAt(delay)
		sum, total = sum+cmplx.Rect(power, 2*math.Pi*delay), total+power
	}
	return cmplx.Abs(sum) / total
}

// measureLine fills t.line. Each block counts alike, however loud it is.
func (t *Tracker) measureLine(s *Signal, symbols int) {
	const phases = 3 // the fewest that tell a line from its image
	t.line, t.rest = scratch.Zeroed(t.line, symbols/lineBlock), scratch.Sized(t.rest, lineBlock)
	for b := range t.line {
		total := 1e-30
		for antenna := range s.Samples {
			for phase := range phases {
				s.Read(t.rest, antenna, float64(b*lineBlock)+float64(phase)/phases)
				energy := float64(kernel.Energy(t.rest))
				t.line[b] += cmplx.Rect(energy, 2*math.Pi*float64(phase)/phases)
				total += energy
			}
		}
		t.line[b] /= complex(total, 0)
	}
}

// strongestLine returns the slope within ±reach at which the line adds up best,
// and its power there over what chance would give.
func strongestLine(line []complex128, reach float64) (slope, strength float64) {
	const resolution = 16 // slopes tried for each symbol of slip over the burst
	chance := 1e-30
	for _, z := range line {
		chance += cx.Norm128(z)
	}
	for s := -reach; s <= reach; s += 1 / float64(resolution*lineBlock*len(line)) {
		var sum complex128
		turn := cmplx.Rect(1, 2*math.Pi*s*lineBlock)
		for _, z := range line {
			sum = sum*turn + z
		}
		if p := cx.Norm128(sum) / chance; p > strength {
			slope, strength = s, p
		}
	}
	return slope, strength
}
