package outfile

import (
	"errors"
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
	file, err := openAlone(folder+"."+base+".part", temporary.Mode().Perm())
	if err != nil {
		return Partial{}, err
	}
	file.Chmod(temporary.Mode().Perm()) // some file systems have no modes
	f.file.Close()
	os.Remove(f.file.Name())
	f.file, f.at = file, file.Name()
	return Partial{f}, nil
}

// openAlone opens or creates a file that no other process or name has. The name
// can be guessed, so whatever has it may be a link that someone has planted.
func openAlone(name string, perm fs.FileMode) (*os.File, error) {
	file, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, perm)
	if errors.Is(err, fs.ErrExist) {
		if named, statErr := os.Lstat(name); statErr == nil && named.Mode().IsRegular() && isOwn(named) {
			file, err = os.OpenFile(name, os.O_RDWR, 0)
		}
	}
	if err != nil {
		return nil, err
	}
	err = lock(file)
	opened, openedErr := file.Stat()
	named, namedErr := os.Lstat(name)
	if errors.Join(err, openedErr, namedErr) != nil || !os.SameFile(opened, named) {
		file.Close()
		return nil, errors.New(name + " is in use")
	}
	return file, nil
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
	if !p.done && p.fail(p.file.Sync()) != nil {
		return p.err
	}
	p.Publish()
	return p.File.Close()
}

// Keep ends the output as Abort does, but leaves what was written for the next
// Resume. It returns how many bytes that is; with none it leaves nothing.
func (p Partial) Keep() (size int64) {
	if !p.done {
		if size, _ = p.file.Seek(0, io.SeekEnd); size > 0 {
			p.target = ""
		}
		p.Abort()
	}
	return size
}
