//go:build unix

package main

import (
	"bytes"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// shell runs a line in the present folder. A limit on the size of files stands in
// for a full disk.
func shell(t *testing.T, line string, wantStatus int) (stdout []byte) {
	t.Helper()
	var stderr strings.Builder
	c := exec.CommandContext(t.Context(), "sh", "-c", line)
	c.Stderr = &stderr
	stdout, _ = c.Output()
	if got := c.ProcessState.ExitCode(); got != wantStatus {
		t.Fatalf("%s: exit status %d, want %d\n%s", line, got, wantStatus, &stderr)
	}
	return stdout
}

func TestFullDisk(t *testing.T) {
	t.Chdir(t.TempDir())
	message := make([]byte, 8000)
	rand.NewChaCha8([32]byte{}).Read(message)
	os.WriteFile("message", message, 0o666)
	os.WriteFile("copy", []byte("older"), 0o666)
	shell(t, "pilotless tx message --mode qam16-1.7 --packet 500 -o a.sigmf-meta", 0)

	for _, name := range []string{"kept.sigmf-meta", "kept.cf32.gz"} {
		if got := shell(t, "ulimit -f 600; pilotless rx a --record "+name, 1); !bytes.Equal(got, message) {
			t.Errorf("%s: reception ended after %d bytes", name, len(got))
		}
		if got := shell(t, "pilotless rx --rate 1M "+name, 1); len(got) == 0 || !bytes.HasPrefix(message, got) {
			t.Errorf("%s gives %d bytes", name, len(got))
		}
	}

	shell(t, "ulimit -f 4; pilotless rx a -o copy", 1)
	older, _ := os.ReadFile("copy")
	part, _ := os.ReadFile("copy.incomplete")
	if string(older) != "older" || len(part) == 0 || !bytes.HasPrefix(message, part) {
		t.Errorf("the older file holds %d bytes, and the incomplete one %d", len(older), len(part))
	}
}
