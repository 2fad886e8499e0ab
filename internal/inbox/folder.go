package inbox

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

const (
	completeSuffix   = ".bin"
	incompleteSuffix = ".incomplete"
)

// A folder hands out names that are not taken. Nothing from the air is part of one.
type folder struct {
	path string
	last int // the highest number tried
}

// openFolder fails now, and not at the first packet, if no file can be made.
func openFolder(path string) (folder, error) {
	f := folder{path: path}
	if err := os.MkdirAll(path, 0o777); err != nil {
		return f, err
	}
	probe, err := f.create()
	if err != nil {
		return f, err
	}
	return f, errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// create makes the file of a pass. It is not hidden, as it outlives a killed process.
func (f *folder) create() (*os.File, error) {
	return createNew(filepath.Join(f.path, "arriving-"+rand.Text()[:10]+incompleteSuffix))
}

func createNew(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
}

// name renames a file by its number, or by a new one if that is 0 or taken. On
// an error it returns the old name.
func (f *folder) name(old string, number int, suffix string) (string, int, error) {
	for ; ; number = 0 {
		if number == 0 {
			number = f.freeNumber()
		}
		path := f.numbered(number, suffix)
		if err := renameToNew(old, path); err == nil {
			return path, number, nil
		} else if !errors.Is(err, fs.ErrExist) {
			return old, number, err
		}
	}
}

func (f *folder) numbered(number int, suffix string) string {
	return filepath.Join(f.path, fmt.Sprintf("%04d%s", number, suffix))
}

func (f *folder) freeNumber() int {
	taken := func(suffix string) bool {
		_, err := os.Lstat(f.numbered(f.last, suffix))
		return err == nil
	}
	for f.last++; taken(completeSuffix) || taken(incompleteSuffix); {
		f.last++
	}
	return f.last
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
