//go:build peers

package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/figures/staircase"
	"github.com/pilotless-sdr/pilotless/modem"
)

// The comparison with FT8 is made in WSJT-X's terms: 15 s of sound at 12000 samples/s.
const (
	slotRate    = 12000
	slotSamples = 15 * slotRate
	slotCarrier = 1500 // Hz
	slotSearch  = 200  // Hz each way
)

// A beacon sends one short message in each slot.
type beacon struct {
	name  string
	bits  int
	drift float64 // Hz/s, up or down

	// send returns a burst of a random message as an analytic signal, and a function
	// that reports whether a slot of sound yields that message.
	send func(random *rand.Rand, folder string) (burst []complex64, heardIn func(sound []int16) bool)
}

// compareBrief prints the Eb/N0 at peak power for 10% loss, beside FT8's.
func compareBrief() {
	beacons := []beacon{
		{name: "`brief`", bits: 80, send: sendBrief},
		{name: "`brief`, drifting 1 Hz/s", bits: 80, drift: 1, send: sendBrief},
		{name: "FT8", bits: 77, send: sendFT8},
	}
	t := newTable("Modem", "Noise", "HF moderate", "HF poor", "HF flutter")
	for _, b := range beacons {
		var cells []cell
		for _, profile := range []string{"", "hf-moderate", "hf-poor", "hf-flutter"} {
			cells = append(cells, func() string { return decibels(b.threshold(profile)) })
		}
		t.add(b.name, cells...)
	}
	t.print()
}

// threshold returns the Eb/N0 in dB for 10% loss on a profile, or in noise alone.
func (b beacon) threshold(profile string) float64 {
	const start = 8 // dB
	return memory.get(fmt.Sprintf("%s, %q, %d slots", b.name, profile, *packets), func() float64 {
		folder := must(os.MkdirTemp("", "slots"))
		defer os.RemoveAll(folder)
		random := rand.New(rand.NewPCG(1, 2))
		return staircase.Threshold(start, highestSNR, *packets, func(ebN0 float64) bool {
			burst, heardIn := b.send(random, folder)
			return heardIn(b.slot(random, burst, profile, ebN0))
		})
	})
}

// slot returns the sound of a burst at a random time and carrier. The channel has
// unit power over all slots, and no slot is scaled to it.
func (b beacon) slot(random *rand.Rand, burst []complex64, profile string, ebN0 float64) []int16 {
	var c channel.Config
	if profile != "" {
		c = must(channel.ProfileNamed(profile)).Config(slotRate)
	}
	peak := 0.0
	for _, v := range burst {
		peak = max(peak, cmplx.Abs(complex128(v)))
	}
	// Taking the real part halves the signal's power, and keeps the noise's density.
	c.Noise = peak * peak / 2 * float64(len(burst)) / float64(b.bits) / math.Pow(10, ebN0/10)
	c.CFO = slotSearch * (2*random.Float64() - 1) / slotRate
	c.Drift = math.Copysign(b.drift, -c.CFO) / (slotRate * slotRate)
	c.Seed = random.Uint64()
	x := make([]complex64, slotSamples)
	copy(x[random.IntN(slotRate):], burst)
	y := through(c, x)[:slotSamples]
	return realParts(y, audioLevel/math.Sqrt(energy(y)/2/slotSamples))
}

func sendBrief(random *rand.Rand, _ string) ([]complex64, func([]int16) bool) {
	w := modem.Waveform{SampleRate: slotRate, Bandwidth: 100, Offset: slotCarrier}
	data := randomBytes(random, 10)
	var burst modem.Buffer
	check(must(modem.NewTransmitter(&burst, w)).Send(modem.Packet{Mode: modem.Brief, Data: data}))
	return burst.Samples[0], func(sound []int16) bool {
		rx := must(modem.NewReceiver(modem.ReceiverConfig{Waveform: w, MaxCFO: slotSearch}))
		return slices.ContainsFunc(payloads(decode(rx, analytic(fromSound(sound)))), func(got []byte) bool { return bytes.Equal(got, data) })
	}
}

// sendFT8 takes a clean signal from ft8sim, whose own fading scales every trial to
// the same power and has half the standard spread. The message has random call
// signs, since jt9 guesses at CQ and at those of its example.
func sendFT8(random *rand.Rand, folder string) ([]complex64, func([]int16) bool) {
	const (
		name        = "000000_000001.wav"
		headerBytes = 44
		first       = slotRate / 2 // the sample at which ft8sim starts the signal
		length      = 79 * 1920
	)
	message := fmt.Sprintf("%s %s FN%02d", randomCall(random), randomCall(random), random.IntN(100))
	runIn(folder, "ft8sim", message, fmt.Sprint(slotCarrier), "0", "0", "0", "1", "99")
	path := filepath.Join(folder, name)
	file := must(os.ReadFile(path))
	clean := make([]int16, slotSamples)
	must(binary.Decode(file[headerBytes:], binary.LittleEndian, clean))
	return analytic(fromSound(clean))[first:][:length], func(sound []int16) bool {
		must(binary.Encode(file[headerBytes:], binary.LittleEndian, sound))
		check(os.WriteFile(path, file, 0o666))
		const slack = 10 // Hz
		low, high := fmt.Sprint(slotCarrier-slotSearch-slack), fmt.Sprint(slotCarrier+slotSearch+slack)
		return strings.Contains(runIn(folder, "jt9", "-8", "-d", "3", "-w", "0", "-L", low, "-H", high, name), message)
	}
}

func randomCall(random *rand.Rand) string {
	letter := func() rune { return 'A' + random.Int32N(26) }
	return fmt.Sprintf("W%d%c%c%c", random.IntN(9), letter(), letter(), letter())
}

// runIn runs a program of WSJT-X in a folder, where it leaves its files, and returns its output.
func runIn(folder, program string, args ...string) string {
	command := exec.Command(program, args...)
	command.Dir = folder
	return string(must(command.Output()))
}
