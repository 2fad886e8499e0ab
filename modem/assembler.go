package modem

import (
	"errors"
	"io"
	"time"

	"github.com/pilotless-sdr/pilotless/internal/assembly"
)

// Errors of [Assembler.Close].
var (
	ErrMissing = errors.New("packets are missing")
	ErrMixed   = assembly.ErrMixed
)

// A Gap is bytes that did not arrive: those of transmission number Stream, from
// offset From up to To. All count from 0, and To is −1 if the end was not heard.
type Gap = assembly.Gap

// An Assembler writes the data of Datagram, Stream and Broadcast packets as it
// arrives. Transmissions follow each other. Copies and echoes are written once,
// and a gap reads as zeros, up to 16 MiB of them.
//
// A gap in a Broadcast holds back the later bytes until copies or parity have
// filled it, or its sender has finished. A Stream whose end was lost holds back
// other senders until it has been silent for ten seconds.
type Assembler struct {
	// OnGap, if set, is told of each gap as soon as it is certain.
	OnGap func(Gap)

	packets *assembly.Assembler
	latest  time.Time // when Add last returned
}

// NewAssembler returns an assembler that writes to w.
func NewAssembler(w io.Writer) *Assembler {
	a := &Assembler{latest: time.Now()}
	a.packets = assembly.New(assembly.Config{Output: zeroFilled{w, &a.OnGap}})
	return a
}

type zeroFilled struct {
	io.Writer
	onGap *func(Gap)
}

func (z zeroFilled) Skip(g Gap) error {
	if tell := *z.onGap; tell != nil {
		tell(g)
	}
	return assembly.WriteZeros(z, g)
}

// Add takes the next burst, decoded or not. It fails only if writing does.
func (a *Assembler) Add(b Burst) error {
	if errors.Is(b.Err, ErrUnknown) {
		return nil
	}
	packet := assembly.Packet{Kind: assembly.Kind(b.Kind), Tag: b.Tag, Body: b.body, Lost: b.Err != nil, Start: b.Sample, Length: b.Samples}
	if rate := b.Waveform.SampleRate; rate > 0 {
		packet.Airtime = time.Duration(float64(b.Samples) / rate * float64(time.Second))
	}
	err := a.packets.Tick(time.Since(a.latest))
	if err == nil {
		err = a.packets.Add(packet)
	}
	a.latest = time.Now()
	return err
}

// Close writes what was held back, and returns ErrMissing or ErrMixed unless every
// transmission arrived whole. It does not close the writer.
func (a *Assembler) Close() error {
	totals, err := a.packets.Close()
	switch {
	case err != nil:
		return err
	case totals.Mixed:
		return ErrMixed
	case totals.Gaps.Count > 0 || totals.Lost > 0 || totals.TooLong:
		return ErrMissing
	}
	return nil
}
