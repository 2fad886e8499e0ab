package arq

import (
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
)

// A Partial is an output that may hold the start of the file already.
type Partial interface {
	io.ReadWriteSeeker
	io.Closer
	Truncate(size int64) error
}

// A file is the destination of a Receiver.
type file struct {
	io.WriteCloser
	partial Partial // the same output, if it held anything
	held    holding
	hash    hash.Hash // of what it held
}

// holdingIn reads an output to its end.
func holdingIn(p Partial) (*file, error) {
	f := &file{WriteCloser: p, partial: p, hash: sha256.New()}
	_, err := p.Seek(0, io.SeekStart)
	if err == nil {
		f.held.Bytes, err = io.Copy(f.hash, p)
	}
	f.hash.Sum(f.held.Sum[:0])
	return f, err
}

func (f *file) start(kept int64) (hash.Hash, error) {
	switch {
	case kept != 0 && kept != f.held.Bytes:
		return nil, fmt.Errorf("the sender resumes after %d bytes, but %d are here", kept, f.held.Bytes)
	case kept != 0:
		return f.hash, nil
	case f.held.Bytes == 0:
		return sha256.New(), nil
	}
	if err := f.partial.Truncate(0); err != nil {
		return nil, err
	}
	_, err := f.partial.Seek(0, io.SeekStart)
	return sha256.New(), err
}

func (f *file) full() bool    { return false }
func (f *file) finish() error { return f.Close() }

func (f *file) write(data []byte) error {
	_, err := f.Write(data)
	return err
}
