package files

import (
	"bytes"
	"crypto/sha256"
	"hash"
	"io"
	"io/fs"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A snapshot reads an input, and can tell afterwards whether it has stayed the same.
type snapshot struct {
	input  io.Reader
	start  int64       // −1 if it cannot seek
	before fs.FileInfo // nil unless it is a regular file
	hash   hash.Hash
}

func openSnapshot(input io.Reader, start int64) (*snapshot, error) {
	s := &snapshot{input: input, start: start, before: regularInfo(input), hash: sha256.New()}
	if start < 0 {
		return s, nil
	}
	return s, s.rewind()
}

func regularInfo(input io.Reader) fs.FileInfo {
	file, ok := input.(interface{ Stat() (fs.FileInfo, error) })
	if !ok {
		return nil
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	return info
}

func (s *snapshot) Read(p []byte) (int, error) {
	n, err := s.input.Read(p)
	s.hash.Write(p[:n])
	return n, err
}

func (s *snapshot) rewind() error {
	s.hash.Reset()
	if _, err := s.input.(io.Seeker).Seek(s.start, io.SeekStart); err != nil {
		return stop{err, wire.CannotRead}
	}
	return nil
}

// check reads the input again. The time of a file is too coarse to show every change,
// and its bytes do not show a writer that has only paused. The files that a kernel
// makes up have no size, and differ each time.
func (s *snapshot) check() error {
	empty := func(info fs.FileInfo) bool { return info != nil && info.Size() == 0 }
	if s.start < 0 || empty(s.before) && empty(regularInfo(s.input)) {
		return nil
	}
	sent := s.hash.Sum(nil)
	if err := s.rewind(); err != nil {
		return err
	}
	if _, err := io.Copy(io.Discard, s); err != nil {
		return stop{err, wire.CannotRead}
	}
	after := regularInfo(s.input)
	touched := s.before != nil && (after == nil || after.Size() != s.before.Size() || !after.ModTime().Equal(s.before.ModTime()))
	if touched || !bytes.Equal(sent, s.hash.Sum(nil)) {
		return stop{ErrChanged, wire.InputChanged}
	}
	return nil
}
