package outfile

import (
	"io"
	"os"
	"testing"
)

func resumed(t *testing.T, path string) (Partial, error) {
	f, err := Create(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Abort)
	p, err := f.Resume()
	if err != nil {
		f.Abort()
	}
	return p, err
}

func TestPartialIsFoundAgain(t *testing.T) {
	t.Chdir(t.TempDir())
	first, err := resumed(t, "out")
	if err != nil {
		t.Fatal(err)
	}
	io.WriteString(first, "begun")
	if _, err := resumed(t, "out"); err == nil {
		t.Error("two outputs share one file")
	}
	if n := first.Keep(); n != 5 {
		t.Errorf("%d bytes were kept, want 5", n)
	}
	second, err := resumed(t, "out")
	if err != nil {
		t.Fatal(err)
	}
	io.ReadAll(second)
	io.WriteString(second, ", finished")
	if err := second.Close(); err != nil {
		t.Fatal(err)
	}
	empty, _ := resumed(t, "other")
	empty.Keep()
	files, _ := os.ReadDir(".")
	if got, _ := os.ReadFile("out"); string(got) != "begun, finished" || len(files) != 1 {
		t.Errorf("the output is %q, and the folder holds %v", got, files)
	}
}

func TestPartialIsNeverALink(t *testing.T) {
	t.Chdir(t.TempDir())
	os.WriteFile("precious", []byte("mine"), 0o666)
	if err := os.Symlink("precious", ".out.part"); err != nil {
		t.Skip(err)
	}
	if _, err := resumed(t, "out"); err == nil {
		t.Error("the output would write through a link")
	}
}
