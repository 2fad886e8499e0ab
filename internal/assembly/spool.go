package assembly

import (
	"io"
	"os"
)

// spoolMemory is how many bytes a spool holds before it moves to disk.
const spoolMemory = 1 << 17

// A spool keeps bytes for a while, at offsets from base upward. The zero spool is
// empty, and uses the system's temporary folder.
type spool struct {
	dir    string
	base   int64
	memory []byte
	file   *os.File
}

func (s *spool) WriteAt(p []byte, offset int64) (int, error) {
	if len(p) == 0 { // an empty packet may lie before base
		return 0, nil
	}
	offset -= s.base
	end := offset + int64(len(p))
	if s.file == nil && end > spoolMemory {
		if err := s.moveToDisk(); err != nil {
			return 0, err
		}
	}
	if s.file != nil {
		return s.file.WriteAt(p, offset)
	}
	s.memory = append(s.memory, make([]byte, max(int(end)-len(s.memory), 0))...)
	return copy(s.memory[offset:], p), nil
}

func (s *spool) moveToDisk() error {
	file, err := os.CreateTemp(s.dir, ".pilotless-")
	if err != nil {
		return err
	}
	os.Remove(file.Name()) // where an open file can go, even a killed process leaves nothing
	if _, err := file.Write(s.memory); err != nil {
		file.Close()
		os.Remove(file.Name())
		return err
	}
	s.file, s.memory = file, nil
	return nil
}

func (s *spool) ReadAt(p []byte, offset int64) (int, error) {
	offset -= s.base
	if s.file != nil {
		return s.file.ReadAt(p, offset)
	}
	if offset+int64(len(p)) > int64(len(s.memory)) {
		return 0, io.EOF
	}
	return copy(p, s.memory[offset:]), nil
}

// reset empties the spool, and starts it anew at an offset.
func (s *spool) reset(base int64) error {
	file := s.file
	*s = spool{dir: s.dir, base: base}
	if file == nil {
		return nil
	}
	defer os.Remove(file.Name())
	return file.Close()
}
