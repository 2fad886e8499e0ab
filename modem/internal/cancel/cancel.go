// Package cancel takes interference out of a burst. It treats that as noise whose power
// varies over frequency and over time, or as a mirror image of the signal itself.
//
// With y the samples and ŝ what is believed of our own signal, it measures the residual
// r = y − ŝ, and gives the detector
//
//	ŝ + W·r / mean(W),  where W is the inverse of the residual's power.
//
// That is the MMSE equaliser for such noise, as in frequency-domain turbo equalisation.
// While ŝ is 0 it is a blind notch filter, whose notches make echoes. As ŝ improves it fills
// the notches, and weaker interference stands out of the residual.
package cancel

import (
	"math"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
)

// Kinds says what to cancel.
type Kinds struct {
	Interference bool // narrow signals, combs and sparks
	Image        bool // what unequal I and Q add
}

// Any reports whether there is anything to cancel.
func (k Kinds) Any() bool { return k != Kinds{} }

// Removed says what one cleaning took out of a burst. The zero value is nothing.
type Removed struct {
	Band  float32 // the share of the band that was turned down, as a mean over time
	Time  float32 // the share of the time that was blanked
	Image float32 // the power of the mirror image, over that of the samples

	// Smear is the power of the echoes that the notches make of unknown symbols, over theirs.
	Smear float32
}

// A Canceller holds the samples of one burst as they came, and scratch space. The zero
// value is ready to use.
type Canceller struct {
	kinds        Kinds
	raw, cleaned acquire.Signal
	removed      Removed

	// The kind of interference is decided once. Wrong decisions leave peaks in the residual, so
	// only the samples themselves can tell that there are sparks.
	sparks     bool
	resolution resolution

	images   []image // by antenna
	whitener whitener
	blanker  blanker
	residual [][]complex64
}

// Open starts on a burst, and returns it cleaned blind. That signal, like any later one,
// lies in the storage of c.
func (c *Canceller) Open(capture acquire.Capture, timing acquire.Timing, kinds Kinds) acquire.Signal {
	c.raw.Load(capture, timing)
	c.images = scratch.Zeroed(c.images, len(capture.Samples))
	c.kinds = kinds
	c.sparks, c.resolution = true, resolution{}
	cleaned := c.clean(&c.raw, Kinds{Interference: kinds.Interference}) // an image shows only beside known symbols
	c.sparks = c.removed.Time > 0
	return cleaned
}

// Removed returns what the last cleaning took out.
func (c *Canceller) Removed() Removed { return c.removed }

// Clean returns sync with the burst cleaned anew, given its channel and its symbols as far as
// they are known.
func (c *Canceller) Clean(e *estimate.Estimator, h *estimate.Channel, sync acquire.Sync, sent [][]complex64) acquire.Sync {
	c.raw.Follow(&sync.Signal)
	if c.kinds.Image {
		for a := range c.images {
			c.images[a].slots = slotSamples(&sync)
		}
	}
	sync.Signal = c.clean(e.Subtract(h, &c.raw, sent), c.kinds)
	sync.Smear = c.smear()
	sync.HoldPaths = c.removed.Band > 0 || c.removed.Time > 0
	sync.Cleanings++
	return sync
}

// smear returns that of the last cleaning. All antennas hear the interference come and go alike.
func (c *Canceller) smear() acquire.Smear {
	w, mean := &c.whitener, c.removed.Smear
	if mean == 0 {
		return acquire.Smear{}
	}
	start, _, _ := w.span(0, 0)
	s := acquire.Smear{Mean: mean, First: start + w.size/2, Hop: w.size / overlap}
	for _, smear := range w.smears {
		s.Shape = append(s.Shape, smear/mean)
	}
	return s
}

// clean returns the raw samples with their residual cleaned.
func (c *Canceller) clean(residual *acquire.Signal, kinds Kinds) acquire.Signal {
	c.removed = Removed{}
	c.copyResidual(residual)
	if kinds.Image {
		for a, r := range c.residual {
			c.removed.Image += c.images[a].remove(r, c.raw.Samples[a][:len(r)]) / float32(len(c.residual))
		}
	}
	var impulses []acquire.Window
	if kinds.Interference {
		impulses = c.removeInterference(&c.raw)
	}
	c.cleaned.Copy(&c.raw, math.MaxInt32)
	for a, r := range residual.Samples {
		y := c.cleaned.Samples[a]
		kernel.AddScaled(y[:len(r)], r, -1)
		kernel.AddScaled(y[:len(r)], c.residual[a], 1)
		clear(y[len(r):])
	}
	c.cleaned.Distrust(impulses)
	return c.cleaned
}

func (c *Canceller) copyResidual(residual *acquire.Signal) {
	c.residual = scratch.Sized(c.residual, len(residual.Samples))
	for a, r := range residual.Samples {
		c.residual[a] = append(c.residual[a][:0], r...)
	}
}

// removeInterference blanks the impulses in the residual of a signal, and whitens the rest.
// It returns the impulses.
func (c *Canceller) removeInterference(signal *acquire.Signal) []acquire.Window {
	ours := bandOf(signal)
	var impulses []acquire.Window
	if c.sparks {
		impulses = c.blanker.find(c.residual, signal.Samples, ours.samplesPerSymbol)
	}
	for _, w := range impulses {
		c.removed.Time += float32(w.Length) / float32(len(c.residual[0]))
	}
	share := 1 / float32(len(c.residual))
	for _, r := range c.residual {
		blank(r, impulses)
		taper(r, taperSymbols*ours.samplesPerSymbol)
		if c.resolution == (resolution{}) {
			c.resolution = c.whitener.choose(r, ours, forBurst)
		}
		effect := c.whitener.whiten(r, ours, c.resolution)
		c.removed.Band += share * (1 - effect.kept)
		c.removed.Smear += share * effect.smear
	}
	return impulses
}

func bandOf(signal *acquire.Signal) band {
	return band{samplesPerSymbol: int(math.Round(signal.Step)), tuned: true, rolloff: signal.Pulse().Rolloff}
}

// taperSymbols lie within the margin of a capture.
const taperSymbols = 40

// taper fades n samples in at the start of x, and out at its end. A strong narrow signal that
// was cut off sharply would splatter over the whole band.
func taper(x []complex64, n int) {
	n = min(n, len(x)/2)
	for i := range n {
		gain := float32(1-math.Cos(math.Pi*(float64(i)+0.5)/float64(n))) / 2
		x[i] = cx.Scale(x[i], gain)
		x[len(x)-1-i] = cx.Scale(x[len(x)-1-i], gain)
	}
}
