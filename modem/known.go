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
func (b Burst) Length() int { return b.header.Length }

// BitErrors counts bits that were decided before the outer code could help.
type BitErrors struct{ Bits, Wrong int64 }

// RawErrors compares the detector's first decisions with the packet that was sent. In a
// mode of the ladder it counts the bits of the QAM symbols, and otherwise those of the
// inner words. It counts none without a Trace, in a brief mode, or if the header is not
// the packet's.
func (b Burst) RawErrors(sent Packet) (e BitErrors) {
	h := sent.header()
	if b.Trace == nil || b.Mode.IsBrief() || h != b.header {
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
	return b.Mode.points(b.header, b.Trace.Sent)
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
	var symbols [][]complex64
	for _, x := range b.Trace.Sent {
		symbols = append(symbols, slices.Clone(x))
	}
	return t.write(symbols, b.Mode)
}
