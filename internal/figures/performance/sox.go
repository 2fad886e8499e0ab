//go:build peers

package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
)

const soxPackets = 10

// soxFaults are effects of sox. Where the level could rise, "gain -6" makes room.
var soxFaults = []struct{ name, effects string }{
	{"None", ""},
	{"Resampled to 44.1k", "rate 44100"},
	{"Resampled to 8k", "rate 8000"},
	{"Clock 300 ppm fast", "speed 1.0003"},
	{"Clock 300 ppm slow", "speed 0.9997"},
	{"Mirrored, and 200 Hz off tune", "synth sine fmod 3200 sinc -t 200 -3200"},
	{"FM's pre-emphasis alone", "highpass -1 3000"},
	{"FM's de-emphasis alone", "lowpass -1 300"},
	{"Peaks clipped by 3 dB", "gain -n 3"},
	{"Peaks clipped by 6 dB", "gain -n 6"},
	{"Pre-emphasis, 3 dB of clipping, de-emphasis", "highpass -1 3000 gain -n 3 lowpass -1 300"},
	{"Steep filter, minimum phase", "gain -6 sinc -M -t 100 300-2700"},
	{"Steep filter, 400 to 2500 Hz", "gain -6 sinc -M -t 100 400-2500"},
}

// survivors prints the fastest of some modes that loses no packet to each fault.
func survivors() {
	w := openWorkshop()
	defer w.close()
	payload := randomBytes(rand.New(rand.NewPCG(1, 0)), soxPackets*longPacket)
	check(os.WriteFile(w.path("payload"), payload, 0o600))
	modes := modesNamed("qam1024-6.8-steady", "qam256-5.1", "qam256-4.6", "qam256-4.0", "qam64-3.3", "qam64-2.5", "qam16-1.7", "qpsk-0.9")

	run := func(program, args string) *exec.Cmd {
		c := exec.Command(program, strings.Fields(args)...)
		c.Dir = string(w)
		return c
	}
	printHeadings("Fault", "sox effects", "Fastest mode", "Bit/s")
	for _, fault := range soxFaults {
		if !wanted(fault.name) {
			continue
		}
		name, speed := "none", ""
		for _, m := range modes {
			w.run(1, fmt.Sprintf("pilotless tx payload --audio -o clean.wav --packet %d --mode %s", longPacket, m.Name()))
			check(run("sox", "-R clean.wav harmed.wav pad 0.5 0.5 "+fault.effects).Run())
			if got, _ := run(w.path("pilotless"), "rx harmed.wav --bandwidth 2400").Output(); bytes.Equal(got, payload) {
				name, speed = "`"+m.Name()+"`", fmt.Sprintf("%.0f", voiceBand.BitRate(m, longPacket))
				break
			}
		}
		printRow(fault.name, strings.TrimPrefix("`"+fault.effects+"`", "``"), name, speed)
	}
}
