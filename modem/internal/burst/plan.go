// Package burst builds the symbols of one burst, and decodes one burst from
// samples that a scanner has pointed to.
package burst

import (
	"sync"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/catalog"
)

// A Scheme is the codes that protect a message and the head that announces it.
// It is safe for concurrent use.
type Scheme struct {
	Spec  string // of the inner code
	Inner code.Code
	Outer *framing.Outer
	Head  framing.Head

	mu     sync.Mutex
	coders map[int]*framing.Coder // by data bits; most streams use a length or two
}

const cachedCoders = 8

func (s *Scheme) coder(dataBits int) *framing.Coder {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.coders[dataBits] == nil {
		if s.coders == nil || len(s.coders) == cachedCoders {
			s.coders = map[int]*framing.Coder{}
		}
		s.coders[dataBits] = framing.NewCoder(s.Outer, dataBits, s.Inner.Shape().Bits, 0)
	}
	return s.coders[dataBits]
}

// Words returns the number of inner words in a payload of length bytes.
func (s *Scheme) Words(length int) int {
	return s.coder(framing.Header{Length: length}.PayloadLength()).SentBits() / s.Inner.Shape().Bits
}

// Symbols returns the length of a burst that carries the given number of parts.
func (s *Scheme) Symbols(parts int) int { return s.place(parts).symbols }

// A placement says where parts of words lie in a burst. A part is cut into
// runs, each of which stays in one piece.
type placement struct {
	runSymbols  int
	runsPerPart int
	starts      []int // of the runs
	symbols     int   // in the burst
	covered     bool  // by framing.Cover
}

// place lays parts out around the head. A code with one tap has no memory from
// span to span, so a group of the head may come between its spans.
func (s *Scheme) place(parts int) placement {
	shape := s.Inner.Shape()
	p := placement{runSymbols: shape.Samples(), runsPerPart: 1, covered: shape.Taps == 1}
	if shape.Taps == 1 && shape.Symbols%shape.Coherence == 0 {
		p.runSymbols, p.runsPerPart = shape.Coherence, shape.Spans()
	}
	p.starts, p.symbols = s.Head.Place(parts*p.runsPerPart, p.runSymbols)
	return p
}

// runs returns the starts of the runs of the i-th part sent.
func (p placement) runs(i int) []int { return p.starts[i*p.runsPerPart:][:p.runsPerPart] }

// cover puts the cover, if there is one, on or off symbols that begin at start.
func (p placement) cover(x []complex64, start int) {
	if p.covered {
		for k, v := range x {
			x[k] = scale(v, framing.Cover(start+k))
		}
	}
}

// A headPlan is what sender and receiver know of a head beforehand.
type headPlan struct {
	groups []int
	inner  code.Code
	coder  *framing.Coder
	words  placement
	sync   []complex64 // the head with its sync words alone
}

var headPlans = [...]func() *headPlan{
	framing.ShortHead:   sync.OnceValue(func() *headPlan { return newHeadPlan(framing.ShortHead, "so:n=22,k=7", framing.Third) }),
	framing.LongHead:    sync.OnceValue(func() *headPlan { return newHeadPlan(framing.LongHead, "so:n=22,k=4", framing.Third) }),
	framing.CompactHead: sync.OnceValue(func() *headPlan { return newHeadPlan(framing.CompactHead, "so:n=22,k=11", framing.TwoThirds) }),
	framing.MediumHead:  sync.OnceValue(func() *headPlan { return newHeadPlan(framing.MediumHead, "so:n=22,k=10", framing.Half) }),
}

func newHeadPlan(head framing.Head, spec string, outer *framing.Outer) *headPlan {
	inner, err := catalog.Parse(spec)
	if err != nil {
		panic(err) // the specs are constants
	}
	p := &headPlan{groups: head.Groups(), inner: inner, sync: make([]complex64, head.Symbols())}
	p.coder = framing.NewCoder(outer, framing.HeaderBits, inner.Shape().Bits, 2*len(p.groups))
	p.words = placement{runSymbols: framing.SlotSymbols, runsPerPart: 1, symbols: head.Symbols()}
	for _, group := range p.groups {
		p.words.starts = append(p.words.starts, group, group+2*framing.SlotSymbols)
		for k := range framing.WordSymbols {
			p.sync[group+framing.SlotSymbols+k] = complex(framing.SyncSymbol(k), 0)
		}
	}
	return p
}
