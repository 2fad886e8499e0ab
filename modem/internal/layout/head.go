package layout

import (
	"sync"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// A Head is what sender and receiver know of a preamble beforehand.
type Head struct {
	Groups []int // where they start
	Inner  code.Code
	Coder  *framing.Coder
	Words  Placement // of the header
}

var heads = [...]func() *Head{
	framing.ShortHead:   head(framing.ShortHead, "so:n=22,k=7", framing.Third),
	framing.LongHead:    head(framing.LongHead, "so:n=22,k=4", framing.Third),
	framing.CompactHead: head(framing.CompactHead, "so:n=22,k=11", framing.TwoThirds),
	framing.MediumHead:  head(framing.MediumHead, "so:n=22,k=10", framing.Half),
}

// HeadOf returns the codes and the layout of a head.
func HeadOf(h framing.Head) *Head { return heads[h]() }

func head(h framing.Head, spec string, outer *framing.Outer) func() *Head {
	return sync.OnceValue(func() *Head {
		p := &Head{Groups: h.Groups(), Inner: mustParse(spec)}
		p.Coder = framing.NewCoder(outer, framing.HeaderBits, p.Inner.Shape().Bits, 2*len(p.Groups))
		p.Words = Placement{RunSymbols: framing.SlotSymbols, RunsPerPart: 1, Symbols: h.Symbols()}
		for _, group := range p.Groups {
			p.Words.Starts = append(p.Words.Starts, group, group+2*framing.SlotSymbols)
		}
		return p
	})
}

// WriteSync puts the sync words into a burst. The antennas take turns to send a
// whole group, so a receiver need not know how many there are, and one antenna in
// a fade costs only its share.
func (p *Head) WriteSync(symbols [][]complex64) {
	for g, start := range p.Groups {
		for k := range framing.WordSymbols {
			symbols[g%len(symbols)][start+framing.SlotSymbols+k] = complex(framing.SyncSymbol(k), 0)
		}
	}
}

// Write puts the sync words and a header into a burst.
func (p *Head) Write(symbols [][]complex64, h framing.Header) {
	p.WriteSync(symbols)
	bits, k := p.Coder.Encode(h.Bits()), p.Inner.Shape().Bits
	word := make([][]complex64, 1)
	for w, start := range p.Words.Starts {
		word[0] = symbols[w/2%len(symbols)][start:][:framing.WordSymbols]
		p.Inner.Encode(word, bits[w*k:][:k])
	}
}
