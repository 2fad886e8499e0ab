package main

import (
	"io"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// Each piece must come out of rx while tx still waits for the next.
func TestPipesDoNotWaitForMoreInput(t *testing.T) {
	for flags, pieces := range map[string][]string{
		"--lines":    {"one\n", "two\nthree\n"},
		"--packet 4": {"full", "and full"},
		"--lines --format cf32 --rate 1M --bandwidth 100k --offset 200k|--all --format cf32": {"one\n", "two\nthree\n"},
	} {
		t.Run(flags, func(t *testing.T) {
			t.Parallel()
			txFlags, rxFlags, _ := strings.Cut(flags, "|")
			tx := exec.CommandContext(t.Context(), "pilotless", strings.Fields("tx --format cs8 -o - "+txFlags)...)
			rx := exec.CommandContext(t.Context(), "pilotless", strings.Fields("rx - --format cs8 --rate 1M "+rxFlags)...)
			input, _ := tx.StdinPipe()
			rx.Stdin, _ = tx.StdoutPipe()
			output, _ := rx.StdoutPipe()
			for _, c := range []*exec.Cmd{tx, rx} {
				if err := c.Start(); err != nil {
					t.Fatal(err)
				}
			}
			defer time.AfterFunc(time.Minute, func() { rx.Process.Kill() }).Stop()
			for _, piece := range pieces {
				io.WriteString(input, piece)
				got := make([]byte, len(piece))
				if n, err := io.ReadFull(output, got); string(got) != piece {
					t.Fatalf("sent %q and got %q: %v", piece, got[:n], err)
				}
			}
			input.Close()
			if rest, _ := io.ReadAll(output); len(rest) > 0 {
				t.Errorf("then came %q", rest)
			}
			if txErr, rxErr := tx.Wait(), rx.Wait(); txErr != nil || rxErr != nil {
				t.Errorf("tx ended with %v and rx with %v", txErr, rxErr)
			}
		})
	}
}
