package mmse

import (
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/rake"
	"github.com/pilotless-sdr/pilotless/modem/internal/estimate"
)

// A search says where the tracker looks for new paths.
type search int

const (
	nearPaths search = iota
	allPaths
)

// Start finds the anchors, and estimates the channel from them and the preamble.
//
// Paths that have not been found count as noise. So if the SNR is ample without them, over the
// preamble and then over all anchors, the search for far ones is left to later passes.
func (d *Detector) Start(h *estimate.Channel, sync acquire.Sync) acquire.Sync {
	if d.ample(sync.SNR) {
		quick, moved := d.learnFromAnchors(h, d.findAnchors(sync, rake.ByFewWords), nearPaths)
		d.settle(h, quick, moved)
		misfits := func(start int) bool { return d.misfits(h, start) }
		if d.ample(h.Power()/h.MeanNoise()) && !slices.ContainsFunc(d.plan.Anchors.Starts, misfits) {
			return quick
		}
	}
	sync, moved := d.learnFromAnchors(h, d.findAnchors(sync, rake.ByWords), allPaths)
	if d.recheckAnchors(h, sync) {
		sync, moved = d.learnFromAnchors(h, sync, allPaths)
	}
	d.settle(h, sync, moved)
	return sync
}

// ample reports whether an SNR at each antenna lies some way above Shannon's limit for a stream.
func (d *Detector) ample(snr float32) bool {
	const margin, least = 1.5, 8 // under the least, an echo could be nearly as strong as the signal
	l := d.plan.Ladder
	limit := math.Exp2(float64(l.Bits*l.In)/float64(l.Out)) - 1
	return snr > least && float64(snr)*float64(d.antennas) > margin*limit*float64(d.streams)
}

// learnFromAnchors starts h afresh, and moves the clock and the paths to fit. It reports too
// whether they moved so far that h has to follow.
func (d *Detector) learnFromAnchors(h *estimate.Channel, sync acquire.Sync, where search) (_ acquire.Sync, moved bool) {
	sent := d.prior.rows(d.streams)
	h.Reset(&sync.Signal, d.streams, d.windows)
	h.SetProfile(&sync.Profile)
	h.Skirt = d.skirt(sync)
	// The tracker needs only a rough estimate.
	d.scratch.Refine(h, &sync.Signal, sent)
	if !h.Lone() {
		d.scratch.Refine(h, &sync.Signal, sent)
	}
	sync, change := d.track(h, sync, sent, d.trained, where)
	return sync, h.WouldNotice(change)
}

// settle completes the rough estimate of learnFromAnchors.
func (d *Detector) settle(h *estimate.Channel, sync acquire.Sync, moved bool) {
	sent := d.prior.rows(d.streams)
	switch {
	case moved:
		d.scratch.Converge(h, &sync.Signal, sent)
	case !h.Lone():
		d.scratch.Refine(h, &sync.Signal, sent)
	}
}

// skirt returns how many symbols at each end of an anchor lie under the echoes of unknown
// ones, if leaving them out gains more than it loses.
func (d *Detector) skirt(sync acquire.Sync) int {
	const (
		slack     = 0.2 // symbols by which the delays may be out
		leastSNR  = 20  // below it, noise is worse than the echoes
		mostShare = 6   // an anchor gives up one part in so many, at each end
	)
	skirt := int(math.Ceil(spread(sync.Profile.Delays) - slack))
	if sync.SNR < leastSNR || skirt > d.plan.Ladder.Anchors.Shape().Symbols/mostShare {
		return 0
	}
	return skirt
}

func spread(delays []float64) float64 { return slices.Max(delays) - slices.Min(delays) }

// forget sets the beliefs to know nothing of the QAM symbols.
func (d *Detector) forget() {
	d.blind, d.nextSearch = true, 1
	d.prior.reset(d.streams * d.plan.Anchors.Symbols)
	d.extrinsic.reset(d.streams * d.plan.Anchors.Symbols)
	d.points.reset(d.plan.QAM)
	d.llrs = scratch.Zeroed(d.llrs, d.plan.Bits())
	fill(d.prior.spread, sure)
	for stream := range d.streams {
		variances := d.prior.stream(stream, d.streams).spread
		for _, r := range d.plan.Runs {
			fill(variances[r.Start:][:r.Length], 1/float32(d.streams))
		}
	}
}

// track fits the clock and the paths to some symbols, and gives h the new paths. It
// returns too how much they changed.
func (d *Detector) track(h *estimate.Channel, sync acquire.Sync, sent [][]complex64, windows []acquire.Window, where search) (_ acquire.Sync, change float32) {
	const (
		fairSNR, strongSNR = 10, 300
		fewPaths           = 3

		// Numbers of windows.
		many   = 128
		enough = 48
		few    = 16
	)
	evidence := acquire.Evidence{Sent: sent, Windows: windows, Most: many, Near: where == nearPaths}
	noise := h.TotalNoise()
	if d.blind {
		noise = h.MeanNoise()
		evidence.LeastNoise = noise / float32(h.Antennas())
	}
	snr, paths := h.Power()/noise, len(sync.Profile.Delays)
	switch {
	case snr > strongSNR && d.blind && paths == 1:
		evidence.Most, evidence.Near = few, true // a far echo so faint lies under the unknown symbols
	case snr > fairSNR && paths <= fewPaths:
		evidence.Most = enough // they show a path that adds 0.1 dB to the noise
	}
	sync, change = d.scratch.Track(h, sync, evidence)
	if !d.blind || h.WouldNotice(change) {
		h.SetProfile(&sync.Profile)
	}
	return sync, change
}
