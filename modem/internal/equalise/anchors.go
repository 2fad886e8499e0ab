package equalise

import (
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/internal/rake"
)

// anchorBits returns the part of a burst's LLRs that belongs to the i-th anchor sent.
func (d *Demodulator) anchorBits(llrs []float32, i int) []float32 {
	ladder := d.plan.Ladder
	return scratch.Chunk(llrs[d.plan.QAM*ladder.Bits:], d.plan.AnchorWords[i], ladder.Anchors.Shape().Bits)
}

// takeAnchors takes over what the blind detection made of the anchors.
func (d *Demodulator) takeAnchors(blind *rake.Demodulator) {
	d.confidences = d.confidences[:0]
	for i := range d.plan.AnchorWords {
		copy(d.anchorBits(d.llrs, i), blind.Extrinsic()[i*d.plan.Ladder.Anchors.Shape().Bits:])
		d.confidences = append(d.confidences, blind.Confidence(i))
		d.setAnchorVariance(i)
	}
}

func (d *Demodulator) setAnchorVariance(i int) {
	variances := d.prior.spread[d.plan.Anchors.Starts[i]:][:d.plan.Ladder.Anchors.Shape().Symbols]
	fill(variances, max(1-d.confidences[i]*d.confidences[i], sure))
}

// redetectAnchors detects the anchors that are in doubt again, now from the
// equaliser's output and with the decoder's priors.
func (d *Demodulator) redetectAnchors() {
	const settled = 0.9999 // a probability
	anchors := newEqualisedWords(d.plan.Ladder.Anchors, &d.plan.Anchors)
	for i, confidence := range d.confidences {
		if confidence <= settled {
			d.confidences[i] = anchors.detect(d.Tools, &d.extrinsic, i, d.anchorBits(d.priors, i), d.anchorBits(d.llrs, i), d.prior.mean)
			d.setAnchorVariance(i)
		}
	}
}
