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

// A shaper is the filters of one pulse.
type shaper struct {
	pulses  *dsp.Interpolator
	clipper *clip.Clipper // nil if the pulse is not clipped
}

// shapers builds each when it is first needed.
var shapers = func() map[*phy.Pulse]func() shaper {
	all := map[*phy.Pulse]func() shaper{}
	for _, p := range phy.Pulses {
		all[p] = sync.OnceValue(func() shaper { return newShaper(p) })
	}
	return all
}()

func newShaper(p *phy.Pulse) shaper {
	s := shaper{pulses: dsp.NewInterpolator(func(t float64) float64 { return amplitude * p.At(t) }, p.Tail)}
	if p.Clipped {
		s.clipper = clip.New(p)
	}
	return s
}

// ceiling returns the magnitude at which the mode is clipped, if its symbols have unit power.
func (m *Mode) ceiling() float32 { return float32(math.Pow(10, m.orDefault().row.Ceiling/20)) }

// clip lowers the peaks of a burst's symbols, if the pulse asks for that.
func (m *Mode) clip(pulse *phy.Pulse, symbols [][]complex64) {
	if !pulse.Clipped {
		return
	}
	for _, x := range symbols {
		shapers[pulse]().clipper.Clip(x, m.ceiling())
	}
}

// gain returns the factor on the mode's symbols that gives every mode the same peak.
func (m *Mode) gain(pulse *phy.Pulse) float32 {
	if pulse.Clipped {
		return clippedPeak / amplitude / m.ceiling()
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
	m.clip(phy.NarrowPulse, symbols)
	clipped := slices.Concat(symbols...)

	// The symbols have unit power where they are not silent.
	before, after := kernel.Energy(plain), kernel.Energy(clipped)
	useful := cx.Norm(kernel.DotConj(clipped, plain)) / before
	return clipping{
		crest:      m.row.Ceiling - decibels(float64(after/before)),
		distortion: max(1-float64(useful/after), 0),
	}
}
