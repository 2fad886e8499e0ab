package channel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/dsp/internal/kaiser"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
)

// A pathGain is the complex gain of one path between two antennas, over time.
type pathGain interface {
	// add adds gain·echo to dst and moves on. All three are of one length.
	add(dst, echo, scratch []complex64)

	// redraw starts an independent realisation.
	redraw()
}

// newPathGain returns a gain of some mean power. Only a steady one has the phase given.
func newPathGain(c *Config, path int, power, phase float64, seeds *rand.Rand) pathGain {
	if c.Replay.Recording != nil {
		return newReplayedGain(c.Replay, path)
	}
	if !c.fades() {
		return steadyGain(cmplx.Rect(math.Sqrt(power), phase))
	}
	s := scatterer{random: rand.New(rand.NewPCG(seeds.Uint64(), seeds.Uint64())), scattered: power}
	if path == 0 {
		s.scattered = power / (1 + c.Rician)
		s.direct = power - s.scattered
	}
	var g pathGain = &blockGain{scatterer: s, length: c.Block}
	if c.Doppler > 0 {
		g = newDopplerGain(s, c.spectrum(path), c.Doppler)
	}
	g.redraw()
	return g
}

type steadyGain complex64

func (g steadyGain) add(dst, echo, _ []complex64) { kernel.AddTimes(dst, echo, complex64(g)) }
func (steadyGain) redraw()                        {}

// A scatterer is what both kinds of fading share.
type scatterer struct {
	random            *rand.Rand
	direct, scattered float64    // powers
	lineOfSight       complex128 // the direct ray, whose phase only redraw changes
}

// ray returns a gain of the given power and a random phase.
func (s *scatterer) ray(power float64) complex128 {
	return cmplx.Rect(math.Sqrt(power), 2*math.Pi*s.random.Float64())
}

// A blockGain is constant over a block, and independent from one to the next.
type blockGain struct {
	scatterer
	length, left int
	gain         complex64
}

func (g *blockGain) redraw() { g.lineOfSight, g.left = g.ray(g.direct), 0 }

func (g *blockGain) add(dst, echo, _ []complex64) {
	for len(dst) > 0 {
		if g.left == 0 {
			g.gain, g.left = complex64(g.lineOfSight+g.ray(g.scattered*g.random.ExpFloat64())), g.length
		}
		n := min(len(dst), g.left)
		kernel.AddTimes(dst[:n], echo, g.gain)
		dst, echo, g.left = dst[n:], echo[n:], g.left-n
	}
}

const (
	// With this many rays, deep fades are within 1% as frequent as Rayleigh's.
	raysPerPath = 64

	// The rays are summed knotsPerCycle times per cycle of the greatest shift, or
	// up to twice as often, and interpolated from knotReach knots on each side.
	knotsPerCycle = 6
	knotReach     = 4
)

var betweenKnots = sync.OnceValue(func() *dsp.Interpolator {
	return dsp.NewInterpolator(kaiser.LowPass(0.5, knotReach), knotReach)
})

// A dopplerGain is a sum of equal rays with random phases. The spectrum is cut into
// parts of equal power, and one ray has a random shift from each, so that no two
// beat slowly. For Clarke's spectrum the autocorrelation is J₀(2π·doppler·lag).
type dopplerGain struct {
	scatterer
	spectrum    Spectrum
	doppler     float64 // cycles per knot
	rays, turns [raysPerPath]complex128
	knots       []complex64
	now, step   float64 // in knots; step is a power of two, so that now is exact
}

func newDopplerGain(s scatterer, spectrum Spectrum, doppler float64) *dopplerGain {
	step := math.Exp2(max(math.Ceil(math.Log2(doppler*spectrum.widest()*knotsPerCycle)), -40))
	return &dopplerGain{scatterer: s, spectrum: spectrum, doppler: doppler / step, step: step}
}

func (g *dopplerGain) redraw() {
	g.lineOfSight = g.ray(g.direct)
	for i := range g.rays {
		shift := g.spectrum.shift((float64(i) + g.random.Float64()) / raysPerPath)
		g.rays[i] = g.ray(g.scattered / raysPerPath)
		g.turns[i] = cmplx.Rect(1, 2*math.Pi*g.doppler*shift)
	}
	g.knots, g.now = g.knots[:0], knotReach
}

func (g *dopplerGain) add(dst, echo, gains []complex64) {
	end := g.now + float64(len(dst))*g.step
	for len(g.knots) < int(end)+knotReach+2 {
		sum := g.lineOfSight
		for i, ray := range &g.rays {
			sum += ray
			g.rays[i] = ray * g.turns[i]
		}
		g.knots = append(g.knots, complex64(sum))
	}
	betweenKnots().Sample(gains, g.knots, g.now, g.step)
	kernel.AddProducts(dst, echo, gains)
	spent := int(end) - knotReach
	g.knots, g.now = slices.Delete(g.knots, 0, spent), end-float64(spent)
}
