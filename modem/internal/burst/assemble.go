package burst

import (
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// A Piece is one part of one inner word of a message.
type Piece struct {
	Message    []byte // from [Scheme.Encode]
	Word, Part int
}

// Encode returns the bits of the inner words that carry body.
func (s *Scheme) Encode(h framing.Header, body []byte) []byte {
	return s.coder(h.PayloadLength()).Encode(h.PayloadBits(body))
}

// Pieces lists the first parts of every word of a message in the order of
// sending: part by part, so that the parts of a word fade apart.
func (s *Scheme) Pieces(message []byte, parts int) []Piece {
	words := len(message) / s.Inner.Shape().Bits
	pieces := make([]Piece, parts*words)
	for i := range pieces {
		pieces[i] = Piece{message, i % words, i / words}
	}
	return pieces
}

// Assemble returns the symbols of a burst, one slice per transmit antenna.
func (s *Scheme) Assemble(h framing.Header, pieces []Piece) [][]complex64 {
	shape, where := s.Inner.Shape(), s.place(len(pieces))
	var symbols, word matrix
	symbols.reset(shape.Antennas, where.symbols)
	word.reset(shape.Antennas, shape.Parts*shape.Symbols)
	headPlans[s.Head]().write(symbols.rows, h)
	for i, p := range pieces {
		s.Inner.Encode(word.rows, p.Message[p.Word*shape.Bits:][:shape.Bits])
		where.write(symbols.rows, i, word.rows, p.Part, shape)
	}
	return symbols.rows
}

// write copies one part of a word to its place as the i-th part sent.
func (p placement) write(symbols [][]complex64, i int, word [][]complex64, part int, shape code.Shape) {
	for m, x := range word {
		x = x[part*shape.Symbols:][:shape.Symbols]
		for _, start := range p.runs(i) {
			run := symbols[m][start:][:p.runSymbols]
			x = x[copy(run, x):]
			p.cover(run, start)
		}
	}
}

// write puts the head into a burst. The antennas take turns to send a whole
// group, so a receiver need not know how many there are, and one antenna in a
// fade costs only its share.
func (p *headPlan) write(symbols [][]complex64, h framing.Header) {
	bits, k := p.coder.Encode(h.Bits()), p.inner.Shape().Bits
	word := make([][]complex64, 1)
	for g, start := range p.groups {
		x := symbols[g%len(symbols)]
		copy(x[start:], p.sync[start:][:framing.GroupSymbols])
		for w := 2 * g; w < 2*g+2; w++ {
			word[0] = x[p.words.starts[w]:][:framing.WordSymbols]
			p.inner.Encode(word, bits[w*k:][:k])
		}
	}
}
