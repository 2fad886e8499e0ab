package layout

import (
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// A Plan is the layout of one burst of a [Ladder].
//
// Its bits are those of the QAM symbols, in planes as package qam holds them, and
// then those of every word's anchor, be it sent or not.
type Plan struct {
	Ladder   *Ladder
	Preamble *phy.Preamble
	QAM      int   // symbols, those of one stream after those of another
	Runs     []Run // where they lie in every stream

	Anchors     Placement
	AnchorWords []int // the word that each anchor closes
}

// A Run is QAM symbols side by side.
type Run struct{ Start, Length int }

// Words returns the number of words, or of pieces in a repair.
func (p *Plan) Words() int { return p.Ladder.words(p.QAM) }

// PerStream returns how many QAM symbols each stream has.
func (p *Plan) PerStream() int { return p.QAM / p.Ladder.Streams() }

// Bits returns how many bits the burst has.
func (p *Plan) Bits() int { return p.QAM*p.Ladder.Bits + p.Words()*p.Ladder.Anchors.Shape().Bits }

// Plan returns the layout of a burst. It is shared, and must not be changed.
func (s *Ladder) Plan(h framing.Header) *Plan {
	key := h.Length
	if h.Kind == Repair {
		key = -1 - key
	}
	return s.plans.get(key, func() *Plan { return s.plan(h) })
}

// plan lays out a burst. QAM symbols fill what the preamble leaves free, and an anchor
// closes each word unless a group of the preamble lies near enough to stand in for it.
func (s *Ladder) plan(h framing.Header) *Plan {
	shape := s.Anchors.Shape()
	size, run := shape.Samples(), s.Run/s.Streams()
	p := &Plan{Ladder: s, Anchors: Placement{RunSymbols: size, RunsPerPart: 1, Covered: shape.Taps == 1, Twist: 1}}
	p.Preamble, p.QAM = s.size(h)
	groups, near := p.Preamble.Groups, run/4
	at, trained := 0, 0 // the next free symbol; the end of the last group or anchor
	anchor := func(word int) {
		p.Anchors.Starts, p.AnchorWords = append(p.Anchors.Starts, at), append(p.AnchorWords, word)
		at, trained = at+size, at+size
	}
	for word := range p.Words() {
		for left := min(run, p.PerStream()-word*run); left > 0; {
			if len(groups) > 0 && at == groups[0] {
				at, trained, groups = at+phy.GroupSymbols, at+phy.GroupSymbols, groups[1:]
				continue
			}
			n := left
			if len(groups) > 0 {
				n = min(n, groups[0]-at)
			}
			p.Runs = append(p.Runs, Run{at, n})
			at += n
			left -= n
		}
		if len(groups) > 0 && groups[0]-at < size+near {
			continue
		}
		// The last symbols have nothing after them to lean on, and a repair needs an
		// anchor to tell its sidebands apart.
		last := word == p.Words()-1 && len(groups) == 0
		if at-trained >= near || last && (at-trained >= near/4 || h.Kind == Repair) {
			anchor(word)
		}
	}
	p.Anchors.Symbols = max(at, p.Preamble.Symbols())
	return p
}

// Scatter puts QAM symbols of unit power in their places among a burst's, stream by stream.
func (p *Plan) Scatter(burst [][]complex64, points []complex64) {
	amplitude := p.Ladder.Amplitude()
	for _, stream := range burst {
		for _, r := range p.Runs {
			kernel.Scale(stream[r.Start:][:r.Length], points, amplitude)
			points = points[r.Length:]
		}
	}
}
