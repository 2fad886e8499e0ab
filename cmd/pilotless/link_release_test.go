package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// firstRelease is the commit whose send and recv must go on working with ours.
const firstRelease = "9505684"

// buildFirstRelease builds the command from the repository's history.
func buildFirstRelease(t *testing.T) (program string) {
	if os.Getenv("CI") == "" {
		t.Skip("it builds an old commit: set CI to run it")
	}
	folder := t.TempDir()
	script := `git -C ../.. archive "$1" | tar -x -C "$2" && cd "$2" && go build -o released ./cmd/pilotless`
	if out, err := exec.CommandContext(t.Context(), "sh", "-c", script, "sh", firstRelease, folder).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return filepath.Join(folder, "released")
}

func TestLinkWorksWithTheFirstRelease(t *testing.T) {
	t.Parallel()
	released := buildFirstRelease(t)
	for name, ends := range map[string][2]string{
		"to it":   {"pilotless send", released + " recv"},
		"from it": {released + " send", "pilotless recv"},
	} {
		t.Run(name, func(t *testing.T) {
			folder, radio := t.TempDir(), freeUDP(t)+" --symbol-rate 1M --rate 2M --timeout 2m"
			file := writeRandom(t, filepath.Join(folder, "file"), 100_000)
			os.WriteFile(filepath.Join(folder, ".copy.part"), file[:1000], 0o600) // which the old sender cannot skip
			recv := startEnd(t, folder, ends[1]+" -o copy "+radio)
			recv.says("waiting for a sender")
			send := startEnd(t, folder, ends[0]+" file "+radio)
			send.says("delivered 100000 bytes .* last in mode fast")
			send.exits(0)
			recv.says("the SHA-256 matches")
			recv.exits(0)
			if got, err := os.ReadFile(filepath.Join(folder, "copy")); !bytes.Equal(got, file) {
				t.Errorf("the copy differs: %d bytes, %v", len(got), err)
			}
		})
	}
}
