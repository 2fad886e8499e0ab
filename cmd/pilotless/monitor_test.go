package main

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestMonitorFollowsAPrivateTransfer(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot send Ctrl-C to one process")
	}
	t.Parallel()
	folder, radio := t.TempDir(), freeUDP(t)+" --symbol-rate 100k --rate 200k"
	file := writeRandom(t, filepath.Join(folder, "notes"), 5000)
	startEnd(t, folder, "pilotless key k").exits(0)
	live := startEnd(t, folder, "pilotless monitor -o timeline.png --dir locked "+radio)
	live.says("symbols/s")
	recv := startEnd(t, folder, "pilotless recv -o copy --call N0BBB --key k --record own "+radio)
	startEnd(t, folder, "pilotless send notes --call N0AAA --to N0BBB --key k "+radio).exits(0)
	recv.exits(0)
	live.says(`N0BBB>N0AAA +answer .*\(private\)`)
	live.says(` bye `)
	live.Process.Signal(os.Interrupt)
	live.says("2 stations heard")
	live.exits(0)
	if stored, _ := os.ReadDir(filepath.Join(folder, "locked")); len(stored) > 0 {
		t.Errorf("without the key it has stored %v", stored)
	}
	if picture, err := os.ReadFile(filepath.Join(folder, "timeline.png")); !bytes.HasPrefix(picture, []byte("\x89PNG")) {
		t.Errorf("no picture: %v", err)
	}

	startEnd(t, folder, "pilotless rx own.sigmf-meta").says("run: pilotless monitor own.sigmf-meta")
	startEnd(t, folder, "pilotless inspect own.sigmf-meta").says("pilotless monitor own.sigmf-meta")
	startEnd(t, folder, "pilotless monitor own.sigmf-meta --key k --dir heard").exits(0)
	if got, err := os.ReadFile(filepath.Join(folder, "heard", "N0AAA", "unnamed")); !bytes.Equal(got, file) {
		t.Errorf("%d bytes were stored: %v", len(got), err)
	}
}

func TestAnInterruptedProbeAnnouncesItsEnd(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot send Ctrl-C to one process")
	}
	t.Parallel()
	folder, radio := t.TempDir(), freeUDP(t)+" --symbol-rate 20k --rate 40k"
	measure := startEnd(t, folder, "pilotless measure "+radio)
	measure.says("symbols/s")
	probe := startEnd(t, folder, "pilotless probe --loop --modes fast --levels 0 -o "+radio)
	probe.says("round after round")
	probe.Process.Signal(os.Interrupt)
	probe.exits(0)
	measure.exits(0) // by itself
}

func TestAnInterruptedSenderEndsWithItsCallSign(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot send Ctrl-C to one process")
	}
	t.Parallel()
	folder, radio := t.TempDir(), freeUDP(t)+" --symbol-rate 20k --rate 40k"
	monitor := startEnd(t, folder, "pilotless monitor "+radio)
	monitor.says("symbols/s")
	writeRandom(t, filepath.Join(folder, "notes"), 50_000)
	tx := startEnd(t, folder, "pilotless tx notes --mode fast --packet 128 --call N0AAA -o "+radio)
	monitor.says(" fast ")
	tx.Process.Signal(os.Interrupt)
	monitor.says("N0AAA +ident")
	tx.exits(1)
}
