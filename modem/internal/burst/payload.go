package burst

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/acquire"
	"github.com/pilotless-sdr/pilotless/modem/internal/combine"
	"github.com/pilotless-sdr/pilotless/modem/internal/decode"
	"github.com/pilotless-sdr/pilotless/modem/internal/iterate"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
	"github.com/pilotless-sdr/pilotless/modem/internal/rake"
)

// A Result is what came of a payload.
type Result struct {
	iterate.Status
	Body   []byte // if Done
	Timing acquire.Timing
	Effort rake.Effort
	Quality

	// Intact is the symbol up to which the samples bear the body out. Where samples
	// were lost it lies before the end, and the next burst may too.
	Intact int

	Residual Residual // if Done
}

// A payload is what a Decoder remembers of its last burst.
type payload struct {
	scheme layout.Scheme
	header framing.Header
	plan   *layout.Plan // of a burst of the ladder

	sidebandKnown bool // by the anchors
	byHead        acquire.Timing
	headProfile   acquire.Profile

	body   []byte        // if it decoded
	sent   [][]complex64 // its symbols, if so
	fitted bool          // Decoder.exact is of this burst
}

func (p *payload) encode() [][]complex64 { return p.scheme.Assemble(p.scheme.Encode(p.header, p.body)) }

// Decode reads the payload of a burst; of a repair it only gathers the evidence. It
// changes samples, which must cover the burst with [acquire.Margin] to spare. hurry,
// if set, is asked between passes whether to give up.
func (d *Decoder) Decode(samples [][]complex64, lock Lock, scheme layout.Scheme, hurry func() bool) (r Result) {
	d.last = payload{scheme: scheme, header: lock.Header}
	if d.take(samples, lock.Timing, lock.Preamble, &lock.Header, scheme.Shape().Antennas); lock.plain != nil {
		d.front.Profile = lock.plain.Clone()
	} else {
		d.sound()
	}
	if lock.Drift != 0 {
		d.confirmDrift()
		lock.Carrier = d.front.Signal.Carrier
	}
	var loop iterate.Loop
	open := func() {
		d.tuneFinely()
		d.last.byHead, d.last.headProfile = d.front.Signal.Timing, d.front.Profile.Clone()
		switch s := scheme.(type) {
		case *layout.Words:
			loop = d.openWords(s, decode.Payload(lock.Header, &r.Body))
		case *layout.Ladder:
			loop = d.openLadder(s, decode.Payload(lock.Header, &r.Body))
		}
	}
	if open(); lock.Header.Kind != layout.Repair {
		// Nothing else can be judged under a loud neighbour.
		level, others := d.mends(lock, open)
		loop.Hurry, loop.Fallbacks = hurry, slices.Concat([]iterate.Fallback{level}, loop.Fallbacks, others)
		r.Status = loop.Run()
	}
	if r.Done {
		if d.last.body = r.Body; d.last.plan != nil && d.turbo.Clean {
			d.last.sent = d.qam.Sliced() // right but for a rare parity bit, and much quicker
		} else {
			d.last.sent = d.last.encode()
		}
		r.Intact = d.intact(d.last.sent)
	}
	r.Timing, r.Effort, r.Quality = d.front.Signal.Timing, d.words.Effort, d.quality(r.Passes)
	if r.Done {
		r.Residual = d.residual(d.last.sent, r.Doppler)
	}
	return r
}

// Keep returns the evidence of the last burst, to be combined with that of others.
// It must be the last call for that burst.
func (d *Decoder) Keep() combine.Buffer {
	if words, ok := d.last.scheme.(*layout.Words); ok {
		return combine.OfWords(words, d.last.header, &d.words)
	}
	return combine.OfLadder(d.last.plan, d.last.header, d.qam.LLRs(), d.qam.Reliability())
}

// mirror returns the fallback for a spectrum that may be mirrored. The head is
// real, so it reads the same either way.
func (d *Decoder) mirror(inDoubt func() bool, restart, undone func()) iterate.Fallback {
	return iterate.Fallback{
		Name: "mirror",
		Try: func() bool {
			if !inDoubt() {
				return false
			}
			d.front.Signal.Mirror()
			restart()
			return true
		},
		Undo: func() {
			d.front.Signal.Mirror()
			restart()
			undone()
		},
	}
}
