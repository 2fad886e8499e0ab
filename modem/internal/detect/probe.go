package detect

import (
	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

const (
	// probeRows is how far to either side of the expected start a probe looks.
	probeRows = 3 * rowsPerSymbol

	// probeMatch is the share of their energy in which each of the first two sync
	// words must match. Two equal paths give a half, and noise a fortieth.
	probeMatch = 0.25
)

// A Probe looks for a preamble at one place and carrier only, which takes a
// hundredth of the time of a scan. It finds strong preambles alone.
type Probe struct {
	samplesPerSymbol int
	template         []complex64
	energy           float32 // of template
}

// NewProbe returns a probe for symbols shaped by pulse.
func NewProbe(pulse *phy.Pulse, samplesPerSymbol int) *Probe {
	x := template(pulse, samplesPerSymbol, 0)
	return &Probe{samplesPerSymbol, x, kernel.Energy(x)}
}

// Needs returns the first sample and the length of the window for Confirm.
func (p *Probe) Needs(expected Candidate) (first int64, n int) {
	reach := probeRows * p.samplesPerSymbol / rowsPerSymbol
	first = expected.Start + int64((phy.SlotSymbols-templateTail)*p.samplesPerSymbol-reach)
	return first, expected.Preamble.Groups[1]*p.samplesPerSymbol + len(p.template) + 2*reach
}

// Confirm returns the candidate near the expected one, if there is one. The first
// two sync words tell each preamble from the others, but not a repeated one from
// its unit. It changes the window.
func (p *Probe) Confirm(expected Candidate, window [][]complex64) (c Candidate, found bool) {
	for _, x := range window {
		dsp.Rotate(x, x, 0, -expected.Offset/float64(p.samplesPerSymbol))
	}
	step, second := p.samplesPerSymbol/rowsPerSymbol, expected.Preamble.Groups[1]*p.samplesPerSymbol
	c = expected
	c.Score = 1
	for row := range 2*probeRows + 1 {
		if score := min(p.match(window, row*step), p.match(window, row*step+second)) / probeMatch; score > c.Score {
			c.Start = expected.Start + int64((row-probeRows)*step)
			c.Score = score
			found = true
		}
	}
	return c, found
}

// match returns the squared correlation coefficient of a sync word at one place.
func (p *Probe) match(window [][]complex64, at int) float32 {
	var matched, energy float32
	for _, x := range window {
		x = x[at:][:len(p.template)]
		z := kernel.DotConj(x, p.template) / complex(p.energy, 0)
		matched, energy = matched+cx.Norm(z), energy+kernel.Energy(x)
	}
	return matched * p.energy / (energy + silence)
}
