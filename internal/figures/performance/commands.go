//go:build peers

package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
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
	if err := c.Wait(); err != nil && !strings.Contains(messages.String(), "missing") && !strings.Contains(messages.String(), "nothing decoded") {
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

// best returns the quickest of some runs.
func (w workshop) best(cores int, line string) (best usage) {
	for i := range *rounds {
		if u := w.run(cores, line); i == 0 || u.seconds < best.seconds {
			best = u
		}
	}
	return best
}

// openWorkshop builds the command as pilotless. Defer close.
func openWorkshop() workshop {
	w := workshop(must(os.MkdirTemp("", "pilotless")))
	w.build("pilotless", "")
	return w
}

func (w workshop) close() { os.RemoveAll(string(w)) }

// prepare runs command lines that make captures.
func (w workshop) prepare(lines ...string) {
	for _, line := range lines {
		w.run(runtime.NumCPU(), "pilotless "+line)
	}
}

// message writes a file that fills about so many symbols. It returns the arguments
// with which tx sends it, and its true length in symbols.
func (w workshop) message(m *modem.Mode, bytes, symbols int) (args string, onAir float64) {
	const envelope = 3 // bytes that give a packet's place
	burst := m.Symbols(bytes + envelope)
	count := max(symbols/burst, 2)
	check(os.WriteFile(w.path(m.Name()), randomBytes(rand.New(rand.NewPCG(3, 0)), count*bytes), 0o666))
	return fmt.Sprintf("tx %s --mode %[1]s --packet %d", m.Name(), bytes), float64(count * burst)
}

// commandSpeed times the command, from its start to its exit, on bursts that follow
// each other without a gap.
func commandSpeed() {
	w := openWorkshop()
	defer w.close()
	w.build("noasm", "noasm")
	printHeadings("Work", "Cores", "Times real time", "Peak memory")
	var seconds float64
	measure := func(work string, cores int, line string) {
		if wanted(work) {
			u := w.best(cores, line)
			printRow(work, fmt.Sprint(cores), fmt.Sprintf("%.1f", seconds/u.seconds), fmt.Sprintf("%.0f MB", u.megabytes))
		}
	}

	tx, symbols := w.message(modeNamed("robust"), shortPacket, 1_600_000)
	seconds = symbols / baseband.SymbolRate
	w.prepare(tx+" --rate 20M --offset 3M -o 20M.cs8", tx+" --rate 8M --offset 1M -o 8M.cs8", tx+" -o clean.sigmf-meta",
		"channel clean.sigmf-meta -o weak.sigmf-meta --paths 0,1 --doppler 1e-3 --snr -0.6",
		"channel clean.sigmf-meta -o hopeless.sigmf-meta --snr -5.4")
	measure("`tx` at 20 Msps cs8", 1, "pilotless "+tx+" --rate 20M --offset 3M --format cs8 -o -")
	for cores := 1; cores <= 2; cores++ {
		measure("`rx` at 20 Msps cs8", cores, "pilotless rx 20M.cs8 --rate 20M --offset 3M")
	}
	measure("`rx` at 8 Msps cs8, pure Go", 1, "noasm rx 8M.cs8 --rate 8M --offset 1M")
	for cores := 1; cores <= 2; cores++ {
		measure("`rx` at 1 Msps, 2 dB above threshold on 2 paths at 1e-3", cores, "pilotless rx weak.sigmf-meta")
	}
	measure("`rx` at 1 Msps, payloads too weak to decode, full effort", 1, "pilotless rx hopeless.sigmf-meta")

	const rates = " --rate 8M --symbol-rate 2M"
	m := modeNamed("qam64-3.3")
	tx, symbols = w.message(m, longPacket, 3_000_000)
	seconds = symbols / 2e6
	w.prepare(tx+rates+" -o clean.cs16", "channel clean.cs16 -o faded.cs8 --paths 0,1 --doppler 1e-3 --snr 25"+rates)
	measure("`tx` at 8 Msps cs8 and 2M symbols/s, "+label(m), 1, "pilotless "+tx+rates+" --format cs8 -o -")
	measure("`rx` of the same, on 2 paths at 1e-3 and 25 dB", 1, "pilotless rx faded.cs8"+rates)
}

// everyMode times a build without assembly that listens for every usual width of audio, and
// finds the peak memory with the longest packets. Both are 1 dB above the mode's threshold.
func everyMode() {
	const margin = 1
	w := openWorkshop()
	defer w.close()
	w.build("noasm", "noasm")
	printHeadings("Mode", "Pure Go, audio at 48k on HF poor, times real time", "Peak memory on two cores, longest packets")
	for _, m := range modesNamed("robust", "weak", "mimo", "qpsk-0.3", "qam16-1.7", "qam64-3.3", "qam256-5.1") {
		if !wanted(label(m)) {
			continue
		}
		snr := func(bytes int, s scene) string {
			return fmt.Sprintf(" --snr %.1f", min(expected(m, bytes, s)+margin, highestSNR))
		}
		speed := "two antennas"
		if m.Shape().Antennas == 1 {
			const bytes = 512
			tx, symbols := w.message(m, bytes, 60*hfRate)
			w.prepare(tx+" --audio -o clean.wav", "channel clean.wav -o faded.wav --profile hf-poor"+snr(bytes, hfPoor))
			speed = fmt.Sprintf("%.0f", symbols/hfRate/w.run(1, "noasm rx faded.wav").seconds)
		}
		longest := modem.MaxPacket
		for m.Symbols(longest) > modem.MaxSymbols*9/10 {
			longest -= 512
		}
		tx, _ := w.message(m, longest, 500_000)
		w.prepare(tx+" -o clean.sigmf-meta", "channel clean.sigmf-meta -o faded.sigmf-meta --paths 0,1 --doppler 1e-3"+snr(longest, twoPaths))
		printRow(label(m), speed, fmt.Sprintf("%.0f MB", w.run(2, "pilotless rx faded.sigmf-meta").megabytes))
	}
}
