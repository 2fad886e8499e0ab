package burst

import (
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/track"
)

// A supplement is the parts of a payload's words that came in one later burst.
// They met a channel of their own, which is learnt from them and that burst's
// head, so the supplement is a frame with one word for each part. Its looks
// share their storage with those added to the payload.
type supplement struct {
	frame
	source *frame // the later burst, while parts are being added
	homes  []home // for each word
}

// A home is where a word's looks lie in the payload.
type home struct{ word, firstLook int }

func newSupplement(from *frame) *supplement {
	s := &supplement{source: from, frame: frame{
		inner: from.inner, shape: from.shape, where: from.where, groups: from.groups, known: from.known,
		branches: from.branches, slots: from.slots, heard: from.heard,
	}}
	s.where.starts = nil
	for _, p := range from.processes {
		s.processes = append(s.processes, track.Process{Power: p.Power})
	}
	return s
}

// Add gives one part of one word the looks that a later burst had of the i-th
// part that it sent. Both payloads must have been kept.
func (p *Payload) Add(word, part int, later Payload, i int) {
	from := later.frame
	if n := len(p.supplements); n == 0 || p.supplements[n-1].source != from {
		p.supplements = append(p.supplements, newSupplement(from))
	}
	s, w := p.supplements[len(p.supplements)-1], &p.frame.words[word]
	looks := make([]code.Look, len(from.branches))
	for b := range looks {
		l := *from.look(i, b)
		l.Part, l.Samples, l.Prior, l.Posterior = part, slices.Clone(l.Samples), slices.Clone(l.Prior), slices.Clone(l.Posterior)
		looks[b] = l
	}
	s.where.starts = append(s.where.starts, from.where.runs(i)...)
	s.words, s.homes = append(s.words, code.Reception{Looks: looks, Best: w.Best}), append(s.homes, home{word, len(w.Looks)})
	w.Looks = append(w.Looks, looks...)
}

// Merge adds all of another burst, and reports whether the two have one header.
func (p *Payload) Merge(again Payload) bool {
	if p.header != again.header {
		return false
	}
	for i := range again.frame.parts() {
		p.Add(i%p.Words(), i/p.Words(), again, i)
	}
	return true
}

// learnSupplements does for the later bursts what a pass does for the first.
func (d *Decoder) learnSupplements(p Payload) {
	for _, s := range p.supplements {
		s.source = nil
		if s.shape.Differential {
			continue
		}
		s.weighNoise()
		s.learn(&d.tracker)
		for i, h := range s.homes {
			for b, look := range s.words[i].Looks {
				p.frame.words[h.word].Looks[h.firstLook+b].Noise = look.Noise
			}
		}
	}
}
