package assembly

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// Limits on a broadcast's redundancy.
const (
	MaxParity = 1000 // per cent
	MaxCopies = 1_000_000
)

// Redundancy says how a file is broadcast.
type Redundancy struct {
	PacketBytes int
	Parity      int    // per cent more packets, from an erasure code
	Copies      int    // times that all this is sent; with Parity, as new parity
	Run         uint16 // see [plan]
}

// An Encoder holds the packets of one broadcast. All but small files lie on disk.
type Encoder struct {
	plan         plan
	file, parity spool
}

// NewEncoder reads a file to its end. Call Close to free its copy.
func NewEncoder(file io.Reader, r Redundancy) (*Encoder, error) {
	switch {
	case r.Parity < 0 || r.Parity > MaxParity:
		return nil, fmt.Errorf("parity is 0 to %d per cent, not %d", MaxParity, r.Parity)
	case r.Copies < 1 || r.Copies > MaxCopies:
		return nil, fmt.Errorf("a broadcast has 1 to %d copies, not %d", MaxCopies, r.Copies)
	}
	e := new(Encoder)
	if err := e.fill(file, r); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

func (e *Encoder) fill(file io.Reader, r Redundancy) error {
	sum := crc32.NewIEEE()
	size, err := io.Copy(io.MultiWriter(io.NewOffsetWriter(&e.file, 0), sum), io.LimitReader(file, MaxBytes+1))
	if err != nil {
		return err
	}
	if size > MaxBytes {
		return ErrTooLong
	}
	p := plan{run: r.Run, sum: sum.Sum32(), size: size, packetBytes: int64(r.PacketBytes)}
	data := p.dataPackets()
	p.packets = int64(r.Copies) * (data + ceilDiv(data*int64(r.Parity), 100))
	p.coded = r.Parity > 0 && data > 1 // the parity of one packet is a copy
	if p.packets > maxPackets {
		return fmt.Errorf("a broadcast has at most 2^40 packets, not %d", p.packets)
	}
	e.plan = p
	for number := range p.blocks() {
		if err := (block{p, number, &e.file, &e.parity}).encode(); err != nil {
			return err
		}
	}
	return nil
}

// Size returns the length of the file.
func (e *Encoder) Size() int64 { return e.plan.size }

// Packets returns how many packets are sent in all.
func (e *Encoder) Packets() int64 { return e.plan.packets }

// Body returns the body of a packet, counted from 0.
func (e *Encoder) Body(index int64) ([]byte, error) {
	p, same := e.plan, index%e.plan.distinct()
	store, offset, length := block{p, p.blockOf(same), &e.file, &e.parity}.locate(int(same / p.blocks()))
	data := make([]byte, length)
	if err := readFull(store, data, offset); err != nil {
		return nil, err
	}
	return p.wrap(index, data), nil
}

// Close frees the copy of the file.
func (e *Encoder) Close() error { return errors.Join(e.file.reset(0), e.parity.reset(0)) }
