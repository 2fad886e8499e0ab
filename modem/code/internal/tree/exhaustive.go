package tree

import (
	"math"

	"github.com/pilotless-sdr/pilotless/modem/code"
)

// exhaustive scores every word, one at a time and in double precision.
type exhaustive struct {
	*Code
	forms []form
}

func (c *Code) newExhaustive() *exhaustive { return &exhaustive{c, make([]form, len(c.spans))} }

func (e *exhaustive) Decode(bits []byte, looks []code.Look) code.Effort {
	for t := range e.forms {
		e.setForm(&e.forms[t], t, looks, false)
	}
	best, top := 0, math.Inf(-1)
	for i, word := range e.codebook() {
		if m := e.forms[e.treeOf(uint64(i))].at(word); m > top {
			best, top = i, m
		}
	}
	e.writeBits(bits, uint64(best))
	return code.Effort{Metrics: len(e.codebook()), Abandoned: math.IsInf(top, 0)}
}

func (e *exhaustive) fill(list *wordList, looks []code.Look, _ int) code.Effort {
	for t := range e.forms {
		e.setForm(&e.forms[t], t, looks, true)
	}
	for i, word := range e.codebook() {
		index := uint64(i)
		list.add(index, word, e.forms[e.treeOf(index)].at(word)-list.penalty(index, index))
	}
	return code.Effort{Metrics: len(e.codebook())}
}

// A tableDecoder scores every word with the vector kernels, in single
// precision. Where rounding could have chosen the winner, it asks exhaustive.
// On a large code it first lets a search try, for as long as scoring would take.
type tableDecoder struct {
	*scorer
	referee *exhaustive
	scout   *search // nil if scoring takes no longer than starting a search
}

func (c *Code) newTableDecoder() tableDecoder {
	const wordsPerStep = 32 // scored in the time of one step of a search
	d := tableDecoder{scorer: c.newScorer(), referee: c.newExhaustive()}
	if budget := c.design.Shape.Spans() << c.design.Shape.Bits / wordsPerStep; budget > 4*c.design.Signs {
		d.scout = c.newSearch(tight)
		d.scout.budget = budget
	}
	return d
}

func (d tableDecoder) Decode(bits []byte, looks []code.Look) code.Effort {
	// No score exceeds the energy received, and rounding moves none by more
	// than about 10⁻⁵ of it.
	const doubt = 3e-5
	var received float64
	for _, look := range looks {
		received += energy(look.Samples[:d.design.Shape.Samples()]) / float64(look.Noise)
	}
	const faded = 4 // power over noise below which a search seldom ends in time
	var effort code.Effort
	if d.scout != nil && received > faded*float64(d.design.Shape.Samples()) {
		effort = d.scout.Decode(bits, looks)
		if !effort.Abandoned {
			return effort
		}
	}
	d.score(looks, nil)
	best := d.posterior.Best() >> d.padding
	own, rival := d.against(best)
	if margin := float32(doubt * received); !(margin > 1e-30 && own-rival > margin) {
		return d.referee.Decode(bits, looks)
	}
	d.writeBits(bits, uint64(best))
	return code.Effort{Metrics: effort.Metrics + 1<<d.design.Shape.Bits}
}
