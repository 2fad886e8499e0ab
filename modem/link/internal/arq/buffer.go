package arq

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
)

// unreadLimit is how many bytes wait for a stream's reader, besides the window.
const unreadLimit = 1 << 18

// A readBuffer is the destination of a stream.
type readBuffer struct {
	bytes.Buffer
	ended   bool // the peer has sent all it will
	discard bool // nobody reads any more
}

func (b *readBuffer) full() bool { return b.Len() >= unreadLimit }

func (b *readBuffer) start(kept int64) (hash.Hash, error) {
	if kept != 0 {
		return nil, errors.New("the other end tries to resume a stream")
	}
	return sha256.New(), nil
}

func (b *readBuffer) write(data []byte) error {
	if !b.discard {
		b.Write(data)
	}
	return nil
}

func (b *readBuffer) finish() error {
	b.ended = true
	return nil
}

// A writeBuffer is the input of a stream.
type writeBuffer struct {
	bytes.Buffer
	written int64
	ended   bool
}

func (b *writeBuffer) input(n int) ([]byte, error) {
	if b.Len() == 0 && b.ended {
		return nil, io.EOF
	}
	return b.Next(n), nil
}
