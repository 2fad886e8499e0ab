package modem

import (
	"fmt"
	"io"
)

// A Sink takes samples, one slice per antenna, and retains none of the slices.
type Sink interface {
	Write(src [][]complex64) error
}

// A Source stores up to len(dst[0]) samples for each antenna and returns how
// many. At the end it returns io.EOF.
type Source interface {
	Read(dst [][]complex64) (int, error)
}

// A Buffer is a Sink and a Source in memory. The zero value is empty.
type Buffer struct {
	Samples [][]complex64 // written and not yet read, one slice per antenna
}

// Write appends src.
func (b *Buffer) Write(src [][]complex64) error {
	if len(b.Samples) == 0 {
		b.Samples = make([][]complex64, len(src))
	}
	if len(src) != len(b.Samples) {
		return fmt.Errorf("%d antennas written to a buffer of %d", len(src), len(b.Samples))
	}
	for a, x := range src {
		b.Samples[a] = append(b.Samples[a], x...)
	}
	return nil
}

// Read moves the oldest samples to dst.
func (b *Buffer) Read(dst [][]complex64) (n int, err error) {
	if len(b.Samples) == 0 || len(b.Samples[0]) == 0 {
		return 0, io.EOF
	}
	if len(dst) != len(b.Samples) {
		return 0, fmt.Errorf("%d antennas read from a buffer of %d", len(dst), len(b.Samples))
	}
	for a, x := range b.Samples {
		n = copy(dst[a], x)
		b.Samples[a] = x[n:]
	}
	return n, nil
}
