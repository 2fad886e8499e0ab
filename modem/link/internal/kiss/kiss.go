// Package kiss reads and writes the frames of "The KISS TNC: A simple
// Host-to-TNC communications protocol" (Chepponis and Karn, 1987).
package kiss

import (
	"bufio"
	"errors"
	"io"
	"time"
)

// Bytes with a meaning of their own.
const (
	frameEnd      = 0xC0
	escape        = 0xDB
	escapedEnd    = 0xDC
	escapedEscape = 0xDD
)

// Types of frame for port 0. The high four bits of a type hold the port.
const (
	Data        = 0
	TXDelay     = 1 // in 10 ms
	Persistence = 2 // the probability is (value+1)/256
	SlotTime    = 3 // in 10 ms
	TXTail      = 4 // in 10 ms
	FullDuplex  = 5 // unless 0
)

// A Frame is a type and its bytes.
type Frame struct {
	Type byte
	Data []byte
}

// Time returns the value of a command that is given in 10 ms. Data must not be empty.
func (f Frame) Time() time.Duration { return time.Duration(f.Data[0]) * 10 * time.Millisecond }

// Append appends the frame as it goes on the wire.
func (f Frame) Append(dst []byte) []byte {
	dst = appendEscaped(append(dst, frameEnd), f.Type)
	for _, b := range f.Data {
		dst = appendEscaped(dst, b)
	}
	return append(dst, frameEnd)
}

func appendEscaped(dst []byte, b byte) []byte {
	switch b {
	case frameEnd:
		return append(dst, escape, escapedEnd)
	case escape:
		return append(dst, escape, escapedEscape)
	}
	return append(dst, b)
}

// Errors that cost one frame. Reading can go on after them.
var (
	ErrTooLong = errors.New("the frame is too long")
	ErrEscape  = errors.New("the frame has a bad escape")
)

// A Reader cuts a stream into frames.
type Reader struct {
	in      *bufio.Reader
	limit   int
	started bool // a frameEnd has been seen
}

// NewReader returns a reader of frames with up to limit bytes of data.
func NewReader(r io.Reader, limit int) *Reader { return &Reader{in: bufio.NewReader(r), limit: limit} }

// Read returns the next frame. Only what lies between two frame ends is one, so
// that text meant for some other server is never transmitted.
func (r *Reader) Read() (Frame, error) {
	var frame []byte
	var fault error
	escaped := false
	for {
		b, err := r.in.ReadByte()
		switch {
		case err != nil:
			return Frame{}, err
		case b == frameEnd && escaped:
			return Frame{}, ErrEscape
		case b == frameEnd && fault != nil:
			return Frame{}, fault
		case b == frameEnd && len(frame) > 0:
			return Frame{frame[0], frame[1:]}, nil
		case b == frameEnd:
			r.started = true
		case !r.started || fault != nil:
		case b == escape && !escaped:
			escaped = true
		case escaped && b != escapedEnd && b != escapedEscape:
			escaped, fault = false, ErrEscape
		case len(frame) > r.limit:
			escaped, fault = false, ErrTooLong
		case escaped && b == escapedEnd:
			frame, escaped = append(frame, frameEnd), false
		case escaped:
			frame, escaped = append(frame, escape), false
		default:
			frame = append(frame, b)
		}
	}
}
