//go:build unix

package main

import (
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"
)

func TestHangUpEndsTheCommandInOrder(t *testing.T) {
	if signal.Ignored(syscall.SIGHUP) {
		// A child inherits an ignored signal, but not one that is handled.
		_, stop := signal.NotifyContext(t.Context(), syscall.SIGHUP)
		defer stop()
	}
	var log strings.Builder
	tx := exec.CommandContext(t.Context(), "pilotless", strings.Fields("tx --lines --format cs8 -o -")...)
	input, _ := tx.StdinPipe()
	output, _ := tx.StdoutPipe()
	tx.Stderr = &log
	if err := tx.Start(); err != nil {
		t.Fatal(err)
	}
	io.WriteString(input, "one\n")
	output.Read(make([]byte, 1)) // by now it handles signals
	tx.Process.Signal(syscall.SIGHUP)
	io.Copy(io.Discard, output)
	tx.Wait()
	if !tx.ProcessState.Exited() {
		t.Errorf("it ended by %v, and said %q", tx.ProcessState, &log)
	}
}

// Ctrl-C is how an endless probe ends, but not if its capture is then lost.
func TestInterruptionHidesNoOtherFailure(t *testing.T) {
	t.Chdir(t.TempDir())
	probe := exec.CommandContext(t.Context(), "pilotless", strings.Fields("probe --loop --modes robust --levels 0 -o p.cs8")...)
	stderr, _ := probe.StderrPipe()
	if err := probe.Start(); err != nil {
		t.Fatal(err)
	}
	stderr.Read(make([]byte, 1)) // by now its sink is open
	if err := os.Mkdir("p.cs8", 0o777); err != nil {
		t.Error(err)
	}
	probe.Process.Signal(os.Interrupt)
	log, _ := io.ReadAll(stderr)
	if probe.Wait() == nil || !strings.Contains(string(log), "cannot write p.cs8") {
		t.Errorf("it ended by %v, and said %q", probe.ProcessState, log)
	}
}
