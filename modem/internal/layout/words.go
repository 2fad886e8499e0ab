package layout

import (
	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/conv"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
)

// Words is the [Scheme] whose payload is all words of one inner code, under a
// convolutional code.
type Words struct {
	Inner     code.Code
	Outer     *conv.Outer
	Preamble  *phy.Preamble
	CeilingDB float64

	coders cache[*conv.Coder]
}

// Coder returns the outer code and interleaver for a payload of length bytes.
func (s *Words) Coder(length int) *conv.Coder {
	return s.coders.get(length, func() *conv.Coder {
		return conv.NewCoder(s.Outer, framing.Header{Length: length}.PayloadLength(), s.Shape().Bits, 0)
	})
}

func (s *Words) Shape() code.Shape { return s.Inner.Shape() }

func (s *Words) Peak() float32 { return 1 }

func (s *Words) Ceiling() float64 { return s.CeilingDB }

func (s *Words) Count(length int) int {
	bits := s.Shape().Bits
	return (s.Outer.KeptBits(framing.Header{Length: length}.PayloadLength()) + bits - 1) / bits
}

// Contents returns how many words, and parts of words, follow a header. Each piece
// of a repair counts as a word.
func (s *Words) Contents(h framing.Header) (words, parts int) {
	if h.Kind == Repair {
		return h.Length, h.Length
	}
	words = s.Count(h.Length)
	if h.Kind == Opening {
		return words, words
	}
	return words, words * s.Shape().Parts
}

// farTooLong is more symbols than a burst may have. No such burst is laid out.
const farTooLong = 1 << 20

func (s *Words) Extent(h framing.Header) (*phy.Preamble, int) {
	_, parts := s.Contents(h)
	if symbols := parts * s.Shape().Samples(); symbols > farTooLong {
		return s.Preamble, symbols
	}
	p := s.runs()
	return s.Preamble, s.Preamble.Length(parts*p.RunsPerPart, p.RunSymbols)
}

// Place lays parts out around the preamble.
func (s *Words) Place(parts int) Placement {
	p := s.runs()
	p.Starts, p.Symbols = s.Preamble.Place(parts*p.RunsPerPart, p.RunSymbols)
	return p
}

// runs returns how a part is cut up. A code with one tap has no memory from span to
// span, so a group of the preamble may come between its spans.
func (s *Words) runs() Placement {
	shape := s.Shape()
	p := Placement{RunSymbols: shape.Samples(), RunsPerPart: 1, Covered: shape.Taps == 1}
	if shape.Taps == 1 && shape.Symbols%shape.Coherence == 0 {
		p.RunSymbols, p.RunsPerPart = shape.Coherence, shape.Spans()
	}
	return p
}

func (s *Words) Encode(h framing.Header, body []byte) Message {
	return Message{h, s.Coder(h.Length).Encode(h.PayloadBits(body))}
}

// Assemble sends part after part, so that the parts of a word fade apart.
func (s *Words) Assemble(m Message) [][]complex64 {
	words, parts := s.Contents(m.Header)
	return s.assemble(m.Header, parts, func(i int) Piece { return Piece{&m, i % words, i / words} })
}

func (s *Words) AssembleRepair(h framing.Header, pieces []Piece) [][]complex64 {
	return s.assemble(h, len(pieces), func(i int) Piece { return pieces[i] })
}

func (s *Words) assemble(h framing.Header, parts int, piece func(i int) Piece) [][]complex64 {
	shape, where := s.Shape(), s.Place(parts)
	var symbols, word scratch.Matrix
	symbols.Reset(shape.Antennas, where.Symbols)
	word.Reset(shape.Antennas, shape.Parts*shape.Symbols)
	HeaderCodeOf(s.Preamble).Write(symbols.Rows, h)
	for i := range parts {
		p := piece(i)
		s.Inner.Encode(word.Rows, scratch.Chunk(p.Message.Bits, p.Word, shape.Bits))
		where.Write(symbols.Rows, i, word.Rows, p.Part, shape)
	}
	return symbols.Rows
}
