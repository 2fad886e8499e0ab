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

	// AckMode is BPQ's data frame behind a tag, which the TNC returns in a frame
	// of this type once the data has been sent.
	AckMode  = 12
	TagBytes = 2
)

// A Frame is a type and its bytes.
type Frame struct {
	Type byte
	Data []byte
}

// Payload returns what the frame gives to transmit, if anything, on whichever port.
func (f Frame) Payload() []byte {
	switch f.Type & 0x0F {
	case Data:
		return f.Data
	case AckMode:
		return f.Data[min(TagBytes, len(f.Data)):]
	}
	return nil
}

// Port returns the radio that the frame is for.
func (f Frame) Port() int { return int(f.Type >> 4) }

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

// ErrWeb ends a stream that is a web request. Any page can make a browser send one
// to a local port, with frames in its body.
var ErrWeb = errors.New("it speaks HTTP or TLS")

// A Reader cuts a stream into frames.
type Reader struct {
	in      *bufio.Reader
	limit   int
	started bool // the first frameEnd has been read
}

// NewReader returns a reader of frames with up to limit bytes of data.
func NewReader(r io.Reader, limit int) *Reader { return &Reader{in: bufio.NewReader(r), limit: limit} }

// Read returns the next frame. Only what lies between two frame ends is one, so
// that text meant for some other server is never transmitted.
func (r *Reader) Read() (Frame, error) {
	if !r.started {
		if err := r.skipPreamble(); err != nil {
			return Frame{}, err
		}
		r.started = true
	}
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
		case b == frameEnd || fault != nil:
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

// skipPreamble reads up to the first frame end. Clients may first send text that
// puts a hardware TNC into KISS mode.
func (r *Reader) skipPreamble() error {
	const requestLine, tlsRecord = " HTTP/", "\x16\x03"
	var last string
	for {
		b, err := r.in.ReadByte()
		if err != nil || b == frameEnd {
			return err
		}
		last = last[max(len(last)+1-len(requestLine), 0):] + string([]byte{b})
		if last == requestLine || last == tlsRecord {
			return ErrWeb
		}
	}
}
