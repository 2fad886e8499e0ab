// Package mmse detects the QAM symbols of a burst. The anchors, found
// blind, give the first channel estimate. Each later pass estimates the channel
// from all symbols, as the decoder now sees them, and cancels their echoes by
// expectation propagation. Two streams are separated in the same step: to the equaliser,
// the other antenna's symbols are more echoes.
package mmse

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/kernel/band"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/rake"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
	"github.com/pilotless-sdr/pilotless/modem/internal/fec"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
)

// A Detector is the [demod.Detector] of a burst of the ladder. Its channel has the paths of
// the profile. Its storage is reused.
type Detector struct {
	scratch           *demod.Scratch
	plan              *layout.Plan
	streams, antennas int

	anchors       rake.Detector
	anchorChannel estimate.Channel
	effort        demod.Effort

	windows  []acquire.Window
	trained  []acquire.Window // the preamble's slots and the anchors
	firstQAM []int            // for each window, the number of QAM symbols before it in a stream, or −1
	doubts   []float32

	excesses, meanPrecisions []float32 // of the windows, out of the equaliser

	equaliser
	prior, extrinsic, posterior belief // of all symbols, as sent
	points, soft                belief // of the QAM symbols at unit power: extrinsic and posterior

	// For each receive antenna: the noise that known symbols show, and that under the others.
	knownNoise, noise []float32

	llrs        []float32
	confidences []float32 // of the anchors
	doubt       float32   // the variances of the last soft symbols, summed
	nextSearch  int       // the first pass after which paths may be sought again
	blind       bool      // only the anchors have been learnt from
}

// Anchors returns those of a burst.
func Anchors(plan *layout.Plan) demod.Words {
	return demod.Words{Code: plan.Ladder.Anchors, Where: plan.Anchors, Count: len(plan.AnchorWords), Anchors: true, Exposed: true}
}

// Open starts on a burst, and returns d.
func (d *Detector) Open(s *demod.Scratch, sync acquire.Sync, plan *layout.Plan) *Detector {
	d.scratch, d.plan = s, plan
	d.streams, d.antennas = plan.Ladder.Streams(), len(sync.Signal.Samples)
	d.anchors.Open(s, sync, Anchors(plan), rake.ByWords)
	d.setWindows(sync.Slots)
	return d
}

func (d *Detector) Sideband() (mirrored, sure bool) { return d.anchors.Sideband() }

// setWindows cuts the burst into windows: the slots, the anchors, and stretches of
// QAM symbols that are about as long as an anchor.
func (d *Detector) setWindows(slots []acquire.Window) {
	size := d.plan.Ladder.Anchors.Shape().Symbols
	d.trained = append(d.trained[:0], slots...)
	for _, start := range d.plan.Anchors.Starts {
		d.trained = append(d.trained, acquire.Window{Start: start, Length: size})
	}
	acquire.SortWindows(d.trained)
	d.windows, d.firstQAM = d.windows[:0], d.firstQAM[:0]
	trained, passed := d.trained, 0
	for _, r := range append(slices.Clip(d.plan.Runs), layout.Run{Start: d.plan.Anchors.Symbols}) {
		for ; len(trained) > 0 && trained[0].Start < r.Start; trained = trained[1:] {
			d.windows, d.firstQAM = append(d.windows, trained[0]), append(d.firstQAM, -1)
		}
		for i, n := 0, (r.Length+size+1)/(size+2); i < n; i++ {
			from, to := i*r.Length/n, (i+1)*r.Length/n
			d.windows = append(d.windows, acquire.Window{Start: r.Start + from, Length: to - from})
			d.firstQAM = append(d.firstQAM, passed+from)
		}
		passed += r.Length
	}
	d.doubts = scratch.Zeroed(d.doubts, len(d.windows))
}

// A stretch is the QAM symbols of one stream in one window.
type stretch struct {
	window, length int
	symbol, point  int // where it starts in a belief of all symbols, and in one of the QAM symbols
}

// eachStretch visits those of a stream, in order of time.
func (d *Detector) eachStretch(stream int, visit func(stretch)) {
	symbols, points := stream*d.plan.Anchors.Symbols, stream*d.plan.PerStream()
	for i, first := range d.firstQAM {
		if first >= 0 {
			w := d.windows[i]
			visit(stretch{window: i, length: w.Length, symbol: symbols + w.Start, point: points + first})
		}
	}
}

// Detect equalises and demaps.
func (d *Detector) Detect(sync acquire.Sync, h *estimate.Channel, prior []float32) demod.Soft {
	d.setNoise(h)
	smeared := d.addSmear(h, sync.Smear.Mean)
	if h.Lone() {
		d.match(&d.extrinsic, h, &sync.Signal, d.noise)
	} else {
		residual := d.scratch.Subtract(h, &sync.Signal, d.prior.rows(d.streams))
		d.equalise(&d.extrinsic, &d.prior, h, residual, d.noise)
	}
	for stream := range d.streams {
		d.weigh(h, &sync.Signal, stream)
		if smeared > 0 {
			d.followSmear(&sync, smeared, stream)
		}
	}
	constellation, bits := d.plan.Ladder.Constellation, d.plan.QAM*d.plan.Ladder.Bits
	if prior == nil {
		constellation.Demap(d.llrs[:bits], d.points.mean, d.points.spread, nil)
	} else {
		constellation.Demap(d.llrs[:bits], d.points.mean, d.points.spread, prior[:bits])
		d.redetectAnchors(prior)
	}
	return demod.Soft{LLRs: d.llrs, Equalised: d.points.rows(d.streams), Effort: d.effort}
}

// Learn makes soft symbols and estimates the channel from them. Where the passes make slow
// progress it moves the clock and the paths too, at ever longer intervals. Otherwise the errors of
// the soft symbols would only pass for more paths, which the equaliser pays for.
func (d *Detector) Learn(h *estimate.Channel, sync acquire.Sync, prior []float32, pass int) (_ acquire.Sync, afresh bool) {
	const fall = 0.6 // of the doubt, in a pass that makes good progress
	d.soft.reset(d.plan.QAM)
	d.plan.Ladder.Constellation.Moments(d.soft.mean, d.soft.spread, d.points.mean, d.points.spread, prior[:d.plan.QAM*d.plan.Ladder.Bits])
	var doubt float32
	for _, variance := range d.soft.spread {
		doubt += variance
	}
	promising := doubt < fall*d.doubt
	if d.blind {
		promising = d.ample(h.Power() / h.MeanNoise())
	}
	d.doubt, d.blind, h.Skirt = doubt, false, 0

	sent := d.withPoints(d.soft.mean)
	d.setDoubts(h)
	if pass >= d.nextSearch && !promising {
		sync, _ = d.track(h, sync, sent, d.windows, allPaths)
		d.nextSearch = 2 * pass
	}
	h.Observe(d.scratch.Subtract(h, &sync.Signal, sent), sent, d.doubts)
	d.scratch.Smooth(h)
	for stream := range d.streams {
		d.propagate(&sync.Signal, stream)
	}
	return sync, false
}

// withPoints returns the symbols of the burst, given its QAM symbols.
func (d *Detector) withPoints(points []complex64) [][]complex64 {
	d.posterior.mean = append(d.posterior.mean[:0], d.prior.mean...)
	sent := d.posterior.rows(d.streams)
	d.plan.Scatter(sent, points)
	return sent
}

// setDoubts tells the estimator how uncertain the soft symbols are. Their errors
// lie mostly where the channel is weak, and so count only by the share of the
// matched filter's precision that the equaliser reached.
func (d *Detector) setDoubts(h *estimate.Channel) {
	d.eachStretch(0, func(s stretch) {
		var doubt, matched float32
		for first := s.point; first < d.plan.QAM; first += d.plan.PerStream() {
			for k := first; k < first+s.length; k++ {
				doubt += d.soft.spread[k] * d.points.spread[k]
			}
		}
		for rx, noise := range d.noise {
			matched += h.PowerIn(rx, s.window) / noise
		}
		d.doubts[s.window] = max(min(doubt/(matched+band.LeastPrecision), float32(s.length)), sure)
	})
}

// propagate divides each posterior by what the equaliser said, to give the prior of
// the next pass. Variances are pooled over a window, as single symbols would often get a
// negative one. Erased symbols are far less sure than the rest, and have a pool of their own.
func (d *Detector) propagate(signal *acquire.Signal, stream int) {
	const faint = 0.5 // of the window's mean precision
	d.eachStretch(stream, func(s stretch) {
		var limit float32
		if signal.Kept(d.windows[s.window]) < 1 {
			for _, precision := range d.points.spread[s.point:][:s.length] {
				limit += faint * precision / float32(s.length)
			}
			d.propagatePool(s, limit, true)
		}
		d.propagatePool(s, limit, false)
	})
}

// propagatePool takes a damped step for the symbols of a stretch whose precisions lie under a
// limit, or for the others.
func (d *Detector) propagatePool(s stretch, limit float32, under bool) {
	const step, mostShare, leastVariance = 0.7, 0.9, 1e-4
	amplitude := d.plan.Ladder.Amplitude()
	precisions := d.points.spread[s.point:][:s.length]
	var posterior, precision, count float32
	for j, p := range precisions {
		if (p < limit) == under {
			posterior += d.soft.spread[s.point+j]
			precision += p
			count++
		}
	}
	if count == 0 {
		return
	}
	posterior, precision = posterior/count, precision/count
	share := min(posterior*precision, mostShare)
	variance := amplitude * amplitude * posterior / (1 - share)
	for j, p := range precisions {
		if (p < limit) != under {
			continue
		}
		mean := cx.Scale(d.soft.mean[s.point+j]-cx.Scale(d.points.mean[s.point+j], share), amplitude/(1-share))
		k := s.symbol + j
		d.prior.mean[k] += cx.Scale(mean-d.prior.mean[k], step)
		d.prior.spread[k] = max(d.prior.spread[k]+step*(variance-d.prior.spread[k]), leastVariance)
	}
}

// Expected returns the means of the symbols' priors for the next pass.
func (d *Detector) Expected() [][]complex64 { return d.prior.rows(d.streams) }

// Decided takes each QAM symbol for the point nearest to what the equaliser last gave.
// The symbols are valid until the next call of any method.
func (d *Detector) Decided() [][]complex64 {
	d.soft.mean = scratch.Sized(d.soft.mean, d.plan.QAM)
	d.plan.Ladder.Constellation.Slice(d.soft.mean, d.points.mean)
	return d.withPoints(d.soft.mean)
}

func (d *Detector) Reliability() []float32 {
	r := make([]float32, d.plan.Words())
	run := d.plan.Ladder.Run
	planes := d.plan.Ladder.Bits / 2
	for plane := range planes {
		llrs := scratch.Chunk(d.llrs, plane, 2*d.plan.QAM)
		for w := range r {
			r[w] += fec.Certainty(llrs[2*w*run:min(2*(w+1)*run, len(llrs))]) / float32(planes)
		}
	}
	return r
}
