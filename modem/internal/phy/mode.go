package phy

import "github.com/pilotless-sdr/pilotless/modem/internal/conv"

// A Mode is how a payload is coded. In a word mode it is all words of the inner code,
// under a convolutional code. In a mode of the ladder the inner words are anchors, with
// QAM symbols between them.
type Mode struct {
	ID            int // in the header
	Name, Summary string
	Inner         string // the spec of the inner code

	// Of a word mode.
	Outer    *conv.Outer
	Preamble *Preamble

	// Of a mode of the ladder.
	Rung *Rung

	// Needs is the Es/N0 in dB at which the mode loses a tenth of its 1500-byte packets
	// in noise alone, as measured.
	Needs float64
}

// A Rung is the QAM symbols and the turbo code of a mode of the ladder.
type Rung struct {
	Bits      int // per QAM symbol
	In, Out   int // the turbo code's rate over the QAM symbols
	Run       int // QAM symbols in a word
	Preambles PreambleChoice
}

// A PreambleChoice gives short bursts a smaller preamble than long ones.
type PreambleChoice struct {
	Small, Large *Preamble

	// LargeFrom is the least number of QAM symbols for which a message takes the large
	// one. Any burst must also have enough of them to fill it.
	LargeFrom int
}

var (
	// A message takes twelve groups only where they cost under a tenth of it.
	weakPreambles   = PreambleChoice{Small: Preamble6, Large: Preamble12, LargeFrom: 10_000}
	middlePreambles = PreambleChoice{Small: Preamble4, Large: Preamble6}
	strongPreambles = PreambleChoice{Small: Preamble4, Large: Preamble4}
)

// The QAM symbols between two anchors. One anchor in 239 symbols serves up to
// fd·Ts = 1e-3, and one in 69 up to 5e-3.
const UsualRun, AgileRun = 216, 56

// The codes of the anchors.
const weakAnchor, usualAnchor, agileAnchor = "so:n=22,k=5", "so:n=22,k=7", "so:n=12,k=3"

// CustomID is the ID of every mode outside the table.
const CustomID = 63

// Modes is the mode table, the default first. A row is part of the burst format: add
// rows, and never change what one sends.
var Modes = []Mode{
	{ID: 0, Name: "robust", Inner: "so:n=22,k=11", Outer: conv.Half, Preamble: Preamble12, Needs: -4.7,
		Summary: "the default: any fading and any echoes"},
	{ID: 1, Name: "fast", Inner: "so:n=14,k=11", Outer: conv.ThreeQuarters, Preamble: Preamble12, Needs: 0.5,
		Summary: "more than twice the speed, for a stronger signal"},
	{ID: 2, Name: "weak", Inner: "hadamard:k=6,blocks=4", Outer: conv.Half, Preamble: Preamble96, Needs: -12.6,
		Summary: "signals far below the noise"},
	{ID: 3, Name: "echo", Inner: "so:n=16,k=9,taps=3", Outer: conv.Half, Preamble: Preamble12, Needs: -4.9,
		Summary: "very fast fading with close echoes"},
	{ID: 4, Name: "agile", Inner: "so:n=20,k=10,block=7", Outer: conv.Half, Preamble: Preamble12, Needs: -4.1,
		Summary: "fading so fast that it changes within a word"},
	{ID: 5, Name: "unitary", Inner: "ustm:t=4,m=1,l=64", Outer: conv.Half, Preamble: Preamble12, Needs: 1.1,
		Summary: "dense words from one antenna, best without echoes"},
	{ID: 6, Name: "mimo", Inner: "ustm:t=4,m=2,l=16", Outer: conv.Half, Preamble: Preamble12, Needs: -0.9,
		Summary: "two transmit antennas, best without echoes"},
	{ID: 7, Name: "mimo-fast", Inner: "tcustm:t=4,m=2,l=64,states=2", Outer: conv.TwoThirds, Preamble: Preamble12, Needs: 2,
		Summary: "the most bits from two antennas, best without echoes"},

	{ID: 8, Name: "qpsk-0.3", Needs: -5.2, Inner: weakAnchor, Rung: &Rung{Bits: 2, In: 1, Out: 6, Run: UsualRun, Preambles: weakPreambles}},
	{ID: 9, Name: "qpsk-0.4", Needs: -3.4, Inner: weakAnchor, Rung: &Rung{Bits: 2, In: 1, Out: 4, Run: UsualRun, Preambles: weakPreambles}},
	{ID: 10, Name: "qpsk-0.6", Needs: -1.9, Inner: weakAnchor, Rung: &Rung{Bits: 2, In: 1, Out: 3, Run: UsualRun, Preambles: weakPreambles}},
	{ID: 11, Name: "qpsk-0.9", Needs: 0.6, Inner: usualAnchor, Rung: &Rung{Bits: 2, In: 1, Out: 2, Run: UsualRun, Preambles: middlePreambles}},
	{ID: 12, Name: "qam16-1.3", Needs: 3.3, Inner: usualAnchor, Rung: &Rung{Bits: 4, In: 3, Out: 8, Run: UsualRun, Preambles: middlePreambles}},
	{ID: 13, Name: "qam16-1.7", Needs: 5.9, Inner: usualAnchor, Rung: &Rung{Bits: 4, In: 18, Out: 35, Run: UsualRun, Preambles: middlePreambles}},
	{ID: 14, Name: "qam16-2.1", Needs: 7.8, Inner: usualAnchor, Rung: &Rung{Bits: 4, In: 5, Out: 8, Run: UsualRun, Preambles: middlePreambles}},
	{ID: 15, Name: "qam64-2.5", Needs: 9.6, Inner: usualAnchor, Rung: &Rung{Bits: 6, In: 1, Out: 2, Run: UsualRun, Preambles: strongPreambles}},
	{ID: 16, Name: "qam64-2.9", Needs: 11.5, Inner: usualAnchor, Rung: &Rung{Bits: 6, In: 7, Out: 12, Run: UsualRun, Preambles: strongPreambles}},
	{ID: 17, Name: "qam64-3.3", Needs: 13.3, Inner: usualAnchor, Rung: &Rung{Bits: 6, In: 2, Out: 3, Run: UsualRun, Preambles: strongPreambles}},
	{ID: 18, Name: "qam64-3.7", Needs: 15, Inner: usualAnchor, Rung: &Rung{Bits: 6, In: 3, Out: 4, Run: UsualRun, Preambles: strongPreambles}},
	{ID: 19, Name: "qam256-4.2", Needs: 17.7, Inner: usualAnchor, Rung: &Rung{Bits: 8, In: 2, Out: 3, Run: UsualRun, Preambles: strongPreambles}},
	{ID: 20, Name: "qam256-4.7", Needs: 20, Inner: usualAnchor, Rung: &Rung{Bits: 8, In: 3, Out: 4, Run: UsualRun, Preambles: strongPreambles}},
	{ID: 21, Name: "qam256-5.1", Needs: 22.1, Inner: usualAnchor, Rung: &Rung{Bits: 8, In: 5, Out: 6, Run: UsualRun, Preambles: strongPreambles}},
	{ID: 22, Name: "qpsk-0.5-agile", Needs: -2.1, Inner: agileAnchor, Rung: &Rung{Bits: 2, In: 1, Out: 3, Run: AgileRun, Preambles: weakPreambles}},
	{ID: 23, Name: "qpsk-0.8-agile", Needs: 0.6, Inner: agileAnchor, Rung: &Rung{Bits: 2, In: 13, Out: 25, Run: AgileRun, Preambles: middlePreambles}},
	{ID: 24, Name: "qam16-1.6-agile", Needs: 5.9, Inner: agileAnchor, Rung: &Rung{Bits: 4, In: 13, Out: 25, Run: AgileRun, Preambles: middlePreambles}},
	{ID: 25, Name: "qam64-2.5-agile", Needs: 10.6, Inner: agileAnchor, Rung: &Rung{Bits: 6, In: 11, Out: 20, Run: AgileRun, Preambles: strongPreambles}},
}

// CustomPreamble returns the preamble for a word code outside the table, by its rate in
// bits per symbol. That of most modes would fail before a very weak payload does.
func CustomPreamble(innerRate float64) *Preamble {
	const weakRate = 0.2
	if innerRate <= weakRate {
		return Preamble96
	}
	return Preamble12
}
