package layout

import (
	"sync"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/conv"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// A HeaderCode is the codes of a preamble's header words, and where they lie.
type HeaderCode struct {
	Groups []int // the symbols at which the preamble's groups start
	Inner  code.Code
	Coder  *conv.Coder
	Words  Placement
}

// headerCodes builds each when it is first needed.
var headerCodes = func() map[*phy.Preamble]func() *HeaderCode {
	codes := map[*phy.Preamble]func() *HeaderCode{}
	for _, p := range phy.Preambles {
		codes[p] = sync.OnceValue(func() *HeaderCode { return newHeaderCode(p) })
	}
	return codes
}()

// HeaderCodeOf returns the header code of a preamble of the table.
func HeaderCodeOf(p *phy.Preamble) *HeaderCode { return headerCodes[p]() }

func newHeaderCode(p *phy.Preamble) *HeaderCode {
	c := &HeaderCode{Groups: p.Groups, Inner: MustParse(p.Inner)}
	c.Coder = conv.NewCoder(p.Outer, framing.HeaderBits, c.Inner.Shape().Bits, 2*len(p.Groups))
	c.Words = Placement{RunSymbols: phy.SlotSymbols, RunsPerPart: 1, Symbols: p.Symbols()}
	for _, group := range p.Groups {
		c.Words.Starts = append(c.Words.Starts, group, group+2*phy.SlotSymbols)
	}
	return c
}

// WriteSync puts the sync words into a burst. The antennas take turns to send a
// whole group, so a receiver need not know how many there are, and one antenna in
// a fade costs only its share.
func (p *HeaderCode) WriteSync(symbols [][]complex64) {
	for g, start := range p.Groups {
		for k := range phy.WordSymbols {
			symbols[g%len(symbols)][start+phy.SlotSymbols+k] = complex(phy.SyncSymbol(k), 0)
		}
	}
}

// Write puts the sync words and a header into a burst.
func (p *HeaderCode) Write(symbols [][]complex64, h framing.Header) {
	p.WriteSync(symbols)
	bits, k := p.Coder.Encode(h.Bits()), p.Inner.Shape().Bits
	word := make([][]complex64, 1)
	for w, start := range p.Words.Starts {
		word[0] = symbols[w/2%len(symbols)][start:][:phy.WordSymbols]
		p.Inner.Encode(word, bits[w*k:][:k])
	}
}
