package mmse

import (
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod"
	"github.com/pilotless-sdr/pilotless/modem/internal/demod/rake"
)

// anchorBits returns the part of a burst's LLRs that belongs to the i-th anchor sent.
func (d *Detector) anchorBits(llrs []float32, i int) []float32 {
	ladder := d.plan.Ladder
	return scratch.Chunk(llrs[d.plan.QAM*ladder.Bits:], d.plan.AnchorWords[i], ladder.Anchors.Shape().Bits)
}

// findAnchors detects the anchors blind, and times the burst by them. Weak ones then help
// each other, through the channel that they share.
func (d *Detector) findAnchors(sync acquire.Sync, clock rake.Clock) acquire.Sync {
	const passes, confident = 3, 0.95
	d.forget()
	sync = d.anchors.Open(d.scratch, sync, Anchors(d.plan), clock).Start(&d.anchorChannel, sync)
	count := len(d.plan.AnchorWords)
	var soft demod.Soft
	for pass := 1; count > 0; pass++ {
		soft = d.anchors.Detect(sync, &d.anchorChannel, make([]float32, len(soft.LLRs)))
		var confidence float32
		for i := range count {
			confidence += d.anchors.Confidence(i)
		}
		if pass == passes || confidence > confident*float32(count) {
			break
		}
		sync, _ = d.anchors.Learn(&d.anchorChannel, sync, make([]float32, len(soft.LLRs)), pass)
	}

	d.effort = soft.Effort
	for stream, x := range d.anchors.Expected() {
		copy(d.prior.stream(stream, d.streams).mean, x)
	}
	d.confidences = d.confidences[:0]
	for i := range count {
		copy(d.anchorBits(d.llrs, i), soft.LLRs[i*d.plan.Ladder.Anchors.Shape().Bits:])
		d.confidences = append(d.confidences, d.anchors.Confidence(i))
		d.setAnchorVariance(i)
	}
	return sync
}

func (d *Detector) setAnchorVariance(i int) {
	variance := max((1-d.confidences[i]*d.confidences[i])/float32(d.streams), sure)
	start, length := d.plan.Anchors.Starts[i], d.plan.Ladder.Anchors.Shape().Symbols
	for stream := range d.streams {
		fill(d.prior.stream(stream, d.streams).spread[start:][:length], variance)
	}
}

// redetectAnchors detects the anchors that are in doubt again, now from the
// equaliser's output and with the decoder's priors.
func (d *Detector) redetectAnchors(prior []float32) {
	const settled = 0.9999 // a probability
	anchors := newEqualisedWords(d.plan.Ladder.Anchors, &d.plan.Anchors)
	sent := d.prior.rows(d.streams)
	for i, confidence := range d.confidences {
		if confidence <= settled {
			d.confidences[i] = anchors.detect(d.scratch, &d.extrinsic, i, d.anchorBits(prior, i), d.anchorBits(d.llrs, i), sent)
			d.setAnchorVariance(i)
		}
	}
}
