// Package estimate learns the channel of one burst from its symbols, known or
// soft. The channel is paths at fixed delays τ whose gains g move:
//
//	r(t) = Σ g[p](k)·x[k]·φ(t − k − τ[p]) + noise,  over paths p and symbols k.
//
// Gains are estimated at the centres of windows, and are linear in between.
// Paths under a symbol apart overlap, so what is tracked is shapes: orthonormal
// mixtures of the paths, whose gains are uncorrelated.
package estimate

import (
	"slices"
	"sort"

	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/track"
)

// A Channel is the estimate for one burst: a gain over time for each receive antenna,
// stream and path. Its storage is reused.
type Channel struct {
	Motion track.Motion
	Noise  []float32 // for each receive antenna, the usual variance of the residual

	// Skirt is how many symbols at each end of a window are left out of the estimate.
	Skirt int

	pulse   *phy.Pulse
	rx, tx  int
	windows []acquire.Window
	times   []float64 // their centres
	ages    []float64 // the same as the tracker sees them: each break adds an age
	scales  []float32 // there, from the signal's level to the capture's
	delays  []float64
	shapes  [][][]float32 // by stream: the weight of each path in each shape

	processes []track.Process // by receive antenna, transmit antenna and shape
	sites     []track.Site
	cavities  []code.Gain
	means     []complex64 // by process, then window
	gains     []complex64 // by pair of antennas, path, then window
	errors    []float32   // by receive antenna, then window
	residuals []float32   // the same: the variance seen there, or 0

	read, ramp []complex64
	sure       []float32
}

// Reset starts an estimate with no paths, of so many streams in a signal, over windows
// in order of time.
func (c *Channel) Reset(signal *acquire.Signal, streams int, windows []acquire.Window) {
	c.pulse, c.Skirt = signal.Pulse(), 0
	c.rx, c.tx = len(signal.Samples), streams
	c.windows = append(c.windows[:0], windows...)
	c.Clear()
	c.times, c.scales = c.times[:0], c.scales[:0]
	for _, w := range windows {
		c.times = append(c.times, w.Centre())
		c.scales = append(c.scales, signal.Scale(w.Centre()))
	}
	c.ages = append(c.ages[:0], c.times...)
	c.Noise = scratch.Zeroed(c.Noise, c.rx)
	c.errors = scratch.Zeroed(c.errors, c.rx*len(windows))
	c.residuals = scratch.Zeroed(c.residuals, c.rx*len(windows))
}

// Clear forgets the paths and how they move.
func (c *Channel) Clear() { c.delays, c.Motion = c.delays[:0], track.Motion{} }

// Empty reports whether nothing has been estimated.
func (c *Channel) Empty() bool { return len(c.delays) == 0 }

// Lone reports whether each receive antenna hears one stream by one path, so that nothing
// leaks into its gain and no symbol disturbs another.
func (c *Channel) Lone() bool { return c.tx == 1 && len(c.delays) == 1 }

// Clone returns a copy that shares nothing with c.
func (c *Channel) Clone() *Channel {
	d := new(Channel)
	if !c.Empty() {
		c.copyTo(d)
	}
	return d
}

// copyTo makes d a copy of c, in the storage that d has.
func (c *Channel) copyTo(d *Channel) {
	*d = Channel{
		Motion: c.Motion, pulse: c.pulse, rx: c.rx, tx: c.tx, shapes: c.shapes,
		read: d.read, ramp: d.ramp, sure: d.sure,

		Noise:     append(d.Noise[:0], c.Noise...),
		windows:   append(d.windows[:0], c.windows...),
		times:     append(d.times[:0], c.times...),
		ages:      append(d.ages[:0], c.ages...),
		scales:    append(d.scales[:0], c.scales...),
		delays:    append(d.delays[:0], c.delays...),
		processes: append(d.processes[:0], c.processes...),
		sites:     append(d.sites[:0], c.sites...),
		cavities:  append(d.cavities[:0], c.cavities...),
		means:     append(d.means[:0], c.means...),
		gains:     append(d.gains[:0], c.gains...),
		errors:    append(d.errors[:0], c.errors...),
		residuals: append(d.residuals[:0], c.residuals...),
	}
	d.linkProcesses()
}

// Antennas returns the number of receive antennas.
func (c *Channel) Antennas() int { return c.rx }

// Streams returns the number of streams, one from each transmit antenna.
func (c *Channel) Streams() int { return c.tx }

// TrueGains is Gains at the scale of the capture: the RMS amplitude that the path
// gives its samples, from symbols of unit power.
func (c *Channel) TrueGains(rx, tx, path int) []complex64 {
	gains := slices.Clone(c.Gains(rx, tx, path))
	for w, scale := range c.scales {
		gains[w] = cx.Scale(gains[w], scale)
	}
	return gains
}

// Delays returns those of the paths, in symbols.
func (c *Channel) Delays() []float64 { return c.delays }

// Pulse returns the shape of the symbols.
func (c *Channel) Pulse() *phy.Pulse { return c.pulse }

// Windows returns the windows.
func (c *Channel) Windows() []acquire.Window { return c.windows }

// observed returns a window without its skirts.
func (c *Channel) observed(i int) acquire.Window {
	w := c.windows[i]
	skirt := min(c.Skirt, w.Length/4)
	return acquire.Window{Start: w.Start + skirt, Length: w.Length - 2*skirt}
}

// Times returns the centres of the windows.
func (c *Channel) Times() []float64 { return c.times }

// Gains returns the gain of one path in each window.
func (c *Channel) Gains(rx, tx, path int) []complex64 {
	return scratch.Chunk(c.gains, (rx*c.tx+tx)*len(c.delays)+path, len(c.times))
}

// Errors returns, for each window, the variance of the estimate over all paths.
func (c *Channel) Errors(rx int) []float32 { return scratch.Chunk(c.errors, rx, len(c.times)) }

// Residuals returns the variance that Observe saw in each window, or 0.
func (c *Channel) Residuals(rx int) []float32 { return scratch.Chunk(c.residuals, rx, len(c.times)) }

// Process returns one shape's gain as the tracker sees it, so that a demodulator
// can add sites of its own and take priors from the cavities.
func (c *Channel) Process(rx, tx, shape int) *track.Process {
	return &c.processes[(rx*c.tx+tx)*len(c.shapes[0])+shape]
}

func (c *Channel) mean(rx, tx, shape int) []complex64 {
	return scratch.Chunk(c.means, (rx*c.tx+tx)*len(c.shapes[0])+shape, len(c.times))
}

// before returns the window whose centre is the last before a time, but neither
// of the ends if that leaves no interval.
func (c *Channel) before(time float64) int {
	return min(max(sort.SearchFloat64s(c.times, time)-1, 0), len(c.times)-2)
}

// EndAfter returns the end of a window at or soon after some symbol, or else of the last.
func (c *Channel) EndAfter(symbol int) int { return c.windows[c.before(float64(symbol))+1].End() }

// GainAt returns the gain of a path at any time.
func (c *Channel) GainAt(rx, tx, path int, time float64) complex64 {
	g, w := c.Gains(rx, tx, path), c.before(time)
	return g[w] + cx.Scale(g[w+1]-g[w], float32((time-c.times[w])/(c.times[w+1]-c.times[w])))
}

// Fill sets dst to the gains of a path at successive symbols.
func (c *Channel) Fill(dst []complex64, rx, tx, path, from int) {
	g := c.Gains(rx, tx, path)
	for w := c.before(float64(from)); len(dst) > 0; w++ {
		n := len(dst)
		if w+2 < len(g) {
			n = min(n, int(c.times[w+1])+1-from)
		}
		step := cx.Scale(g[w+1]-g[w], float32(1/(c.times[w+1]-c.times[w])))
		kernel.Ramp(dst[:n], g[w]+cx.Scale(step, float32(float64(from)-c.times[w])), step)
		dst, from = dst[n:], from+n
	}
}

// runs calls visit with each run of windows, from first up to end, that touch
// and hold symbols of x, and with the span of the run.
func (c *Channel) runs(sent [][]complex64, visit func(first, end int, span acquire.Window)) {
	const longest, gap = 512, 3 // symbols: to stay in the cache; the widest guard
	holds := func(w acquire.Window) bool {
		return w.Start < len(sent[0]) && slices.ContainsFunc(sent, func(x []complex64) bool {
			return x[w.Start] != 0 || kernel.Energy(x[w.Start:min(w.End(), len(x))]) > 0
		})
	}
	for first := 0; first < len(c.windows); first++ {
		if !holds(c.windows[first]) {
			continue
		}
		start, last := c.windows[first].Start, first
		for last+1 < len(c.windows) {
			next := c.windows[last+1]
			if next.Start > c.windows[last].End()+gap || next.End() > start+longest || !holds(next) {
				break
			}
			last++
		}
		visit(first, last+1, acquire.Window{Start: start, Length: c.windows[last].End() - start})
		first = last
	}
}

// subtract makes residual the signal less what the channel makes of the symbols
// sent, as far as they go.
func (c *Channel) subtract(residual, signal *acquire.Signal, sent [][]complex64) {
	residual.Copy(signal, len(sent[0]))
	c.runs(sent, func(_, _ int, span acquire.Window) {
		c.ramp, c.read = scratch.Sized(c.ramp, span.Length), scratch.Sized(c.read, span.Length)
		for rx := range c.rx {
			for path, delay := range c.delays {
				for tx, x := range sent {
					c.Fill(c.ramp, rx, tx, path, span.Start)
					if tx == 0 {
						kernel.Product(c.read, c.ramp, x[span.Start:])
					} else {
						kernel.Product(c.ramp, c.ramp, x[span.Start:])
						kernel.AddScaled(c.read, c.ramp, 1)
					}
				}
				residual.Subtract(c.read, rx, float64(span.Start)+delay)
			}
		}
	})
	residual.Blank()
}
