package equalise

import (
	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/cx"
	"github.com/pilotless-sdr/pilotless/modem/internal/rake"
	"github.com/pilotless-sdr/pilotless/modem/internal/scratch"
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
	const settled, known = 0.9999, 1e-4 // a probability; the variance of a gain
	inner, where := d.plan.Ladder.Anchors, &d.plan.Anchors
	shape := inner.Shape()
	look := code.Look{Samples: make([]complex64, shape.Samples()), Prior: []code.Gain{{Mean: 1, Var: known}, {Var: known}}}
	words := []code.Reception{{Looks: []code.Look{look}, Best: make([]byte, shape.Bits)}}
	word := [][]complex64{make([]complex64, shape.Symbols)}
	for i, start := range where.Starts {
		if d.confidences[i] > settled {
			continue
		}
		// Symbols of unequal precision are weighted to one noise.
		precisions, mean := d.extrinsic.spread[start:][:shape.Symbols], float32(leastPrecision)
		for _, p := range precisions {
			mean += p / float32(shape.Symbols)
		}
		for k, p := range precisions {
			look.Samples[k] = cx.Scale(d.extrinsic.mean[start+k], p/mean)
		}
		where.Uncover(look.Samples, start)
		r := &words[0]
		r.Looks[0].Noise, r.Prior, r.Extrinsic = 1/mean, d.anchorBits(d.priors, i), d.anchorBits(d.llrs, i)
		d.Detect(inner, words)

		inner.Encode(word, r.Best)
		kernel.Scale(word[0], word[0], r.Confidence)
		where.Write([][]complex64{d.prior.mean}, i, word, 0, shape)
		d.confidences[i] = r.Confidence
		d.setAnchorVariance(i)
	}
}
