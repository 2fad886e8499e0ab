// Package outfile writes an output that appears whole or not at all.
package outfile

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/term"

	"github.com/pilotless-sdr/pilotless/internal/blocking"
)

// pipeGrace is how long a write may wait for a pipe's reader after the context
// is done.
const pipeGrace = 500 * time.Millisecond

// A File is an output being written. A regular file is written under a
// temporary name in its folder until Close. Standard output, FIFOs and devices
// are written in place. Writes are not buffered, and an error sticks.
type File struct {
	name   string // for messages
	target string // what Close renames the file to; "" if written in place
	at     string // where the file lies until then
	file   *os.File
	pipe   *blocking.Caller // set if written in place
	length int64            // that Write has reached
	err    error
	done   bool
}

// Create starts the output at path, or standard output for "-". It follows
// symbolic links, and keeps the permissions of a file that it replaces.
func Create(ctx context.Context, path string) (*File, error) {
	f := &File{name: path}
	old, err := os.Stat(path)
	switch {
	case path == "":
		return nil, errors.New("the output's name is empty")
	case path == "-" || err == nil && isStdout(old):
		f.name, f.file, err = "standard output", os.Stdout, nil
	case errors.Is(err, fs.ErrNotExist):
		err = f.createTemporary(path, nil)
	case err != nil:
	case old.IsDir():
		err = errors.New("it is a folder")
	case old.Mode().IsRegular():
		err = f.createTemporary(path, old)
	default:
		f.file, err = blocking.Open(ctx, path, os.O_WRONLY)
	}
	if err != nil {
		return nil, f.fail(err)
	}
	if f.target == "" {
		f.pipe = blocking.NewCaller(ctx, pipeGrace, f.file.Write)
	}
	return f, nil
}

func isStdout(file fs.FileInfo) bool {
	stdout, err := os.Stdout.Stat()
	return err == nil && os.SameFile(file, stdout)
}

func (f *File) createTemporary(path string, old fs.FileInfo) (err error) {
	perm := fs.FileMode(0o666)
	if old != nil {
		path, err = filepath.EvalSymlinks(path)
		if err != nil {
			return err
		}
		// Renaming would get round a file's write protection.
		probe, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		probe.Close()
		perm = old.Mode().Perm()
	}
	folder, _ := filepath.Split(path)
	f.target = path
	f.file, err = os.OpenFile(folder+".pilotless-"+rand.Text()[:10], os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no folder %s", folder)
	}
	if err != nil {
		return err
	}
	f.at = f.file.Name()
	if old != nil {
		f.file.Chmod(perm) // undo the umask; some file systems have no modes
	}
	return nil
}

// fail records the first error, in terms of the name that the user knows.
func (f *File) fail(err error) error {
	if err == nil || f.err != nil {
		return f.err
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		err = e.Err
	}
	if errors.Is(err, syscall.EPIPE) {
		err = fmt.Errorf("its reader has gone (%w)", err)
	}
	f.err = fmt.Errorf("cannot write %s: %w", f.name, err)
	return f.err
}

// Write implements io.Writer.
func (f *File) Write(p []byte) (n int, err error) {
	switch {
	case f.err != nil:
	case f.done:
		err = fs.ErrClosed
	case f.pipe != nil:
		n, err = f.pipe.Call(p)
	default:
		n, err = f.file.Write(p)
	}
	f.length += int64(n)
	return n, f.fail(err)
}

// Length returns how many bytes Write has written.
func (f *File) Length() int64 { return f.length }

// Seekable reports whether WriteAt works, as it does on a regular file.
func (f *File) Seekable() bool { return f.pipe == nil }

// IsTerminal reports whether the output is a terminal, by whatever name.
func (f *File) IsTerminal() bool {
	info, err := f.file.Stat()
	return err == nil && info.Mode()&fs.ModeCharDevice != 0 && term.IsTerminal(int(f.file.Fd()))
}

// WriteAt implements io.WriterAt.
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.file.WriteAt(p, offset)
	return n, f.fail(err)
}

// Close puts the output in place, unless a write has failed. Further calls of
// Close and Abort do nothing.
func (f *File) Close() error { return f.finish(true) }

// Abort discards the output, as far as it has not left yet. A file that was
// there before stays as it was.
func (f *File) Abort() { f.finish(false) }

func (f *File) finish(keep bool) error {
	if f.done {
		return f.err
	}
	f.done = true
	if f.pipe != nil {
		f.pipe.Stop()
	}
	if f.file != os.Stdout {
		f.fail(f.file.Close())
	}
	if f.target != "" && (!keep || f.err != nil || f.fail(os.Rename(f.at, f.target)) != nil) {
		os.Remove(f.at)
	}
	return f.err
}
