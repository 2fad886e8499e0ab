package outfile

import (
	"errors"
	"io"
	"os"
	"runtime"
	"strings"
	"testing"
)

func TestOldFileStaysUntilClose(t *testing.T) {
	t.Chdir(t.TempDir())
	os.WriteFile("x", []byte("old"), 0o600)
	expect := func(want string) {
		t.Helper()
		if got, _ := os.ReadFile("x"); string(got) != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	for _, keep := range []bool{false, true} {
		f, err := Create(t.Context(), "x")
		if err != nil {
			t.Fatal(err)
		}
		io.WriteString(f, "new")
		expect("old")
		if keep {
			err = f.Close()
		}
		f.Abort()
		if left, _ := os.ReadDir("."); err != nil || len(left) != 1 {
			t.Errorf("error %v, files %v", err, left)
		}
	}
	expect("new")
	if info, _ := os.Stat("x"); runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the permissions became %v", info.Mode())
	}
}

func TestClosedPipe(t *testing.T) {
	r, w, _ := os.Pipe()
	r.Close()
	defer func(old *os.File) { os.Stdout = old; w.Close() }(os.Stdout)
	os.Stdout = w
	f, err := Create(t.Context(), "-")
	if err != nil {
		t.Fatal(err)
	}
	if _, err = io.WriteString(f, "x"); err == nil || !strings.Contains(err.Error(), "standard output") || !errors.Is(f.Close(), err) {
		t.Errorf("got %v", err)
	}
}
