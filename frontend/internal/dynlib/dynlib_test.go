package dynlib

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
)

func TestMissingLibrarySaysWhatToDo(t *testing.T) {
	_, err := Open(Spec{
		Name:    "libabsent",
		Files:   map[string][]string{runtime.GOOS: {"libpilotless-absent.so"}},
		Install: map[string]string{runtime.GOOS: "install absent"},
	})
	want := "libabsent is not installed: install absent"
	if errLeftOut != nil {
		want = "build without the noradio tag"
	}
	if !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}
