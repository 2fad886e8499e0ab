package outfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
)

// Show lets a regular output be seen while it is written, under its own name with a
// suffix, unless a file has that name. Close and Abort still do their work.
func (f *File) Show(suffix string) {
	name := f.target + suffix
	if f.target == "" || f.done || f.at == name {
		return
	}
	if _, err := os.Lstat(name); errors.Is(err, fs.ErrNotExist) && os.Rename(f.at, name) == nil {
		f.at = name
	}
}

// Skip leaves a hole of so many bytes in a regular output. It reads as zeros.
func (f *File) Skip(bytes int64) error {
	end, err := f.file.Seek(bytes, io.SeekCurrent)
	if err == nil {
		err = f.file.Truncate(end)
	}
	return f.fail(err)
}

// CloseAs keeps what was written to a regular output, even after an error, under its
// name with a suffix. A file of the name itself stays as it was. It returns where
// the bytes are.
func (f *File) CloseAs(suffix string) (path string, err error) {
	f.done = true
	err = f.file.Close()
	if renameErr := os.Rename(f.at, f.target+suffix); renameErr != nil {
		return f.at, renameErr
	}
	return f.target + suffix, err
}

// Rewind takes a regular output back to a length that it had before a write failed,
// and forgets the error, so that the file can be completed there.
func (f *File) Rewind(length int64) error {
	f.err, f.length = nil, length
	if err := f.file.Truncate(length); err != nil {
		return f.fail(err)
	}
	_, err := f.file.Seek(length, io.SeekStart)
	return f.fail(err)
}

// Publish puts the output in place at once, so that others can read it as it
// grows. Abort then no longer discards it. Where an open file cannot be renamed,
// it appears at Close as usual.
func (f *File) Publish() {
	if f.target != "" && f.err == nil && !f.done && os.Rename(f.at, f.target) == nil {
		f.target = ""
	}
}
