package burst

import (
	"github.com/pilotless-sdr/pilotless/modem/internal/decode"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
)

// openLadder readies the payload of a mode of the ladder.
func (d *Decoder) openLadder(s *layout.Ladder, check decode.Check) iterate.Loop {
	f, h := &d.front, d.last.header
	plan := s.Plan(h)
	d.last.plan = plan
	d.words.Open(f, s.Anchors, plan.Anchors, len(plan.AnchorWords))
	var mirrored bool
	if mirrored, d.last.sidebandKnown = d.words.Mirrored(); mirrored {
		f.Signal.Mirror()
	}
	start := func() {
		d.words.Follow()
		d.detectAnchors()
		d.qam.Open(f, plan, &d.words)
	}
	start()
	if h.Kind == layout.Repair {
		d.demodulateUncoded(plan)
		return iterate.Loop{}
	}
	d.turbo.Code, d.turbo.Sources, d.turbo.Check = s.Code(h.Length), s.Sources(h.Length), check
	return iterate.Loop{Demodulator: &d.qam, Decoder: &d.turbo, Fallbacks: []iterate.Fallback{
		d.mirror(func() bool { return !d.last.sidebandKnown }, start, func() { d.demodulateUncoded(plan) }),
	}}
}

// detectAnchors finds the anchors blind. Weak ones then help each other, through
// the channel that they share.
func (d *Decoder) detectAnchors() {
	const passes, sure = 3, 0.95
	d.words.Restart()
	for pass := 1; d.words.Words() > 0; pass++ {
		llrs := d.words.Demodulate()
		var confidence float32
		for w := range d.words.Words() {
			confidence += d.words.Confidence(w)
		}
		if pass == passes || confidence > sure*float32(d.words.Words()) {
			return
		}
		d.words.Learn(make([]float32, len(llrs)), pass)
	}
}

// uncodedPasses is how many passes still gain something without a decoder.
const uncodedPasses = 3

// demodulateUncoded gets the best LLRs that the symbols give without a decoder.
func (d *Decoder) demodulateUncoded(plan *layout.Plan) {
	none := make([]float32, plan.Bits())
	for pass := 1; pass < uncodedPasses; pass++ {
		d.qam.Demodulate()
		d.qam.Learn(none, pass)
	}
	d.qam.Demodulate()
}
