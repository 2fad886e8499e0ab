package modem

import (
	"fmt"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
)

// modes is the mode table, the default first. A row is part of the burst
// format: add rows, and never change one.
var modes = []*Mode{
	{id: 0, name: "robust", spec: "so:n=22,k=11", outer: framing.Half,
		summary: "the default: any fading and any echoes"},
	{id: 1, name: "fast", spec: "so:n=14,k=11", outer: framing.ThreeQuarters,
		summary: "more than twice the speed, for a stronger signal"},
	{id: 2, name: "weak", spec: "hadamard:k=6,blocks=4", outer: framing.Half, head: framing.LongHead,
		summary: "signals far below the noise"},
	{id: 3, name: "echo", spec: "so:n=16,k=9,taps=3", outer: framing.Half,
		summary: "very fast fading with close echoes"},
	{id: 4, name: "agile", spec: "so:n=20,k=10,block=7", outer: framing.Half,
		summary: "fading so fast that it changes within a word"},
	{id: 5, name: "unitary", spec: "ustm:t=4,m=1,l=64", outer: framing.Half,
		summary: "dense words from one antenna, best without echoes"},
	{id: 6, name: "mimo", spec: "ustm:t=4,m=2,l=16", outer: framing.Half,
		summary: "two transmit antennas, best without echoes"},
	{id: 7, name: "mimo-fast", spec: "tcustm:t=4,m=2,l=64,states=2", outer: framing.TwoThirds,
		summary: "the most bits from two antennas, best without echoes"},

	rung(8, "qpsk-0.3", 2, 1, 6, weakHeads),
	rung(9, "qpsk-0.4", 2, 1, 4, weakHeads),
	rung(10, "qpsk-0.6", 2, 1, 3, weakHeads),
	rung(11, "qpsk-0.9", 2, 1, 2, middleHeads),
	rung(12, "qam16-1.3", 4, 3, 8, middleHeads),
	rung(13, "qam16-1.7", 4, 18, 35, middleHeads),
	rung(14, "qam16-2.1", 4, 5, 8, middleHeads),
	rung(15, "qam64-2.5", 6, 1, 2, strongHeads),
	rung(16, "qam64-2.9", 6, 7, 12, strongHeads),
	rung(17, "qam64-3.3", 6, 2, 3, strongHeads),
	rung(18, "qam64-3.7", 6, 3, 4, strongHeads),
	rung(19, "qam256-4.2", 8, 2, 3, strongHeads),
	rung(20, "qam256-4.7", 8, 3, 4, strongHeads),
	rung(21, "qam256-5.1", 8, 5, 6, strongHeads),
	agileRung(22, "qpsk-0.5-agile", 2, 1, 3, weakHeads),
	agileRung(23, "qpsk-0.8-agile", 2, 13, 25, middleHeads),
	agileRung(24, "qam16-1.6-agile", 4, 13, 25, middleHeads),
	agileRung(25, "qam64-2.5-agile", 6, 11, 20, strongHeads),
}

// customID is the mode of every code outside the table.
const customID = 63

// heads is the head of a rung's short bursts, and that of its long ones.
type heads struct{ brief, full framing.Head }

var (
	weakHeads   = heads{framing.MediumHead, framing.ShortHead}
	middleHeads = heads{framing.CompactHead, framing.MediumHead}
	strongHeads = heads{framing.CompactHead, framing.CompactHead}
)

var constellations = map[int]string{2: "QPSK", 4: "16-QAM", 6: "64-QAM", 8: "256-QAM"}

// rung returns a mode of the ladder, with so many bits per QAM symbol and a turbo
// code of rate in/out. One anchor in 239 symbols serves up to fd·Ts = 1e-3.
func rung(id int, name string, bits, in, out int, h heads) *Mode {
	anchor := "so:n=22,k=7"
	if h == weakHeads {
		anchor = "so:n=22,k=5"
	}
	return &Mode{id: id, name: name, spec: anchor, summary: fmt.Sprintf("%s at code rate %d/%d, between anchors", constellations[bits], in, out),
		rung: &layout.Rung{Bits: bits, In: in, Out: out, Run: 216, Brief: h.brief, Full: h.full}}
}

// agileRung returns a mode with one anchor in 69 symbols, for fd·Ts up to 5e-3.
func agileRung(id int, name string, bits, in, out int, h heads) *Mode {
	m := rung(id, name, bits, in, out, h)
	m.spec, m.summary = "so:n=12,k=3", fmt.Sprintf("%s at code rate %d/%d, with close anchors for very fast fading", constellations[bits], in, out)
	m.rung.Run = 56
	return m
}
