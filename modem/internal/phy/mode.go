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

	// Ceiling is where a clipped pulse cuts the signal, in dB over the mean power of the
	// symbols before. It leaves the distortion about 10 dB under the noise that the mode
	// bears, which gives the lowest peak power.
	Ceiling float64
}

// A Rung is the QAM symbols and the turbo code of a mode of the ladder.
type Rung struct {
	Bits      int  // per QAM symbol
	Shaped    bool // the levels lie closer near 0
	In, Out   int  // the turbo code's rate over the QAM symbols
	Run       int  // QAM symbols in a word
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
// fd·Ts = 1e-3, one in 69 up to 5e-3, and one in 983 up to 1e-4.
const usualRun, agileRun, steadyRun = 216, 56, 960

// dualRun is the same for two streams, both counted. One anchor in 160 symbol periods serves
// up to fd·Ts = 1e-3, where four channels share what an anchor tells.
const dualRun = 288

// dualAnchor is 32 unitary words of 16 symbols for two antennas.
const dualAnchor = "ustm:t=16,m=2,l=32,u=30/31/6/25/1/21/9/12/13/6/15/10/14/11/3/3,cols=0/8"

// The codes of the anchors for one antenna.
const weakAnchor, usualAnchor, agileAnchor = "so:n=22,k=5", "so:n=22,k=7", "so:n=12,k=3"

// CustomID is the ID of every mode outside the table.
const CustomID = 63

// Modes is the mode table, the default first. A row is part of the burst format: add
// rows, and never change what one sends.
var Modes = []Mode{
	{ID: 0, Name: "robust", Inner: "so:n=22,k=11", Outer: conv.Half, Preamble: Preamble12, Needs: -4.7, Ceiling: 1,
		Summary: "the default: any fading and any echoes"},
	{ID: 1, Name: "fast", Inner: "so:n=14,k=11", Outer: conv.ThreeQuarters, Preamble: Preamble12, Needs: 0.5, Ceiling: 1,
		Summary: "more than twice the speed, for a stronger signal"},
	{ID: 2, Name: "weak", Inner: "hadamard:k=6,blocks=4", Outer: conv.Half, Preamble: Preamble96, Needs: -12.6, Ceiling: 1,
		Summary: "signals far below the noise"},
	{ID: 3, Name: "echo", Inner: "so:n=16,k=9,taps=3", Outer: conv.Half, Preamble: Preamble12, Needs: -4.9, Ceiling: 1,
		Summary: "very fast fading with close echoes"},
	{ID: 4, Name: "agile", Inner: "so:n=20,k=10,block=7", Outer: conv.Half, Preamble: Preamble12, Needs: -4.1, Ceiling: 1,
		Summary: "fading so fast that it changes within a word"},
	{ID: 5, Name: "unitary", Inner: "ustm:t=4,m=1,l=64", Outer: conv.Half, Preamble: Preamble12, Needs: 1.1, Ceiling: 1,
		Summary: "dense words from one antenna, best without echoes"},
	{ID: 6, Name: "mimo", Inner: "ustm:t=4,m=2,l=16", Outer: conv.Half, Preamble: Preamble12, Needs: -0.9, Ceiling: 1,
		Summary: "two transmit antennas, best without echoes"},
	{ID: 7, Name: "mimo-fast", Inner: "tcustm:t=4,m=2,l=64,states=2", Outer: conv.TwoThirds, Preamble: Preamble12, Needs: 2, Ceiling: 1,
		Summary: "the most bits from two antennas, best without echoes"},

	{ID: 8, Name: "qpsk-0.3", Needs: -5.2, Ceiling: 1, Inner: weakAnchor, Rung: &Rung{Bits: 2, In: 1, Out: 6, Run: usualRun, Preambles: weakPreambles}},
	{ID: 9, Name: "qpsk-0.4", Needs: -3.4, Ceiling: 1, Inner: weakAnchor, Rung: &Rung{Bits: 2, In: 1, Out: 4, Run: usualRun, Preambles: weakPreambles}},
	{ID: 10, Name: "qpsk-0.6", Needs: -1.9, Ceiling: 1, Inner: weakAnchor, Rung: &Rung{Bits: 2, In: 1, Out: 3, Run: usualRun, Preambles: weakPreambles}},
	{ID: 11, Name: "qpsk-0.9", Needs: 0.6, Ceiling: 1, Inner: usualAnchor, Rung: &Rung{Bits: 2, In: 1, Out: 2, Run: usualRun, Preambles: middlePreambles}},
	{ID: 12, Name: "qam16-1.3", Needs: 3.3, Ceiling: 1, Inner: usualAnchor, Rung: &Rung{Bits: 4, In: 3, Out: 8, Run: usualRun, Preambles: middlePreambles}},
	{ID: 13, Name: "qam16-1.7", Needs: 5.9, Ceiling: 2, Inner: usualAnchor, Rung: &Rung{Bits: 4, In: 18, Out: 35, Run: usualRun, Preambles: middlePreambles}},
	{ID: 14, Name: "qam16-2.1", Needs: 7.8, Ceiling: 2.5, Inner: usualAnchor, Rung: &Rung{Bits: 4, In: 5, Out: 8, Run: usualRun, Preambles: middlePreambles}},
	{ID: 15, Name: "qam64-2.5", Needs: 9.6, Ceiling: 3, Inner: usualAnchor, Rung: &Rung{Bits: 6, In: 1, Out: 2, Run: usualRun, Preambles: strongPreambles}},
	{ID: 16, Name: "qam64-2.9", Needs: 11.5, Ceiling: 3.5, Inner: usualAnchor, Rung: &Rung{Bits: 6, In: 7, Out: 12, Run: usualRun, Preambles: strongPreambles}},
	{ID: 17, Name: "qam64-3.3", Needs: 13.3, Ceiling: 4, Inner: usualAnchor, Rung: &Rung{Bits: 6, In: 2, Out: 3, Run: usualRun, Preambles: strongPreambles}},
	{ID: 18, Name: "qam64-3.7", Needs: 15, Ceiling: 4.5, Inner: usualAnchor, Rung: &Rung{Bits: 6, In: 3, Out: 4, Run: usualRun, Preambles: strongPreambles}},
	{ID: 19, Name: "qam256-4.2", Needs: 17.7, Ceiling: 5, Inner: usualAnchor, Rung: &Rung{Bits: 8, In: 2, Out: 3, Run: usualRun, Preambles: strongPreambles}},
	{ID: 20, Name: "qam256-4.7", Needs: 20, Ceiling: 5.5, Inner: usualAnchor, Rung: &Rung{Bits: 8, In: 3, Out: 4, Run: usualRun, Preambles: strongPreambles}},
	{ID: 21, Name: "qam256-5.1", Needs: 22.1, Ceiling: 6, Inner: usualAnchor, Rung: &Rung{Bits: 8, In: 5, Out: 6, Run: usualRun, Preambles: strongPreambles}},
	{ID: 22, Name: "qpsk-0.5-agile", Needs: -2.1, Ceiling: 1, Inner: agileAnchor, Rung: &Rung{Bits: 2, In: 1, Out: 3, Run: agileRun, Preambles: weakPreambles}},
	{ID: 23, Name: "qpsk-0.8-agile", Needs: 0.6, Ceiling: 1, Inner: agileAnchor, Rung: &Rung{Bits: 2, In: 13, Out: 25, Run: agileRun, Preambles: middlePreambles}},
	{ID: 24, Name: "qam16-1.6-agile", Needs: 5.9, Ceiling: 2, Inner: agileAnchor, Rung: &Rung{Bits: 4, In: 13, Out: 25, Run: agileRun, Preambles: middlePreambles}},
	{ID: 25, Name: "qam64-2.5-agile", Needs: 10.6, Ceiling: 3, Inner: agileAnchor, Rung: &Rung{Bits: 6, In: 11, Out: 20, Run: agileRun, Preambles: strongPreambles}},
	{ID: 60, Name: "qam64-3.1-agile", Needs: 13.5, Ceiling: 4, Inner: agileAnchor, Rung: &Rung{Bits: 6, Shaped: true, In: 7, Out: 10, Run: agileRun, Preambles: strongPreambles}},
	{ID: 61, Name: "qam256-4.2-agile", Needs: 18.7, Ceiling: 5.5, Inner: agileAnchor, Rung: &Rung{Bits: 8, Shaped: true, In: 18, Out: 25, Run: agileRun, Preambles: strongPreambles}},

	{ID: 26, Name: "qam16-1.5", Needs: 4.6, Ceiling: 1.5, Inner: usualAnchor, Rung: &Rung{Bits: 4, In: 11, Out: 25, Run: usualRun, Preambles: middlePreambles}},
	{ID: 27, Name: "qam64-3.1", Needs: 12.2, Ceiling: 4, Inner: usualAnchor, Rung: &Rung{Bits: 6, Shaped: true, In: 63, Out: 100, Run: usualRun, Preambles: strongPreambles}},
	{ID: 28, Name: "qam256-4.0", Needs: 15.8, Ceiling: 5, Inner: usualAnchor, Rung: &Rung{Bits: 8, Shaped: true, In: 61, Out: 100, Run: usualRun, Preambles: strongPreambles}},
	{ID: 56, Name: "qpsk-0.7", Needs: -0.6, Ceiling: 1, Inner: usualAnchor, Rung: &Rung{Bits: 2, In: 5, Out: 12, Run: usualRun, Preambles: middlePreambles}},
	{ID: 57, Name: "qpsk-1.0", Needs: 1.9, Ceiling: 1, Inner: usualAnchor, Rung: &Rung{Bits: 2, In: 3, Out: 5, Run: usualRun, Preambles: middlePreambles}},
	{ID: 58, Name: "qam256-4.6", Needs: 18.7, Ceiling: 5.5, Inner: usualAnchor, Rung: &Rung{Bits: 8, Shaped: true, In: 18, Out: 25, Run: usualRun, Preambles: strongPreambles}},
	{ID: 59, Name: "qam256-5.0", Needs: 20.5, Ceiling: 6, Inner: usualAnchor, Rung: &Rung{Bits: 8, Shaped: true, In: 79, Out: 100, Run: usualRun, Preambles: strongPreambles}},

	{ID: 29, Name: "qpsk-0.8-steady", Needs: -0.3, Ceiling: 1, Inner: usualAnchor, Rung: &Rung{Bits: 2, In: 21, Out: 50, Run: steadyRun, Preambles: middlePreambles}},
	{ID: 30, Name: "qpsk-1.0-steady", Needs: 1.4, Ceiling: 1, Inner: usualAnchor, Rung: &Rung{Bits: 2, In: 11, Out: 20, Run: steadyRun, Preambles: middlePreambles}},
	{ID: 31, Name: "qam16-1.3-steady", Needs: 2.9, Ceiling: 1, Inner: usualAnchor, Rung: &Rung{Bits: 4, In: 7, Out: 20, Run: steadyRun, Preambles: middlePreambles}},
	{ID: 32, Name: "qam16-1.6-steady", Needs: 4.6, Ceiling: 2, Inner: usualAnchor, Rung: &Rung{Bits: 4, In: 13, Out: 30, Run: steadyRun, Preambles: middlePreambles}},
	{ID: 33, Name: "qam16-2.0-steady", Needs: 6.4, Ceiling: 2, Inner: usualAnchor, Rung: &Rung{Bits: 4, In: 27, Out: 50, Run: steadyRun, Preambles: middlePreambles}},
	{ID: 34, Name: "qam16-2.3-steady", Needs: 8.2, Ceiling: 2.5, Inner: usualAnchor, Rung: &Rung{Bits: 4, In: 16, Out: 25, Run: steadyRun, Preambles: middlePreambles}},
	{ID: 35, Name: "qam64-2.7-steady", Needs: 9.7, Ceiling: 3.5, Inner: usualAnchor, Rung: &Rung{Bits: 6, Shaped: true, In: 1, Out: 2, Run: steadyRun, Preambles: strongPreambles}},
	{ID: 36, Name: "qam64-3.1-steady", Needs: 11.3, Ceiling: 4, Inner: usualAnchor, Rung: &Rung{Bits: 6, Shaped: true, In: 29, Out: 50, Run: steadyRun, Preambles: strongPreambles}},
	{ID: 37, Name: "qam64-3.5-steady", Needs: 13, Ceiling: 4, Inner: usualAnchor, Rung: &Rung{Bits: 6, Shaped: true, In: 33, Out: 50, Run: steadyRun, Preambles: strongPreambles}},
	{ID: 38, Name: "qam64-3.9-steady", Needs: 14.7, Ceiling: 4.5, Inner: usualAnchor, Rung: &Rung{Bits: 6, Shaped: true, In: 37, Out: 50, Run: steadyRun, Preambles: strongPreambles}},
	{ID: 39, Name: "qam256-4.2-steady", Needs: 15.8, Ceiling: 5, Inner: usualAnchor, Rung: &Rung{Bits: 8, Shaped: true, In: 61, Out: 100, Run: steadyRun, Preambles: strongPreambles}},
	{ID: 40, Name: "qam256-4.6-steady", Needs: 17.4, Ceiling: 5.5, Inner: usualAnchor, Rung: &Rung{Bits: 8, Shaped: true, In: 67, Out: 100, Run: steadyRun, Preambles: strongPreambles}},
	{ID: 41, Name: "qam256-5.0-steady", Needs: 19.2, Ceiling: 5.5, Inner: usualAnchor, Rung: &Rung{Bits: 8, Shaped: true, In: 73, Out: 100, Run: steadyRun, Preambles: strongPreambles}},
	{ID: 42, Name: "qam256-5.3-steady", Needs: 20.7, Ceiling: 6, Inner: usualAnchor, Rung: &Rung{Bits: 8, Shaped: true, In: 79, Out: 100, Run: steadyRun, Preambles: strongPreambles}},
	{ID: 43, Name: "qam1024-5.7-steady", Needs: 22.1, Ceiling: 6, Inner: usualAnchor, Rung: &Rung{Bits: 10, Shaped: true, In: 17, Out: 25, Run: steadyRun, Preambles: strongPreambles}},
	{ID: 44, Name: "qam1024-6.0-steady", Needs: 23.5, Ceiling: 6.5, Inner: usualAnchor, Rung: &Rung{Bits: 10, Shaped: true, In: 73, Out: 100, Run: steadyRun, Preambles: strongPreambles}},
	{ID: 45, Name: "qam1024-6.4-steady", Needs: 25.2, Ceiling: 7, Inner: usualAnchor, Rung: &Rung{Bits: 10, Shaped: true, In: 39, Out: 50, Run: steadyRun, Preambles: strongPreambles}},
	{ID: 46, Name: "qam1024-6.8-steady", Needs: 27, Ceiling: 7.5, Inner: usualAnchor, Rung: &Rung{Bits: 10, Shaped: true, In: 21, Out: 25, Run: steadyRun, Preambles: strongPreambles}},

	{ID: 47, Name: "qpsk-1.1-dual", Needs: -1.9, Ceiling: 1, Inner: dualAnchor, Rung: &Rung{Bits: 2, In: 8, Out: 25, Run: dualRun, Preambles: middlePreambles}},
	{ID: 48, Name: "qam16-2.2-dual", Needs: 2.4, Ceiling: 1, Inner: dualAnchor, Rung: &Rung{Bits: 4, In: 8, Out: 25, Run: dualRun, Preambles: strongPreambles}},
	{ID: 49, Name: "qam16-3.3-dual", Needs: 5.4, Ceiling: 1, Inner: dualAnchor, Rung: &Rung{Bits: 4, In: 12, Out: 25, Run: dualRun, Preambles: strongPreambles}},
	{ID: 50, Name: "qam16-4.3-dual", Needs: 7.9, Ceiling: 1, Inner: dualAnchor, Rung: &Rung{Bits: 4, In: 63, Out: 100, Run: dualRun, Preambles: strongPreambles}},
	{ID: 51, Name: "qam64-5.4-dual", Needs: 10.1, Ceiling: 1, Inner: dualAnchor, Rung: &Rung{Bits: 6, Shaped: true, In: 53, Out: 100, Run: dualRun, Preambles: strongPreambles}},
	{ID: 52, Name: "qam64-6.5-dual", Needs: 12.8, Ceiling: 1.5, Inner: dualAnchor, Rung: &Rung{Bits: 6, Shaped: true, In: 13, Out: 20, Run: dualRun, Preambles: strongPreambles}},
	{ID: 53, Name: "qam256-7.7-dual", Needs: 15, Ceiling: 2, Inner: dualAnchor, Rung: &Rung{Bits: 8, Shaped: true, In: 29, Out: 50, Run: dualRun, Preambles: strongPreambles}},
	{ID: 54, Name: "qam256-8.8-dual", Needs: 17.4, Ceiling: 2.5, Inner: dualAnchor, Rung: &Rung{Bits: 8, Shaped: true, In: 67, Out: 100, Run: dualRun, Preambles: strongPreambles}},
	{ID: 55, Name: "qam256-10-dual", Needs: 20, Ceiling: 3, Inner: dualAnchor, Rung: &Rung{Bits: 8, Shaped: true, In: 77, Out: 100, Run: dualRun, Preambles: strongPreambles}},
}

// CustomMode returns the row for a word code outside the table, whose rate is in bits per
// symbol. The preamble of most modes would fail before a very weak payload does. Nothing
// is known of what distortion the code bears, so it is clipped gently.
func CustomMode(spec string, innerRate float64, outer *conv.Outer) Mode {
	const weakRate, gentle = 0.1, 4
	m := Mode{ID: CustomID, Name: "custom", Summary: "a code outside the table", Inner: spec, Outer: outer, Preamble: Preamble12, Ceiling: gentle}
	in, out := outer.Rate()
	if innerRate*float64(in)/float64(out) <= weakRate {
		m.Preamble = Preamble96
	}
	return m
}
