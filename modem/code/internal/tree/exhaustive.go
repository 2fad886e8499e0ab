package tree

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// exhaustive scores every word.
type exhaustive struct {
	code  *Code
	forms []form
}

func (e *exhaustive) Decode(bits []byte, looks []code.Look) code.Effort {
	c := e.code
	for t := range e.forms {
		c.setForm(&e.forms[t], t, looks, false)
	}
	best, top := 0, math.Inf(-1)
	for i, word := range c.codebook() {
		if m := e.forms[c.treeOf(uint64(i))].at(word); m > top {
			best, top = i, m
		}
	}
	c.writeBits(bits, uint64(best))
	return code.Effort{Metrics: len(c.codebook())}
}
