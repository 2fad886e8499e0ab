package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// sox is the independent reader and writer of audio here, and does it harm.
func TestAudioSurvivesSox(t *testing.T) {
	if _, err := exec.LookPath("sox"); err != nil && os.Getenv("CI") == "" {
		t.Skip("sox is not installed")
	}
	t.Parallel()
	folder, payload := t.TempDir(), []byte(readPage(t, "README.md")[:2000])
	if err := os.WriteFile(filepath.Join(folder, "payload"), payload, 0o600); err != nil {
		t.Fatal(err)
	}
	run := func(line string) []byte {
		var messages bytes.Buffer
		words := strings.Fields(line)
		c := exec.Command(words[0], words[1:]...)
		c.Dir, c.Stderr = folder, &messages
		out, err := c.Output()
		if err != nil {
			t.Errorf("%s: %v\n%s", line, err, &messages)
		}
		return out
	}
	run("pilotless tx payload --audio --mode qam64-3.3 --packet 1000 -o clean.wav")
	for _, c := range []struct{ file, effects, flags string }{
		{"resampled.wav", "rate 11025", ""},
		{"clock.wav", "speed 1.0003", ""},
		{"lower-sideband.wav", "synth sine fmod 3200 sinc -t 200 -3200", ""},
		{"lower-sideband-low.wav", "synth sine fmod 2800 sinc -t 200 -2800", ""},
		{"tilted.wav", "lowpass -1 300", ""},
		{"clipped.wav", "gain -n 3", ""},
		{"filtered.wav", "gain -6 sinc -M -t 100 300-2700", ""},
		{"left.wav", "remix 1 0", "--audio"},
		{"right.wav", "remix 0 1", "--track 2"},
		{"bytes.u8", "rate 8000", "--format u8 --rate 8k"},
	} {
		run("sox -R clean.wav " + c.file + " " + c.effects)
		if !bytes.Equal(run("pilotless rx "+c.file+" "+c.flags), payload) {
			t.Errorf("%s does not decode", c.file)
		}
	}
}
