// Package equalise demodulates the QAM symbols of a burst. The anchors, found
// blind, give the first channel estimate. Each later pass estimates the channel
// from all symbols, as the decoder now sees them, and cancels their echoes by
// expectation propagation.
package equalise

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel/band"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/rake"
)

// A belief is a Gaussian for each of some symbols.
type belief struct {
	mean   []complex64
	spread []float32 // a variance, or a precision for what the equaliser gives
}

func (b *belief) reset(n int) {
	b.mean, b.spread = scratch.Zeroed(b.mean, n), scratch.Zeroed(b.spread, n)
}

// sure is the variance of a known symbol.
const sure = 1e-6

// A Demodulator is the [iterate.Demodulator] of a burst of the ladder. Its storage
// is reused.
type Demodulator struct {
	Channel estimate.Channel

	*rake.Tools
	front *rake.Front
	plan  *layout.Plan

	windows  []acquire.Window
	trained  []acquire.Window // the head's slots and the anchors
	firstQAM []int            // for each window, its first QAM symbol, or −1
	doubts   []float32

	excesses, meanPrecisions []float32 // of the windows, out of the equaliser

	equaliser
	prior, extrinsic, posterior belief // of all symbols
	points, soft                belief // of the QAM symbols: extrinsic and posterior
	noise                       []float32

	llrs, priors []float32
	confidences  []float32 // of the anchors
	blind        bool
}

// Open starts on a burst whose anchors a RAKE receiver has detected.
func (d *Demodulator) Open(f *rake.Front, plan *layout.Plan, anchors *rake.Demodulator) {
	d.Tools, d.front, d.plan, d.blind = anchors.Tools, f, plan, true
	n := plan.Anchors.Symbols
	d.prior.reset(n)
	d.extrinsic.reset(n)
	d.points.reset(plan.QAM)
	d.llrs, d.priors = scratch.Zeroed(d.llrs, plan.Bits()), scratch.Zeroed(d.priors, plan.Bits())
	for k := range d.prior.spread {
		d.prior.spread[k] = sure
	}
	for _, r := range plan.Runs {
		fill(d.prior.spread[r.Start:][:r.Length], 1)
	}
	copy(d.prior.mean, anchors.Decided()[0])
	d.takeAnchors(anchors)
	d.setWindows()

	sent := [][]complex64{d.prior.mean}
	d.Channel.Reset(f.Signal.Pulse(), len(f.Signal.Samples), 1, d.windows)
	d.Channel.SetProfile(&f.Profile)
	// The tracker needs only a rough estimate, and nothing leaks into that of a lone path.
	paths := len(f.Profile.Delays)
	for range min(paths, 2) {
		d.Channel.Refine(&d.Fading, &d.Residual, &f.Signal, sent)
	}
	if d.Channel.Minds(d.track(sent, d.trained)) || paths > 1 {
		d.Channel.Converge(&d.Fading, &d.Residual, &f.Signal, sent)
	}
}

func fill(x []float32, value float32) {
	for i := range x {
		x[i] = value
	}
}

// setWindows cuts the burst into windows: the slots, the anchors, and stretches of
// QAM symbols that are about as long as an anchor.
func (d *Demodulator) setWindows() {
	size := d.plan.Ladder.Anchors.Shape().Symbols
	d.trained = append(d.trained[:0], d.front.Slots...)
	for _, start := range d.plan.Anchors.Starts {
		d.trained = append(d.trained, acquire.Window{Start: start, Length: size})
	}
	slices.SortFunc(d.trained, func(a, b acquire.Window) int { return a.Start - b.Start })
	d.windows, d.firstQAM = d.windows[:0], d.firstQAM[:0]
	trained, passed := d.trained, 0
	for _, r := range append(slices.Clip(d.plan.Runs), layout.Run{Start: d.plan.Anchors.Symbols}) {
		for ; len(trained) > 0 && trained[0].Start < r.Start; trained = trained[1:] {
			d.windows, d.firstQAM = append(d.windows, trained[0]), append(d.firstQAM, -1)
		}
		for i, n := 0, (r.Length+size+1)/(size+2); i < n; i++ {
			from, to := i*r.Length/n, (i+1)*r.Length/n
			d.windows, d.firstQAM = append(d.windows, acquire.Window{Start: r.Start + from, Length: to - from}), append(d.firstQAM, passed+from)
		}
		passed += r.Length
	}
	d.doubts = scratch.Zeroed(d.doubts, len(d.windows))
}

// eachRun visits the windows of QAM symbols, each with its first.
func (d *Demodulator) eachRun(visit func(window int, w acquire.Window, first int)) {
	for i, first := range d.firstQAM {
		if first >= 0 {
			visit(i, d.windows[i], first)
		}
	}
}

// track fits the clock and the paths to some symbols, and returns how much they changed.
func (d *Demodulator) track(sent [][]complex64, windows []acquire.Window) (change float32) {
	const clear, strong = 10, 300         // SNRs
	const many, enough, few = 128, 48, 16 // windows
	const sparse = 3                      // paths
	e := acquire.Evidence{Sent: sent, Windows: windows, Most: many, Residual: &d.Residual, Model: &d.Channel}
	noise := d.Channel.TotalNoise()
	if d.blind {
		noise = d.Channel.MeanNoise()
		e.LeastNoise = noise / float32(len(d.Channel.Noise))
	}
	switch snr := d.Channel.Power() / noise; {
	case snr > strong && d.blind && len(d.front.Profile.Delays) == 1:
		e.Most, e.Near = few, true // a far echo so faint lies under the unknown symbols
	case snr > clear && len(d.front.Profile.Delays) <= sparse:
		e.Most = enough // they show a path that adds 0.1 dB to the noise
	}
	d.Channel.Subtract(&d.Residual, &d.front.Signal, sent)
	change = d.Timing.Track(&d.front.Signal, &d.front.Profile, e)
	if !d.blind || d.Channel.Minds(change) {
		d.Channel.SetProfile(&d.front.Profile)
	}
	return change
}

// Demodulate equalises and demaps.
func (d *Demodulator) Demodulate() []float32 {
	if d.setNoise(); len(d.Channel.Delays()) == 1 {
		d.match(&d.extrinsic, &d.Channel, &d.front.Signal, d.noise)
	} else {
		d.Channel.Subtract(&d.Residual, &d.front.Signal, [][]complex64{d.prior.mean})
		d.equalise(&d.extrinsic, &d.prior, &d.Channel, &d.Residual, d.noise)
	}
	d.weigh()
	bits := d.plan.QAM * d.plan.Ladder.Bits
	if d.blind {
		d.plan.Ladder.Constellation.Demap(d.llrs[:bits], d.points.mean, d.points.spread, nil)
	} else {
		d.plan.Ladder.Constellation.Demap(d.llrs[:bits], d.points.mean, d.points.spread, d.priors[:bits])
		d.redetectAnchors()
	}
	return d.llrs
}

// Learn makes soft symbols and estimates the channel from them. After passes 1, 2,
// 4 and so on it moves the clock and the paths too.
func (d *Demodulator) Learn(prior []float32, pass int) (afresh bool) {
	d.blind = false
	copy(d.priors, prior)
	d.soft.reset(d.plan.QAM)
	d.plan.Ladder.Constellation.Moments(d.soft.mean, d.soft.spread, d.points.mean, d.points.spread, d.priors[:d.plan.QAM*d.plan.Ladder.Bits])

	d.posterior.mean = append(d.posterior.mean[:0], d.prior.mean...)
	d.plan.Scatter(d.posterior.mean, d.soft.mean)
	sent := [][]complex64{d.posterior.mean}
	d.setDoubts()
	if pass&(pass-1) == 0 {
		d.track(sent, d.windows)
	}
	d.Channel.Subtract(&d.Residual, &d.front.Signal, sent)
	d.Channel.Observe(&d.Residual, sent, d.doubts)
	d.Channel.Smooth(&d.Fading)
	d.propagate()
	return false
}

// setDoubts tells the estimator how uncertain the soft symbols are. Their errors
// lie mostly where the channel is weak, and so count only by the share of the
// matched filter's precision that the equaliser reached.
func (d *Demodulator) setDoubts() {
	d.eachRun(func(i int, w acquire.Window, first int) {
		var doubt, matched float32
		for k := first; k < first+w.Length; k++ {
			doubt += d.soft.spread[k] * d.points.spread[k]
		}
		for rx, noise := range d.noise {
			matched += d.Channel.PowerIn(rx, i) / noise
		}
		d.doubts[i] = max(min(doubt/(matched+band.LeastPrecision), float32(w.Length)), sure)
	})
}

// propagate divides each posterior by what the equaliser said, to give the prior of
// the next pass. Variances are pooled over a window, and the step is damped: single
// symbols would often get a negative one.
func (d *Demodulator) propagate() {
	const step, mostShare, leastVariance = 0.7, 0.9, 1e-4
	d.eachRun(func(_ int, w acquire.Window, first int) {
		var posterior, precision float32
		for k := first; k < first+w.Length; k++ {
			posterior, precision = posterior+d.soft.spread[k], precision+d.points.spread[k]
		}
		posterior, precision = posterior/float32(w.Length), precision/float32(w.Length)
		share := min(posterior*precision, mostShare)
		variance := posterior / (1 - share)
		for j := range w.Length {
			mean := cx.Scale(d.soft.mean[first+j]-cx.Scale(d.points.mean[first+j], share), 1/(1-share))
			k := w.Start + j
			d.prior.mean[k] += cx.Scale(mean-d.prior.mean[k], step)
			d.prior.spread[k] = max(d.prior.spread[k]+step*(variance-d.prior.spread[k]), leastVariance)
		}
	})
}

// LLRs returns those of the last pass.
func (d *Demodulator) LLRs() []float32 { return d.llrs }

// Points returns the QAM symbols as the equaliser last gave them.
func (d *Demodulator) Points() []complex64 { return d.points.mean }

// Sliced returns the symbols of the burst, each QAM symbol as the point nearest to what the
// equaliser last gave. They are valid until the next call of any method.
func (d *Demodulator) Sliced() [][]complex64 {
	d.soft.mean = scratch.Sized(d.soft.mean, d.plan.QAM)
	d.plan.Ladder.Constellation.Slice(d.soft.mean, d.points.mean)
	d.posterior.mean = append(d.posterior.mean[:0], d.prior.mean...)
	d.plan.Scatter(d.posterior.mean, d.soft.mean)
	return [][]complex64{d.posterior.mean}
}

// Reliability returns for each word how much the last pass could tell of its bits,
// from 0 (nothing) to 1.
func (d *Demodulator) Reliability() []float32 {
	r, run, planes := make([]float32, d.plan.Words()), d.plan.Ladder.Run, d.plan.Ladder.Bits/2
	for plane := range planes {
		llrs := scratch.Chunk(d.llrs, plane, 2*d.plan.QAM)
		for w := range r {
			r[w] += iterate.Certainty(llrs[2*w*run:min(2*(w+1)*run, len(llrs))]) / float32(planes)
		}
	}
	return r
}
