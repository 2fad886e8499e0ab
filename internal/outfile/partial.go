package outfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// A Partial is a regular output that may be left unfinished, under a name by
// which the next one for the same path finds it.
type Partial struct{ *File }

// Resume replaces the temporary file of an output that is still empty with the
// one that an earlier Partial has left, or with a new one that a later one can
// find. If it fails, as when another process is using that file, f is unchanged.
func (f *File) Resume() (Partial, error) {
	if !f.Seekable() {
		return Partial{}, errors.New("only a regular file can be resumed")
	}
	temporary, err := f.file.Stat()
	if err != nil {
		return Partial{}, err
	}
	folder, base := filepath.Split(f.target)
	file, err := OpenAlone(folder+"."+base+".part", temporary.Mode().Perm())
	if err != nil {
		return Partial{}, err
	}
	file.Chmod(temporary.Mode().Perm()) // some file systems have no modes
	f.file.Close()
	os.Remove(f.file.Name())
	f.file, f.at = file, file.Name()
	return Partial{f}, nil
}

// OpenAlone opens or creates a file that no other process or name has. The name
// can be guessed, so whatever has it may be a link that someone has planted.
func OpenAlone(name string, perm fs.FileMode) (*os.File, error) {
	file, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, perm)
	if errors.Is(err, fs.ErrExist) {
		if named, statErr := os.Lstat(name); statErr == nil && named.Mode().IsRegular() && isOwn(named) {
			file, err = os.OpenFile(name, os.O_RDWR, 0)
		}
	}
	if err != nil {
		return nil, err
	}
	if lock(file) != nil || CheckNamed(file) != nil {
		file.Close()
		return nil, fmt.Errorf("%s is %w", name, ErrInUse)
	}
	return file, nil
}

// ErrInUse says that another process is writing the same unfinished output.
var ErrInUse = errors.New("in use")

// CheckNamed returns an error unless an open file is still the one that has its name.
func CheckNamed(file *os.File) error {
	opened, openedErr := file.Stat()
	named, namedErr := os.Lstat(file.Name())
	if openedErr != nil || namedErr != nil || !os.SameFile(opened, named) {
		return fmt.Errorf("%s has been removed or replaced", file.Name())
	}
	return nil
}

// Name returns where the unfinished output lies.
func (p Partial) Name() string { return p.file.Name() }

// Read implements io.Reader.
func (p Partial) Read(b []byte) (int, error) { return p.file.Read(b) }

// Seek implements io.Seeker.
func (p Partial) Seek(offset int64, whence int) (int64, error) { return p.file.Seek(offset, whence) }

// Truncate cuts the output to a length.
func (p Partial) Truncate(size int64) error { return p.fail(p.file.Truncate(size)) }

// Close puts the output in place, and only then lets go of its lock.
func (p Partial) Close() error {
	if !p.done && p.fail(cmp.Or(p.file.Sync(), CheckNamed(p.file))) != nil {
		return p.err
	}
	p.Publish()
	return p.File.Close()
}

// Keep ends the output as Abort does, but leaves what was written for the next
// Resume. It returns how many bytes that is; with none it leaves nothing.
func (p Partial) Keep() (size int64) {
	if !p.done {
		size, _ = p.file.Seek(0, io.SeekEnd)
		if size > 0 {
			p.target = ""
		}
		p.Abort()
	}
	return size
}
