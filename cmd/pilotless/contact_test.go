package main

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

// The manual's first contact runs as written, but that a socket stands in for the sound card.
func TestFirstContact(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot interrupt another process")
	}
	t.Parallel()
	page := readPage(t, "docs/station.md")
	settings := regexp.MustCompile("(?s)```toml\n(.*?)```").FindStringSubmatch(page)[1]
	settings = strings.NewReplacer("audio:USB", freeUDP(t), "8080", "0").Replace(settings)
	commands := regexp.MustCompile(`(?m)^    (pilotless .*)`).FindAllString(page, -1)
	if len(commands) != 3 {
		t.Fatalf("the commands are %q", commands)
	}
	folder := t.TempDir()
	for _, call := range []string{"N0AAA", "N0BBB"} {
		if err := os.WriteFile(filepath.Join(folder, call), []byte(strings.Replace(settings, "N0AAA", call, 1)), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	file := writeRandom(t, filepath.Join(folder, "README.md"), 1000)

	recv := startEnd(t, folder, commands[0]+" --config N0BBB")
	recv.says(`live page: http://127\.0\.0\.1:`)
	recv.says("storing files")
	ping := startEnd(t, folder, commands[1]+" --config N0AAA --count 1")
	ping.says("N0BBB hears us")
	ping.exits(0)
	send := startEnd(t, folder, commands[2]+" --config N0AAA")
	send.says("the receiver has confirmed")
	send.exits(0)
	recv.Process.Signal(os.Interrupt)
	recv.exits(0)
	if got, err := os.ReadFile(filepath.Join(folder, "inbox/N0AAA/README.md")); !bytes.Equal(got, file) {
		t.Errorf("the copy differs: %d bytes, %v", len(got), err)
	}
}
