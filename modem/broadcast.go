package modem

import (
	"cmp"
	"io"
	"math/rand/v2"

	"github.com/pilotless-sdr/pilotless/internal/assembly"
)

// Redundancy says how much more than a file's own packets a broadcast sends.
type Redundancy struct {
	// Parity, up to 1000, adds so many per cent of packets from an erasure code.
	// Any packets, as many as the file has, then give the file.
	Parity int

	// Copies is how many times all this is sent; 0 is 1. With Parity, the later
	// copies are new parity.
	Copies int

	// Run, of which 28 bits count, tells this broadcast from another of the same
	// bytes. It is random if 0.
	Run uint32
}

// A Broadcaster sends a file as Broadcast packets. Close it when done.
type Broadcaster struct {
	t       *Transmitter
	mode    *Mode
	tag     int
	encoder *assembly.Encoder
	sent    int64
}

// NewBroadcast reads a file of up to 1 GiB to its end, and prepares its packets.
func (t *Transmitter) NewBroadcast(mode *Mode, packetBytes int, file io.Reader, r Redundancy) (*Broadcaster, error) {
	if err := t.acceptsPackets(mode, packetBytes, assembly.MaxEnvelope); err != nil {
		return nil, err
	}
	run := cmp.Or(r.Run, rand.Uint32())
	encoder, err := assembly.NewEncoder(file, assembly.Redundancy{PacketBytes: mode.PacketBytes(packetBytes), Parity: r.Parity, Copies: cmp.Or(r.Copies, 1), Run: uint16(run)})
	if err != nil {
		return nil, err
	}
	return &Broadcaster{t: t, mode: mode, tag: int(run >> 16 & MaxTag), encoder: encoder}, nil
}

// Size returns the length of the file.
func (b *Broadcaster) Size() int64 { return b.encoder.Size() }

// Packets returns how many packets there are in all.
func (b *Broadcaster) Packets() int64 { return b.encoder.Packets() }

// Send sends the next packet. After the last it returns io.EOF.
func (b *Broadcaster) Send() error {
	if b.sent == b.Packets() {
		return io.EOF
	}
	body, err := b.encoder.Body(b.sent)
	if err != nil {
		return err
	}
	b.sent++
	return b.t.send(Packet{Mode: b.mode, Kind: Broadcast, Tag: b.tag, Data: body})
}

// Close frees the copy of the file.
func (b *Broadcaster) Close() error { return b.encoder.Close() }
