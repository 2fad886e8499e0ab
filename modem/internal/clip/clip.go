// Package clip lowers the peaks of a burst. It moves the symbols rather than the
// samples, so the signal keeps the spectrum of its pulse exactly, at any sample rate,
// and a receiver that has decoded a burst can make the same symbols again.
package clip

import (
	"math"
	"sync"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// eighths is the order in which the instants between two symbols are visited. Each lies
// far from the one before, so that a peak is cut near its top and not along its flank.
var eighths = [8]int{4, 0, 2, 6, 3, 7, 1, 5}

// So many rounds over all instants leave the peaks about Overshoot dB over the ceiling.
const rounds, Overshoot = 2, 0.1

// A clipper serves one pulse. It is immutable.
type clipper struct {
	tail   int
	shaper *dsp.Interpolator

	// weights holds, for each eighth φ, the pulse at φ − k for k from 1 − tail to tail,
	// and then j times the same.
	weights [len(eighths)][2][]complex64
}

// clippers builds each when it is first needed.
var clippers = func() map[*phy.Pulse]func() *clipper {
	all := map[*phy.Pulse]func() *clipper{}
	for _, p := range phy.Pulses {
		all[p] = sync.OnceValue(func() *clipper { return newClipper(p) })
	}
	return all
}()

// Burst changes the symbols of each antenna so that its signal stays near or under a
// ceiling, in dB over unit power. It leaves them alone if the pulse is not one that is clipped.
func Burst(symbols [][]complex64, pulse *phy.Pulse, ceiling float64) {
	if !pulse.Clipped {
		return
	}
	for _, x := range symbols {
		clippers[pulse]().clip(x, float32(math.Pow(10, ceiling/20)))
	}
}

func newClipper(pulse *phy.Pulse) *clipper {
	c := &clipper{tail: pulse.Tail, shaper: dsp.NewInterpolator(pulse.At, pulse.Tail)}
	for eighth := range c.weights {
		w := &c.weights[eighth]
		for k := 1 - c.tail; k <= c.tail; k++ {
			g := float32(pulse.At(float64(eighth)/8 - float64(k)))
			w[0] = append(w[0], complex(g, 0))
			w[1] = append(w[1], complex(0, g))
		}
	}
	return c
}

// clip changes symbols x so that s(t) = Σ x[k]·g(t − k) stays near or under a ceiling
// in magnitude.
//
// The pulses at one set of instants a symbol apart are all but orthonormal. So taking
// the excess e(t) at each of them out of the symbols, as x[k] −= e(t)·g(t − k), is the
// least change that brings those instants down to the ceiling. The sets take turns,
// which is the method of alternating projections.
func (c *clipper) clip(x []complex64, ceiling float32) {
	signal := make([]complex64, 1+len(x)) // from the period before the first symbol
	for range rounds {
		for _, eighth := range eighths {
			c.shaper.SampleLoosely(signal, x, float64(eighth)/8-1, 1)
			for n, s := range signal {
				if power := cx.Norm(s); power > ceiling*ceiling {
					excess := cx.Scale(s, 1-ceiling/float32(math.Sqrt(float64(power))))
					c.subtract(x, n-1, eighth, excess)
				}
			}
		}
	}
}

// subtract takes the excess at the instant n + eighth/8 out of the symbols around it.
func (c *clipper) subtract(x []complex64, n, eighth int, excess complex64) {
	first := n + 1 - c.tail
	from, to := max(first, 0), min(n+c.tail+1, len(x))
	w := &c.weights[eighth]
	kernel.AddScaled(x[from:to], w[0][from-first:], -real(excess))
	kernel.AddScaled(x[from:to], w[1][from-first:], -imag(excess))
}
