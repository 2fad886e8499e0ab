package assembly

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

const completeSuffix = ".bin"

// IncompleteSuffix ends the name of a file that is not what was sent.
const IncompleteSuffix = ".incomplete"

// A File is a transmission in a Folder that will change no more.
type File struct {
	Path    string
	Bytes   int64 // that arrived
	Missing Gaps  // these read as zeros, or lie beyond the end
	Mixed   bool  // nothing is missing, but the stream's CRC-32 fails
}

// Complete reports whether the file is what was sent.
func (f File) Complete() bool { return f.Missing.Count == 0 && !f.Mixed }

// A Folder keeps transmissions under names that are not taken. Nothing from the air
// is part of a name.
type Folder struct {
	path string
	done func(File)
	last int // the highest number tried

	// One file is open at a time, however many are arriving.
	current *file
	handle  *os.File
}

// OpenFolder makes the folder if need be. It fails now, and not at the first packet,
// if no file can be made. done is told of each file when it is complete or given up.
func OpenFolder(path string, done func(File)) (*Folder, error) {
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, err
	}
	f := &Folder{path: path, done: done}
	probe, err := f.create("")
	if err != nil {
		return nil, err
	}
	return f, probe.remove()
}

// A file holds the bytes of one transmission.
type file struct {
	folder *Folder
	path   string
	label  string // follows the number in its name
	serial int    // that number; 0 before it has one
}

// create makes a file that is not hidden, since it outlives a killed process.
func (f *Folder) create(signal string) (*file, error) {
	if err := f.closeFile(); err != nil {
		return nil, err
	}
	made := &file{folder: f, path: filepath.Join(f.path, "arriving-"+rand.Text()[:10]+IncompleteSuffix)}
	if signal != "" {
		made.label = "_" + signal
	}
	handle, err := createNew(made.path)
	if err != nil {
		return nil, err
	}
	f.current, f.handle = made, handle
	return made, nil
}

func createNew(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
}

func (f *Folder) closeFile() error {
	if f.current == nil {
		return nil
	}
	f.current = nil
	return f.handle.Close()
}

func (f *file) open() (*os.File, error) {
	folder := f.folder
	if folder.current == f {
		return folder.handle, nil
	}
	if err := folder.closeFile(); err != nil {
		return nil, err
	}
	handle, err := os.OpenFile(f.path, os.O_RDWR, 0)
	if err == nil {
		folder.current, folder.handle = f, handle
	}
	return handle, err
}

func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	handle, err := f.open()
	if err != nil {
		return 0, err
	}
	return handle.ReadAt(p, offset)
}

func (f *file) WriteAt(p []byte, offset int64) (int, error) {
	handle, err := f.open()
	if err != nil {
		return 0, err
	}
	return handle.WriteAt(p, offset)
}

func (f *file) remove() error { return errors.Join(f.folder.closeFile(), os.Remove(f.path)) }

// unlessRemoved drops the error of a file that the user has removed.
func unlessRemoved(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// number gives a file with gaps its number, once its sender has finished.
func (f *file) number() error {
	if f.serial > 0 {
		return nil
	}
	return f.rename(IncompleteSuffix)
}

// finish gives the file its last name, and tells of it.
func (f *file) finish(outcome File) error {
	var err error
	if outcome.Complete() {
		err = f.rename(completeSuffix)
	} else {
		err = f.number()
	}
	outcome.Path = f.path
	if err == nil {
		f.folder.done(outcome)
	}
	return err
}

// rename names the file by its number, or by a new one if it has none or that is taken.
func (f *file) rename(suffix string) error {
	if err := f.folder.closeFile(); err != nil {
		return err
	}
	for serial := f.serial; ; serial = 0 {
		if serial == 0 {
			serial = f.freeSerial()
		}
		path := f.numbered(serial, suffix)
		err := renameToNew(f.path, path)
		if err == nil {
			f.path, f.serial = path, serial
		}
		if !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
}

func (f *file) numbered(serial int, suffix string) string {
	return filepath.Join(f.folder.path, fmt.Sprintf("%04d%s%s", serial, f.label, suffix))
}

func (f *file) freeSerial() int {
	taken := func(suffix string) bool {
		_, err := os.Lstat(f.numbered(f.folder.last, suffix))
		return err == nil
	}
	f.folder.last++
	for taken(completeSuffix) || taken(IncompleteSuffix) {
		f.folder.last++
	}
	return f.folder.last
}

// renameToNew fails with fs.ErrExist where os.Rename would overwrite.
func renameToNew(old, path string) error {
	if os.Link(old, path) == nil {
		return os.Remove(old)
	}
	claim, err := createNew(path) // FAT has no hard links
	if err != nil {
		return err
	}
	claim.Close()
	if err := os.Rename(old, path); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
