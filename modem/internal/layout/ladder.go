package layout

import (
	"math"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/kernel/qam"
	"github.com/pilotless-sdr/pilotless/internal/scratch"
	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/internal/phy"
	"github.com/pilotless-sdr/pilotless/modem/internal/turbo"
)

// Ladder is the [Scheme] whose word is a run of QAM symbols and an anchor, all under
// one turbo code. Words beyond a message's own hold new parity. Each antenna of the
// anchors' code sends its own stream of QAM symbols.
type Ladder struct {
	phy.Rung
	Anchors       code.Code
	Constellation *qam.Constellation
	CeilingDB     float64

	sources cache[[]int32]
	plans   cache[*Plan]
}

// NewLadder returns the scheme of a rung with the given code for its anchors.
func NewLadder(r phy.Rung, anchors code.Code) *Ladder {
	constellation := qam.New
	if r.Shaped {
		constellation = qam.NewShaped
	}
	return &Ladder{Rung: r, Anchors: anchors, Constellation: constellation(r.Bits)}
}

func (s *Ladder) Shape() code.Shape {
	shape := s.Anchors.Shape()
	shape.Bits, shape.Symbols = shape.Bits+s.Run*s.Bits, shape.Symbols+s.Run/s.Streams()
	return shape
}

// Streams returns how many QAM symbols are sent at once.
func (s *Ladder) Streams() int { return s.Anchors.Shape().Antennas }

// Amplitude returns the factor on each QAM symbol that gives the streams unit power in all.
func (s *Ladder) Amplitude() float32 { return float32(1 / math.Sqrt(float64(s.Streams()))) }

func (s *Ladder) Peak() float32 { return max(s.Amplitude()*s.Constellation.Peak(), 1) }

func (s *Ladder) Ceiling() float64 { return s.CeilingDB }

// preambleFor returns the preamble of a burst of n QAM symbols. A repair takes the large
// one whenever it can fill it, since it must be heard where its message was too weak.
func (s *Ladder) preambleFor(kind, n int) *phy.Preamble {
	choice := s.Preambles
	if kind != Repair && n < choice.LargeFrom || n < s.Streams()*choice.Large.Room() {
		return choice.Small
	}
	return choice.Large
}

// size returns the preamble and the number of QAM symbols of a burst. A message
// fills the gaps of its preamble, with more parity than its rate asks for if need be.
func (s *Ladder) size(h framing.Header) (*phy.Preamble, int) {
	if h.Kind == Repair {
		return s.preambleFor(h.Kind, h.Length*s.Run), h.Length * s.Run
	}
	streams := s.Streams()
	perPeriod := s.In * s.Bits * streams
	periods := (h.PayloadLength()*s.Out + perPeriod - 1) / perPeriod
	preamble := s.preambleFor(h.Kind, streams*periods)
	return preamble, streams * max(periods, preamble.Room())
}

func (s *Ladder) words(qamSymbols int) int { return (qamSymbols + s.Run - 1) / s.Run }

func (s *Ladder) Count(length int) int {
	_, n := s.size(framing.Header{Length: length})
	return s.words(n)
}

func (s *Ladder) Extent(h framing.Header) (*phy.Preamble, int) {
	p := s.Plan(h)
	return p.Preamble, p.Anchors.Symbols
}

// Code returns the turbo code for a payload of length bytes.
func (s *Ladder) Code(length int) *turbo.Code {
	return turbo.New(framing.Header{Length: length}.PayloadLength())
}

func (s *Ladder) Encode(h framing.Header, body []byte) Message {
	return Message{h, s.Code(h.Length).Encode(h.PayloadBits(body))}
}

func (s *Ladder) Assemble(m Message) [][]complex64 {
	return s.assemble(m.Header, m.Bits, s.Sources(m.Header.Length))
}

func (s *Ladder) AssembleRepair(h framing.Header, pieces []Piece) [][]complex64 {
	plan := s.Plan(h)
	values := make([]int32, plan.Bits())
	for i, p := range pieces {
		s.EachBit(plan, i, p.Message.Header.Length, p.Word, func(sent int, source int32) { values[sent] = int32(p.Message.Bits[source]) })
	}
	return s.assemble(h, []byte{0, 1}, values)
}

// assemble returns the symbols of the burst whose i-th bit is bits[sources[i]].
func (s *Ladder) assemble(h framing.Header, bits []byte, sources []int32) [][]complex64 {
	plan, shape := s.Plan(h), s.Anchors.Shape()
	var symbols, word scratch.Matrix
	symbols.Reset(shape.Antennas, plan.Anchors.Symbols)
	word.Reset(shape.Antennas, shape.Symbols)
	HeaderCodeOf(plan.Preamble).Write(symbols.Rows, h)
	left := sources
	for _, stream := range symbols.Rows {
		for _, r := range plan.Runs {
			s.Constellation.Map(stream[r.Start:][:r.Length], bits, left, 2*plan.QAM, s.Amplitude())
			left = left[2*r.Length:]
		}
	}
	anchorBits := make([]byte, shape.Bits)
	for i, w := range plan.AnchorWords {
		for k, source := range scratch.Chunk(sources[plan.QAM*s.Bits:], w, shape.Bits) {
			anchorBits[k] = bits[source]
		}
		s.Anchors.Encode(word.Rows, anchorBits)
		plan.Anchors.Write(symbols.Rows, i, word.Rows, 0, shape)
	}
	return symbols.Rows
}
