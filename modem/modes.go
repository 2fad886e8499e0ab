package modem

import "github.com/pilotless-sdr/pilotless/framing"

// modes is the mode table, the default first. A row is part of the burst
// format: add rows, and never change one.
var modes = []*Mode{
	{id: 0, name: "robust", spec: "so:n=22,k=11", outer: framing.Half,
		summary: "the default: any fading, and an echo up to a symbol late"},
	{id: 1, name: "fast", spec: "so:n=14,k=11", outer: framing.ThreeQuarters,
		summary: "more than twice the speed, for a stronger signal"},
	{id: 2, name: "weak", spec: "hadamard:k=6,blocks=4", outer: framing.Half, head: framing.LongHead,
		summary: "signals far below the noise"},
	{id: 3, name: "echo", spec: "so:n=16,k=9,taps=3", outer: framing.Half,
		summary: "echoes up to two symbols late"},
	{id: 4, name: "agile", spec: "so:n=20,k=10,block=7", outer: framing.Half,
		summary: "fading so fast that it changes within a word"},
	{id: 5, name: "unitary", spec: "ustm:t=4,m=1,l=64", outer: framing.Half,
		summary: "the most bits from one antenna, without echoes"},
	{id: 6, name: "mimo", spec: "ustm:t=4,m=2,l=16", outer: framing.Half,
		summary: "two transmit antennas, without echoes"},
	{id: 7, name: "mimo-fast", spec: "tcustm:t=4,m=2,l=64,states=2", outer: framing.TwoThirds,
		summary: "the most bits from two antennas, without echoes"},
}

// customID is the mode of every code outside the table.
const customID = 63
