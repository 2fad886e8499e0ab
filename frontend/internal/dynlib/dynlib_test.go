package dynlib

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestMissingLibrarySaysWhatToDo(t *testing.T) {
	_, err := Open(Spec{
		Fits32Bits: true,
		Name:       "libabsent",
		Files:      map[string][]string{runtime.GOOS: {"libpilotless-absent.so"}},
		Install:    map[string]string{runtime.GOOS: "install absent"},
	})
	want := "libabsent is not installed: install absent"
	if errLeftOut != nil {
		want = "build without the noradio tag"
	}
	if !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestBrokenLibraryIsNotCalledMissing(t *testing.T) {
	broken := filepath.Join(t.TempDir(), "libbroken.so")
	if err := os.WriteFile(broken, []byte("no library"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := Open(Spec{Name: "libbroken", Fits32Bits: true, Files: map[string][]string{runtime.GOOS: {"libpilotless-absent.so", broken}}})
	if errLeftOut == nil && runtime.GOOS != "darwin" && !strings.Contains(fmt.Sprint(err), "is installed but cannot be loaded") {
		t.Errorf("got %v", err)
	}
}
