// Package spacetime builds Sun's five families of unitary space-time codes.
//
// Each is a constellation from package unitary driven by a trellis, which has
// one state for the uncoded families. The differential families send each
// signal as the change from one block to the next.
package spacetime

import (
	"fmt"
	"sync"

	"github.com/pilotless-sdr/pilotless/modem/code"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/trellis"
	"github.com/pilotless-sdr/pilotless/modem/code/internal/unitary"
)

// A Code implements [code.Code], [code.Chained], [code.Bounder] and
// [code.Describer].
type Code struct {
	spec   string
	set    unitary.Constellation
	run    *trellis.Run
	design []code.Table // how the trellis was made

	order   []int       // by block as sent: its place in the run
	symbols []complex64 // by signal, antenna and time
	tones   *tones
	events  func() []trellis.Event
}

// newCode returns the code whose word is steps steps of t. Its blocks are
// written in rows of depth and sent column by column.
func newCode(spec string, set unitary.Constellation, t trellis.Trellis, steps, depth int, design []code.Table) *Code {
	c := &Code{spec: spec, set: set, run: t.Terminate(steps), design: design, tones: newTones(set)}
	c.events = sync.OnceValue(c.run.ShortestEvents)
	for column := range depth {
		for place := column; place < c.run.Blocks(); place += depth {
			c.order = append(c.order, place)
		}
	}
	for l := range set.Size {
		for m := range set.Antennas {
			for t := range set.Length() {
				c.symbols = append(c.symbols, complex64(set.Symbol(l, t, m)))
			}
		}
	}
	return c
}

// Spec implements [code.Code].
func (c *Code) Spec() string { return c.spec }

// Shape implements [code.Code].
func (c *Code) Shape() code.Shape {
	blocks := c.run.Blocks()
	if c.set.Differential() {
		blocks++ // the reference
	}
	return code.Shape{
		Bits: c.run.Bits(), Parts: 1, Symbols: blocks * c.set.Length(), Antennas: c.set.Antennas,
		Taps: 1, Coherence: c.set.Length(), Differential: c.set.Differential(),
	}
}

// chainSteps is how many blocks of dustm share a reference block in a burst.
const chainSteps = 32

// Chain implements [code.Chained]. Only dustm with one step has a longer form.
func (c *Code) Chain() code.Code {
	if !c.set.Differential() || !c.oneSignal() {
		return c
	}
	return newCode(fmt.Sprintf("%s,steps=%d", c.spec, chainSteps), c.set, c.run.Trellis, chainSteps, 1, c.design)
}

// oneSignal reports whether a word is a single uncoded signal.
func (c *Code) oneSignal() bool { return c.run.Blocks() == 1 }

// Encode implements [code.Code].
func (c *Code) Encode(dst [][]complex64, bits []byte) {
	signals := c.run.AppendSignals(make([]int, 0, 256), bits)
	if !c.set.Differential() {
		for block, place := range c.order {
			c.put(dst, block, signals[place])
		}
		return
	}
	// The signals form a cyclic group, so a product is a sum of indices.
	sum := 0
	c.put(dst, 0, sum)
	for block, place := range c.order {
		sum = (sum + signals[place]) % c.set.Size
		c.put(dst, block+1, sum)
	}
}

func (c *Code) put(dst [][]complex64, block, signal int) {
	length := c.set.Length()
	for m := range c.set.Antennas {
		copy(dst[m][block*length:][:length], c.symbol(signal, m))
	}
}

// symbol returns what antenna m sends in one signal.
func (c *Code) symbol(signal, m int) []complex64 {
	length := c.set.Length()
	return c.symbols[(signal*c.set.Antennas+m)*length:][:length]
}

// Decoders implements [code.Code]. The one decoder is maximum likelihood.
func (c *Code) Decoders() []string { return []string{"auto"} }

// NewDecoder implements [code.Code].
func (c *Code) NewDecoder(name string) (code.Decoder, error) {
	if name != "auto" {
		return nil, fmt.Errorf("%s has no decoder %q; its only one is auto", c.spec, name)
	}
	return c.newReceiver(), nil
}

// NewDemodulator implements [code.Code].
func (c *Code) NewDemodulator() code.Demodulator { return c.newReceiver() }
