package folder

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

func newFolder(t *testing.T, space int64) *Folder {
	return &Folder{Path: t.TempDir(), Space: space, Report: func(string, link.Stats, error) {}}
}

// store passes a file through a folder as the link does. A fault ends it before its Close.
func store(f *Folder, from, name, text string, fault error) error {
	stats := link.Stats{Size: int64(len(text))}
	part, err := f.Create(from, name, -1)
	if err == nil {
		part.Truncate(0)
		_, err = io.WriteString(part, text)
	}
	if err == nil {
		err = fault
	}
	if err == nil {
		err = part.Close()
	}
	f.Ended(stats, err)
	return err
}

// contents returns the regular files under a path, by their names from there.
func contents(t *testing.T, path string) map[string]string {
	files := map[string]string{}
	err := fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(path, name))
		files[name] = string(data)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func wantContents(t *testing.T, path string, want map[string]string) {
	t.Helper()
	if got := contents(t, path); !maps.Equal(got, want) {
		t.Errorf("the folder holds %.20q, want %q", got, want)
	}
}

var hostileNames = map[string]string{
	"notes.txt": "notes.txt", "Grüße 1.txt": "Grüße 1.txt", "": "unnamed", "..": "unnamed", "../../up": "up", `C:\boot.ini`: "boot.ini",
	".profile": "_.profile", "-rf": "_-rf", "nul.txt": "_nul.txt", "a\x1b[2J\n": "a_[2J_", "bad\xff": "bad_", "gpj.\u202eexe": "gpj._exe",
}

func TestNamesFromTheAirArePlain(t *testing.T) {
	for name, want := range hostileNames {
		if got := plainName(name); got != want {
			t.Errorf("%q becomes %q, want %q", name, got, want)
		}
	}
}

func FuzzName(f *testing.F) {
	for name := range hostileNames {
		f.Add(name)
	}
	f.Add(strings.Repeat("é", 200))
	f.Fuzz(func(t *testing.T, name string) {
		plain := plainName(name)
		if !filepath.IsLocal(plain) || filepath.Base(plain) != plain || plain[0] == '.' || len(plain) > 240 {
			t.Errorf("%q becomes %q", name, plain)
		}
	})
}

func TestNothingIsReplacedOrStoredTwice(t *testing.T) {
	f := newFolder(t, 1e6)
	for _, text := range []string{"first", "second", "first", "second", "third"} {
		store(f, "n0aaa/p", "log.txt", text, nil)
	}
	store(f, "..", "log.txt", "other", nil)
	wantContents(t, f.Path, map[string]string{"N0AAA_P/log.txt": "first", "N0AAA_P/log-2.txt": "second", "N0AAA_P/log-3.txt": "third", "unnamed/log.txt": "other"})
}

func TestOnlyAUsefulPartIsKept(t *testing.T) {
	f := newFolder(t, 1e6)
	store(f, "A", "cut", "start", link.ErrTimeout)
	store(f, "B", "wrong", "start", link.ErrHash)
	wantContents(t, f.Path, map[string]string{"A/.cut.part": "start"})
	if !f.Holds("a") || f.Holds("B") {
		t.Errorf("it holds a part from A: %v; from B: %v", f.Holds("a"), f.Holds("B"))
	}
}

func TestSpaceIsLimited(t *testing.T) {
	f := newFolder(t, 5*entryBytes)
	if _, err := f.Create("A", "announced", f.Space); !errors.Is(err, link.ErrTooLarge) {
		t.Errorf("a file as large as the folder gives %v", err)
	}
	if err := store(f, "A", "unannounced", strings.Repeat("x", 5*entryBytes), nil); !errors.Is(err, link.ErrTooLarge) {
		t.Errorf("the same without its size gives %v", err)
	}
	for _, name := range strings.Fields("a b c d e f g") {
		store(f, "A", name, "", nil)
	}
	wantContents(t, f.Path, map[string]string{"A/a": "", "A/b": "", "A/c": "", "A/d": ""})
}

func TestLinksLeadNowhere(t *testing.T) {
	f, outside := newFolder(t, 1e6), t.TempDir()
	store(f, "B", "first", "", nil)
	target := filepath.Join(outside, "target")
	os.WriteFile(target, []byte("safe"), 0o666)
	for name, to := range map[string]string{"A": outside, "B/.part.part": target, "B/whole": target} {
		if err := os.Symlink(to, filepath.Join(f.Path, name)); err != nil {
			t.Skip(err) // Windows needs a privilege
		}
	}
	store(f, "A", "new", "data", nil)
	store(f, "B", "part", "data", nil)
	store(f, "B", "whole", "data", nil)
	wantContents(t, outside, map[string]string{"target": "safe"})
	wantContents(t, f.Path, map[string]string{"B/first": "", "B/whole-2": "data"})
}
