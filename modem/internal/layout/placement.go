package layout

import (
	"math"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/kernel/cx"
	"github.com/pilotless-sdr/pilotless/modem/code"
)

// A Placement says where parts of words lie in a burst. A part is cut into runs,
// each of which stays in one piece.
type Placement struct {
	RunSymbols  int
	RunsPerPart int
	Starts      []int // of the runs
	Symbols     int   // in the burst

	Covered bool // the symbols are multiplied by framing.Cover
	Twist   int  // symbol n is turned by Twist·n eighths of a circle
}

// Parts returns how many parts are placed.
func (p *Placement) Parts() int { return len(p.Starts) / p.RunsPerPart }

// Runs returns the starts of the runs of the i-th part sent.
func (p *Placement) Runs(i int) []int { return p.Starts[i*p.RunsPerPart:][:p.RunsPerPart] }

const diagonal = math.Sqrt2 / 2

var eighths = [8]complex64{1, diagonal + diagonal*1i, 1i, -diagonal + diagonal*1i, -1, -diagonal - diagonal*1i, -1i, diagonal - diagonal*1i}

// Turn returns what the twist makes of n symbols' delay.
func (p *Placement) Turn(n int) complex64 { return eighths[p.Twist*n&7] }

// Uncover takes the cover and the twist off symbols that begin at start.
func (p *Placement) Uncover(x []complex64, start int) { p.cover(x, start, -1) }

func (p *Placement) cover(x []complex64, start, direction int) {
	if p.Covered {
		for k, v := range x {
			x[k] = cx.Scale(v, framing.Cover(start+k))
		}
	}
	if p.Twist != 0 {
		for k, v := range x {
			x[k] = cx.Mul(v, p.Turn(direction*(start+k)))
		}
	}
}

// Write copies one part of a word to its place as the i-th part sent.
func (p *Placement) Write(symbols [][]complex64, i int, word [][]complex64, part int, shape code.Shape) {
	for m, x := range word {
		x = x[part*shape.Symbols:][:shape.Symbols]
		for _, start := range p.Runs(i) {
			run := symbols[m][start:][:p.RunSymbols]
			x = x[copy(run, x):]
			p.cover(run, start, 1)
		}
	}
}
