package main

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func wantFile(t *testing.T, path string, want []byte) {
	t.Helper()
	if got, err := os.ReadFile(path); !bytes.Equal(got, want) {
		t.Errorf("%s has %d bytes, want %d: %v", path, len(got), len(want), err)
	}
}

func TestInboxServesPingsAndFilesUnderAKey(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot interrupt another process")
	}
	t.Parallel()
	folder, radio := t.TempDir(), " "+freeUDP(t)+" --rate 500k --turnaround 5ms --wait 2m"
	run := func(line string) linkEnd { return startEnd(t, folder, "pilotless "+line) }
	first, second := writeRandom(t, filepath.Join(folder, "first"), 3000), writeRandom(t, filepath.Join(folder, "second"), 10)
	run("key right").exits(0)
	run("key wrong").exits(0)
	inbox := run("recv --dir inbox --call N0BBB --key right --json" + radio)
	inbox.says("storing files in inbox, as N0BBB")

	ping := run("ping --call N0AAA --to n0bbb --count 1 --ack-timeout 2m" + radio)
	ping.says(`^1: n0bbb hears us at \d+\.\d dB, we hear it at \d+\.\d dB, round trip .*, could carry qam`)
	ping.exits(0)

	stranger := run("send first --call N0CCC --to N0BBB --key wrong" + radio)
	stranger.says("N0BBB has another key")
	stranger.exits(1)
	inbox.says("N0CCC has called with another key")

	send := run("send first second --call N0AAA/P --to N0BBB --key right --json" + radio)
	send.says(`^\{"ok":true,"call":"N0AAA/P","peer":"N0BBB","security":"encrypted","files":2,"bytes":3010,`)
	send.exits(0)
	inbox.Process.Signal(os.Interrupt)
	inbox.says(`^\{"stored":2,"bytes":3010,"failed":0,`)
	inbox.exits(0)
	wantFile(t, filepath.Join(folder, "inbox", "N0AAA_P", "first"), first)
	wantFile(t, filepath.Join(folder, "inbox", "N0AAA_P", "second"), second)
}

// In format version 1 a part is the start of the file and nothing else, named .FILE.part.
func TestStoredPartResumesAndHasOneOwner(t *testing.T) {
	t.Parallel()
	folder, radio := t.TempDir(), " "+freeUDP(t)+" --rate 500k --turnaround 5ms --timeout 2m"
	file := writeRandom(t, filepath.Join(folder, "file"), 5000)
	writeRandom(t, filepath.Join(folder, ".copy.part"), 4078)
	recv := startEnd(t, folder, "pilotless recv -o copy"+radio)
	recv.says("waiting for a sender")

	rival := startEnd(t, folder, "pilotless recv -o copy"+radio)
	rival.says("another recv is writing copy")
	rival.exits(1)

	send := startEnd(t, folder, "pilotless send file"+radio)
	send.says("resumed after 4078 bytes")
	send.exits(0)
	recv.exits(0)
	wantFile(t, filepath.Join(folder, "copy"), file)
}
