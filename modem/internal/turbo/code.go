// Package turbo is the rate-compatible code of the QAM modes: two tail-biting
// recursive encoders of 8 states, each with two parity outputs, for a mother rate
// of 1/5. docs/format.md defines it.
//
// Each trellis is a ring of 16·W steps, cut into 16 windows that are coded and
// decoded side by side. Step l·W+r is lane l of row r, and arrays hold it at index
// 16·r+l. The mother word is five such arrays: the data, padded with zeros, then
// parities p and q of the first encoder, and p and q of the second.
//
// Bits are one to a byte, and an LLR is ln P(0)/P(1).
package turbo

import (
	"fmt"
	"sync/atomic"

	"github.com/pilotless-sdr/pilotless/internal/kernel/bcjr"
)

const (
	lanes   = bcjr.Lanes
	streams = 5 // arrays in the mother word
	period  = 7 // of the feedback 1+D²+D³

	// MaxBits is the most data bits that a Code takes.
	MaxBits = 1 << 17
)

// A Code is the turbo code for one length. It never changes.
type Code struct {
	bits, rows int
	// Lane l of row r of the second trellis is lane (l+turn) mod 16 of a row of the
	// first, where interleave[r] is 16·row + turn. deinterleave is the way back.
	interleave, deinterleave []uint32
	order                    []int32 // one period of the endless stream
}

// recent holds the codes last asked for, each at a hash of its length.
var recent [16]atomic.Pointer[Code]

// New returns the code for 1 to MaxBits data bits.
func New(dataBits int) *Code {
	if dataBits < 1 || dataBits > MaxBits {
		panic(fmt.Sprintf("turbo: no code has %d data bits", dataBits))
	}
	slot := &recent[uint32(dataBits)*0x9E3779B9>>28]
	if c := slot.Load(); c != nil && c.bits == dataBits {
		return c
	}
	c := &Code{bits: dataBits, rows: max(2, (dataBits+lanes-1)/lanes)}
	if c.rows%period == 0 {
		c.rows++ // or no start state would equal its end state
	}
	c.interleave = interleaver(c.rows)
	c.deinterleave = invert(c.interleave)
	c.order = c.sendingOrder()
	slot.Store(c)
	return c
}

// Len returns the size of the mother word, padding included.
func (c *Code) Len() int { return streams * lanes * c.rows }

// Position returns the index in the mother word of bit i of the endless stream.
// The data comes first, then parity, and then the whole word again. Every prefix
// is a good code, and every run of parity lies evenly over both trellises.
func (c *Code) Position(i int) int {
	if i >= len(c.order) {
		i %= len(c.order)
	}
	return int(c.order[i])
}
