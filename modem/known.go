package modem

import (
	"errors"
	"slices"

	"github.com/pilotless-sdr/pilotless/framing"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem/internal/layout"
)

// This file serves a caller that compares a burst with what was sent.

// Length returns the bytes of the burst's body, as its header gives them.
// A brief burst has none, and shows its length only once it has decoded.
func (b Burst) Length() int {
	if b.Mode.IsBrief() {
		return len(b.Data)
	}
	return b.header.Length
}

// Guessed returns the stretches of a failed burst in which [Trace.Sent] is often wrong:
// those of its QAM symbols. Each is a start and an end, in symbols from Sample.
func (b Burst) Guessed() (spans [][2]int) {
	if b.Err == nil || b.Mode == nil || b.Mode.IsBrief() {
		return nil
	}
	ladder, ok := b.Mode.scheme().(*layout.Ladder)
	if !ok {
		return nil
	}
	for _, run := range ladder.Plan(b.header).Runs {
		start := b.Waveform.pulse().Tail + run.Start
		spans = append(spans, [2]int{start, start + run.Length})
	}
	return spans
}

// BitErrors counts bits that were decided before the outer code could help.
type BitErrors struct{ Bits, Wrong int64 }

// RawErrors compares the detector's first decisions with the packet that was sent. In a
// mode of the ladder it counts the bits of the QAM symbols, and otherwise those of the
// inner words. It counts none without a Trace, in a brief mode, or if the header is not
// the packet's.
func (b Burst) RawErrors(sent Packet) (e BitErrors) {
	h := sent.header()
	if b.Trace == nil || b.Mode.IsBrief() || sent.Mode.IsBrief() || h != b.header {
		return e
	}
	scheme := sent.Mode.scheme()
	bits := scheme.Encode(h, sent.Data).Bits
	if ladder, ok := scheme.(*layout.Ladder); ok {
		coded := bits
		bits = nil
		for _, source := range ladder.Sources(h.Length)[:ladder.Plan(h).QAM*ladder.Bits] {
			bits = append(bits, coded[source])
		}
	}
	for i, llr := range b.Trace.firstLLRs[:min(len(bits), len(b.Trace.firstLLRs))] {
		e.Bits++
		if (llr < 0) != (bits[i] == 1) {
			e.Wrong++
		}
	}
	return e
}

// SentPoints returns the points behind [Trace.Symbols]: those sent if the burst decoded,
// and otherwise the nearest ones.
func (b Burst) SentPoints() []complex64 {
	if b.Trace == nil || b.Mode.IsBrief() {
		return nil
	}
	return b.Mode.points(b.header, b.symbols())
}

// Points returns the QAM symbols that carry a packet, at unit mean power.
func (p Packet) Points() []complex64 {
	if p.Mode.IsBrief() {
		return nil
	}
	h, scheme := p.header(), p.Mode.scheme()
	return p.Mode.points(h, scheme.Assemble(scheme.Encode(h, p.Data)))
}

// points picks the QAM symbols out of a burst's.
func (m *Mode) points(h framing.Header, burst [][]complex64) (points []complex64) {
	ladder, ok := m.scheme().(*layout.Ladder)
	if !ok {
		return nil
	}
	for _, symbols := range burst {
		for _, run := range ladder.Plan(h).Runs {
			points = append(points, symbols[run.Start:][:run.Length]...)
		}
	}
	kernel.Scale(points, points, 1/ladder.Amplitude())
	return points
}

// Resend writes a burst again from its Trace: as it was sent if it decoded, and otherwise
// as the receiver would decide its symbols.
func (t *Transmitter) Resend(b Burst) error {
	if b.Trace == nil || b.Mode == nil {
		return errors.New("only a burst with a trace can be sent again")
	}
	if b.Mode.IsBrief() {
		return t.resendBrief(b)
	}
	if err := t.accepts(b.Mode, b.header); err != nil {
		return err
	}
	return t.write(b.symbols(), b.Mode)
}

// symbols returns a copy of those in the burst, before any clipping.
func (b Burst) symbols() (symbols [][]complex64) {
	if b.Err == nil {
		scheme := b.Mode.scheme()
		return scheme.Assemble(scheme.Encode(b.header, b.body))
	}
	for _, x := range b.Trace.Sent {
		symbols = append(symbols, slices.Clone(x))
	}
	return symbols
}
