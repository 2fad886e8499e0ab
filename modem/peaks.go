package modem

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/numeric"
	"github.com/pilotless-sdr/pilotless/modem/internal/clip"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

const (
	// amplitude scales the pulse, so that no run of symbols up to 1 in magnitude can take
	// the wide one past widePeak of full scale.
	amplitude, widePeak = 0.55, 0.92

	// clippedPeak is the share of full scale at which a clipped signal has its ceiling.
	clippedPeak = 0.88
)

// shapers builds the interpolator of each pulse when it is first needed.
var shapers = func() map[*phy.Pulse]func() *dsp.Interpolator {
	all := map[*phy.Pulse]func() *dsp.Interpolator{}
	for _, p := range phy.Pulses {
		scaled := func(t float64) float64 { return amplitude * p.At(t) }
		all[p] = sync.OnceValue(func() *dsp.Interpolator { return dsp.NewInterpolator(scaled, p.Tail) })
	}
	return all
}()

// gain returns the factor on the mode's symbols that gives every mode the same peak.
func (m *Mode) gain(pulse *phy.Pulse) float32 {
	if pulse.Clipped {
		return float32(clippedPeak / amplitude / math.Pow(10, m.scheme().Ceiling()/20))
	}
	return 1 / m.scheme().Peak()
}

// A clipping is what the ceiling makes of a mode.
type clipping struct {
	crest      float64 // dB from the mean power up to the ceiling
	distortion float64 // the share of the power that is not the symbols'
}

// clipping measures a burst of random bytes, once.
func (m *Mode) clipping() clipping {
	m = m.orDefault()
	m.clippingOnce.Do(func() { m.clipped = m.measureClipping() })
	return m.clipped
}

func (m *Mode) measureClipping() clipping {
	const enough = 8000 // symbols, to know the distortion within half a decibel
	h := framing.Header{Length: 16}
	for 2*h.Length <= MaxPacket && m.extent(Datagram, h.Length) < enough {
		h.Length *= 2
	}
	if !m.fits(h) {
		h.Length = 0
	}
	body := make([]byte, h.Length)
	rand.NewChaCha8([32]byte{}).Read(body)
	scheme := m.scheme()
	symbols := scheme.Assemble(scheme.Encode(h, body))
	plain := slices.Concat(symbols...)
	clip.Burst(symbols, phy.NarrowPulse, m.row.Ceiling)
	clipped := slices.Concat(symbols...)

	// The symbols have unit power where they are not silent.
	before, after := kernel.Energy(plain), kernel.Energy(clipped)
	useful := cx.Norm(kernel.DotConj(clipped, plain)) / before
	return clipping{
		crest:      m.row.Ceiling - numeric.Decibels(float64(after/before)),
		distortion: max(1-float64(useful/after), 0),
	}
}
