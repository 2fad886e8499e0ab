// Package folder is the inbox of recv --dir. A file lies at SENDER/NAME, and at
// SENDER/.NAME.part until it is whole.
package folder

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/internal/outfile"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// entryBytes is charged for each file and folder besides its contents, so that empty ones count too.
const entryBytes = 4096

// MaxSpace is the highest limit in bytes. Sums of such sizes still fit in an int64.
const MaxSpace = 1e18

// A Folder is a link.Inbox.
type Folder struct {
	Path  string
	Space int64 // bytes that all its files may take

	// Report is told how each file has ended, and where it or its part lies, if anywhere.
	Report func(path string, stats link.Stats, err error)

	current *part
}

func (f *Folder) senderPath(from string) string {
	return filepath.Join(f.Path, plainName(strings.ToUpper(strings.ReplaceAll(from, "/", "_"))))
}

// Holds implements link.Inbox.
func (f *Folder) Holds(from string) bool {
	entries, _ := os.ReadDir(f.senderPath(from)) // a folder that cannot be read holds nothing
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool {
		return strings.HasPrefix(e.Name(), ".") && strings.HasSuffix(e.Name(), ".part")
	})
}

// used returns the space that the folder's contents take, but for one file.
func (f *Folder) used(except string) (bytes int64) {
	fs.WalkDir(os.DirFS(f.Path), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." || filepath.Join(f.Path, name) == except {
			return nil // what cannot be read was not stored from here
		}
		bytes += entryBytes
		info, err := entry.Info()
		if err == nil && info.Mode().IsRegular() {
			bytes += info.Size()
		}
		return nil
	})
	return bytes
}

// Create implements link.Inbox.
func (f *Folder) Create(from, name string, size int64) (link.PartialFile, error) {
	home := f.senderPath(from)
	name = plainName(name)
	path := filepath.Join(home, "."+name+".part")
	p := &part{target: filepath.Join(home, name), space: f.Space, room: f.Space - f.used(path) - entryBytes}
	if max(size, 0) > p.room {
		return nil, p.full()
	}
	if err := os.MkdirAll(home, 0o777); err != nil {
		return nil, err
	}
	info, err := os.Lstat(home)
	if err != nil || !info.IsDir() {
		return nil, fmt.Errorf("%s is not a plain folder", home)
	}
	p.file, err = outfile.OpenAlone(path, 0o666)
	if err != nil {
		return nil, err
	}
	f.current = p
	return p, nil
}

// Ended implements link.Inbox. It keeps a part that a later transfer can use.
func (f *Folder) Ended(stats link.Stats, err error) {
	var path string
	switch p := f.current; {
	case p == nil:
	case err == nil:
		path = p.target
	default:
		size, _ := p.Seek(0, io.SeekEnd)
		useless := errors.Is(err, link.ErrHash) || errors.Is(err, link.ErrAltered) || errors.Is(err, link.ErrTooLarge)
		p.file.Close()
		if size == 0 || useless || stats.Size < 0 {
			os.Remove(p.file.Name())
		} else {
			path = p.file.Name()
		}
	}
	f.current = nil
	f.Report(path, stats, err)
}

// A part is a file that is arriving.
type part struct {
	file        *os.File
	target      string
	space, room int64 // of the folder, and left for this file
}

func (p *part) full() error {
	return fmt.Errorf("%w: the folder has %d of its %d bytes left", link.ErrTooLarge, max(p.room, 0), p.space)
}

func (p *part) Read(b []byte) (int, error)                   { return p.file.Read(b) }
func (p *part) Seek(offset int64, whence int) (int64, error) { return p.file.Seek(offset, whence) }
func (p *part) Truncate(size int64) error                    { return p.file.Truncate(size) }

func (p *part) Write(b []byte) (int, error) {
	place, err := p.Seek(0, io.SeekCurrent)
	if err != nil {
		return 0, err
	}
	if place+int64(len(b)) > p.room {
		return 0, p.full()
	}
	return p.file.Write(b)
}

// Close gives the file the first name that is free. If one that is taken has the same
// bytes, as when a confirmation was lost, that serves.
func (p *part) Close() error {
	if err := cmp.Or(p.file.Sync(), outfile.CheckNamed(p.file), p.file.Close()); err != nil {
		return err
	}
	wanted := p.target
	for n := 2; ; n++ {
		reserved, err := os.OpenFile(p.target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		switch {
		case err == nil:
			reserved.Close()
			return os.Rename(p.file.Name(), p.target)
		case !errors.Is(err, fs.ErrExist):
			return err
		case sameBytes(p.file.Name(), p.target):
			return os.Remove(p.file.Name())
		}
		extension := filepath.Ext(wanted)
		p.target = fmt.Sprintf("%s-%d%s", strings.TrimSuffix(wanted, extension), n, extension)
	}
}

func sameBytes(a, b string) bool {
	first, errA := os.Lstat(a)
	second, errB := os.Lstat(b)
	if errA != nil || errB != nil || !second.Mode().IsRegular() || first.Size() != second.Size() {
		return false
	}
	sum := sumOf(a)
	return sum != nil && bytes.Equal(sum, sumOf(b))
}

// sumOf returns the SHA-256 of a file, or nil if it cannot be read.
func sumOf(path string) []byte {
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return nil
	}
	return hash.Sum(nil)
}
