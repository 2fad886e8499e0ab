//go:build peers

package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
)

// A workshop is a folder that holds builds of the command, and their captures.
type workshop string

func (w workshop) path(name string) string { return filepath.Join(string(w), name) }

func (w workshop) build(name, tags string) {
	c := exec.Command("go", "build", "-tags", tags, "-o", w.path(name), "./cmd/pilotless")
	c.Stderr = os.Stderr
	check(c.Run())
}

// A usage is what one run of a command took.
type usage struct {
	seconds, megabytes float64
}

// run runs a command line that may lose packets, but must not fail otherwise.
func (w workshop) run(cores int, line string) usage {
	args := strings.Fields(line)
	var messages bytes.Buffer
	c := exec.Command(w.path(args[0]), args[1:]...)
	c.Dir, c.Stderr, c.Env = string(w), &messages, append(os.Environ(), fmt.Sprint("GOMAXPROCS=", cores))
	began := time.Now()
	check(c.Start())
	peak := make(chan float64)
	go func() { peak <- peakMemory(c.Process.Pid) }()
	if err := c.Wait(); err != nil && !strings.Contains(messages.String(), "missing") && !strings.Contains(messages.String(), "headers read") {
		panic(fmt.Sprintf("%s: %v\n%s", line, err, &messages))
	}
	return usage{time.Since(began).Seconds(), <-peak}
}

// peakMemory follows a Linux process to its end, and returns its peak resident
// megabytes. getrusage would count this program's memory too, from before the exec.
func peakMemory(pid int) float64 {
	for kilobytes := 0.0; ; time.Sleep(10 * time.Millisecond) {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
		_, rest, alive := strings.Cut(string(status), "VmHWM:")
		if !alive {
			return kilobytes * 1024 / 1e6
		}
		must(fmt.Sscan(rest, &kilobytes))
	}
}

// best returns the quickest of seven runs.
func (w workshop) best(cores int, line string) (best usage) {
	for i := range 7 {
		if u := w.run(cores, line); i == 0 || u.seconds < best.seconds {
			best = u
		}
	}
	return best
}

// commandSpeed times the command, from its start to its exit, on robust bursts
// that follow each other without a gap.
func commandSpeed() {
	w := workshop(must(os.MkdirTemp("", "pilotless")))
	defer os.RemoveAll(string(w))
	w.build("pilotless", "")
	w.build("noasm", "noasm")

	const packets = 300
	check(os.WriteFile(w.path("message"), randomBytes(0, packets*packetBytes), 0o666))
	onAir := packets * float64(modem.Modes()[0].Symbols(packetBytes+3)) / narrow.SymbolRate
	for _, line := range []string{
		"tx message --rate 20M --offset 3M -o 20M.cs8",
		"tx message --rate 8M --offset 1M -o 8M.cs8",
		"tx message -o clean.sigmf-meta",
		"channel clean.sigmf-meta -o weak.sigmf-meta --paths 0,1 --doppler 1e-3 --snr -0.6",
		"channel clean.sigmf-meta -o hopeless.sigmf-meta --snr -5.4",
	} {
		w.run(2, "pilotless "+line)
	}

	printHeadings("Work", "Cores", "Times real time", "Peak memory")
	for _, job := range []struct {
		work  string
		cores int
		line  string
	}{
		{"`tx` at 20 Msps cs8", 1, "pilotless tx message --rate 20M --offset 3M --format cs8 -o -"},
		{"`rx` at 20 Msps cs8", 1, "pilotless rx 20M.cs8 --rate 20M --offset 3M"},
		{"The same", 2, "pilotless rx 20M.cs8 --rate 20M --offset 3M"},
		{"`rx` at 8 Msps cs8, pure Go", 1, "noasm rx 8M.cs8 --rate 8M --offset 1M"},
		{"`rx` at 1 Msps, 2 dB above threshold on 2 paths at 1e-3", 1, "pilotless rx weak.sigmf-meta"},
		{"The same", 2, "pilotless rx weak.sigmf-meta"},
		{"`rx` at 1 Msps, payloads too weak to decode, full effort", 1, "pilotless rx hopeless.sigmf-meta"},
	} {
		u := w.best(job.cores, job.line)
		printRow(job.work, fmt.Sprint(job.cores), fmt.Sprintf("%.1f", onAir/u.seconds), fmt.Sprintf("%.0f MB", u.megabytes))
	}
}
