package modem

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// Errors of [Assembler.Close].
var (
	ErrMissing = errors.New("packets are missing")
	ErrMixed   = errors.New("the packets are each intact but come from different transmissions")
)

// A Gap is bytes of a stream that did not arrive.
type Gap struct {
	Stream int   // counted from 0, in order of arrival
	From   int64 // the first byte, counted from 0
	To     int64 // the byte after the last, or −1 if the stream's end was not heard
}

func (g Gap) String() string {
	if g.To < 0 {
		return fmt.Sprintf("bytes %d to the end", g.From)
	}
	return fmt.Sprintf("bytes %d-%d", g.From, g.To-1)
}

// An Assembler writes the data of Stream and Datagram packets as it arrives,
// stream after stream, and keeps count of what is missing. Nothing stands in
// for missing bytes.
type Assembler struct {
	// OnGap, if set, is told of each gap as soon as it is certain.
	OnGap func(Gap)

	w io.Writer

	streams int  // begun so far
	open    bool // the last of them has not ended
	whole   bool // and has no gap so far
	tag     int
	next    int64 // its next byte
	sum     uint32

	missing, mixed bool
}

// NewAssembler returns an assembler that writes to w.
func NewAssembler(w io.Writer) *Assembler { return &Assembler{w: w} }

// Add takes the next burst, decoded or not. It fails only if the writer does.
func (a *Assembler) Add(b Burst) error {
	switch {
	case b.Kind == Datagram && b.Err != nil:
		a.missing = true
	case b.Kind == Datagram:
		return a.write(b.Data)
	case b.Kind != Stream:
	case b.Err == nil:
		return a.extend(b)
	case !a.open:
		a.begin(b.Tag) // later packets show what this one held
	}
	return nil
}

func (a *Assembler) extend(b Burst) error {
	e := b.envelope
	if !a.open || b.Tag != a.tag || e.offset < a.next {
		a.begin(b.Tag)
	}
	if e.offset > a.next {
		a.gap(e.offset)
	}
	a.next, a.open = e.offset+int64(len(b.Data)), !e.last
	a.sum = crc32.Update(a.sum, crc32.IEEETable, b.Data)
	if a.whole && e.hasSum() && a.sum != e.sum {
		a.mixed = true
	}
	return a.write(b.Data)
}

func (a *Assembler) write(data []byte) error {
	_, err := a.w.Write(data)
	return err
}

func (a *Assembler) begin(tag int) {
	a.end()
	a.streams++
	a.open, a.whole, a.tag, a.next, a.sum = true, true, tag, 0, 0
}

func (a *Assembler) end() {
	if a.open {
		a.gap(-1)
	}
	a.open = false
}

func (a *Assembler) gap(to int64) {
	a.whole, a.missing = false, true
	if a.OnGap != nil {
		a.OnGap(Gap{Stream: a.streams - 1, From: a.next, To: to})
	}
}

// Close ends the last stream, and returns ErrMissing or ErrMixed unless every
// stream arrived whole. It does not close the writer.
func (a *Assembler) Close() error {
	a.end()
	switch {
	case a.mixed:
		return ErrMixed
	case a.missing:
		return ErrMissing
	}
	return nil
}
