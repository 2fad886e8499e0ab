package modem_test

import (
	"flag"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/internal/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/internal/synth"
)

var (
	bandPackets = flag.Int("bands", 0, "print the table of real bands, with so many packets in each cell")
	bandFaults  = flag.String("bands.faults", "", "a `regexp` for its rows")
	bandModes   = flag.String("bands.modes", "robust qpsk-0.4 qpsk-0.9 qam16-1.7", "its columns")
	bandBytes   = flag.Int("bands.bytes", 256, "the size of its packets")
	bandMargin  = flag.Float64("bands.margin", 10, "its SNR, in dB over each mode's threshold")
	bandEcho    = flag.Bool("bands.echo", false, "add a second path, 2 ms late and 6 dB down")
)

// sideband is an audio channel, as package synth makes its interference for.
var sideband = modem.Waveform{SampleRate: 3600, SymbolRate: 1800}

// A bandFault is what a real band or a real radio does. Levels are over our signal.
type bandFault struct {
	name string

	// Each of these may be nil.
	other    synth.Interferer
	dB       float64
	eachSent func(burst []complex64, random *rand.Rand) []complex64
	received func(x []complex64)

	echo bool // as -bands.echo adds
}

// bufferFault puts in or takes out up to 50 ms, anywhere in a burst.
func bufferFault(change func(x []complex64, at, samples int) []complex64) func([]complex64, *rand.Rand) []complex64 {
	return func(x []complex64, random *rand.Rand) []complex64 {
		samples := 1 + random.IntN(180)
		at := samples + random.IntN(len(x)-2*samples)
		dsp.Rotate(x[at:], x[at:], random.Float64(), 0) // the audio carrier slips too
		return change(x, at, samples)
	}
}

func settling(hertz, seconds float64) func([]complex64, *rand.Rand) []complex64 {
	return func(x []complex64, random *rand.Rand) []complex64 {
		synth.Settle(x, hertz*float64(1-2*random.IntN(2)), seconds)
		return x
	}
}

var bandTable = []bandFault{
	{name: "Nothing"},
	{name: "FT8, +20 dB", other: synth.FSK(-300, 6.25, 6.25, 8), dB: 20},
	{name: "RTTY, +20 dB", other: synth.FSK(115, 170, 45.45, 2), dB: 20},
	{name: "Morse, +20 dB", other: synth.Lines(230, 230, 1).Keyed(0.06), dB: 20},
	{name: "Twelve FT8 signals, +20 dB", other: synth.Crowd(-1100, 1100, 12), dB: 20},
	{name: "A fifth of the band, +20 dB", other: synth.Noise(-500, -140), dB: 20},
	{name: "The same, on and off", other: synth.Noise(-500, -140).Keyed(0.3), dB: 20},
	{name: "Buzz of 50 Hz, +10 dB", other: synth.Lines(-1200, 1200, 50.03), dB: 10},
	{name: "Buzz of 120 Hz, +10 dB", other: synth.Lines(-1170, 1200, 119.9), dB: 10},
	{name: "Sparks, +20 dB", other: synth.Sparks(100.1), dB: 20},
	{name: "Buffer of silence", eachSent: bufferFault(func(x []complex64, at, samples int) []complex64 {
		return slices.Insert(x, at, make([]complex64, samples)...)
	})},
	{name: "Buffer repeated", eachSent: bufferFault(func(x []complex64, at, samples int) []complex64 {
		return slices.Concat(x[:at], x[at-samples:])
	})},
	{name: "Buffer dropped", eachSent: bufferFault(func(x []complex64, at, samples int) []complex64 {
		return slices.Delete(x, at, at+samples)
	})},
	{name: "Carrier settles by 50 Hz", eachSent: settling(50, 0.2)},
	{name: "Carrier settles by 20 Hz", eachSent: settling(20, 0.2)},
	{name: "IQ imbalance, 2 dB and 10°", received: func(x []complex64) { synth.Unbalance(x, 2, 0.17, 0) }},
	{name: "Q late by a quarter symbol", received: func(x []complex64) { synth.Unbalance(x, 0, 0, 0.5) }},
}

// send returns the bursts that are heard of some packets of one mode, at an SNR in dB.
func (f bandFault) send(t testing.TB, sent []modem.Packet, snr float64) []modem.Burst {
	const pause, mostCFO = 1200, 40 // samples; Hz
	random := rand.New(rand.NewPCG(uint64(crc32.ChecksumIEEE([]byte(f.name+sent[0].Mode.Name()))), 29))
	var x []complex64
	for i, p := range sent {
		burst := transmit(t, sideband, 0, p)[0]
		symbols := float64(p.Mode.Symbols(len(p.Data)))
		if f.echo || *bandEcho {
			kernel.AddTimes(burst[7:], slices.Clone(burst[:len(burst)-7]), 0.3+0.4i)
		}
		kernel.Scale(burst, burst, float32(math.Sqrt(symbols/float64(kernel.Energy(burst)))))
		cfo := mostCFO * (2*random.Float64() - 1) * float64(min(i%4, 1))
		dsp.Rotate(burst, burst, random.Float64(), cfo/sideband.SampleRate)
		if f.eachSent != nil {
			burst = f.eachSent(burst, random)
		}
		x = append(x, make([]complex64, pause+random.IntN(pause))...)
		x = append(x, burst...)
	}
	x = append(x, make([]complex64, pause)...)
	synth.AddNoise(x, math.Pow(10, -snr/10), random.Uint64())
	if f.other != nil {
		f.other.Add(x, f.dB)
	}
	if f.received != nil {
		f.received(x)
	}
	return receive(t, modem.ReceiverConfig{Waveform: sideband}, [][]complex64{x})
}

// The hardest mode that must bear them stands for the rest, and robust for the word modes.
func TestPacketsDecodeOnRealBands(t *testing.T) {
	t.Parallel()
	for i, f := range bandTable[1:] {
		sizes := map[string]int{"qam16-1.7": 256}
		if i%3 == 0 {
			sizes["robust"] = 96
		}
		for name, size := range sizes {
			mode := modeNamed(t, name)
			sent := packets(mode, 2, size)
			n := lost(t, sent, f.send(t, sent, mode.Needs(modem.Conditions{Bytes: size})+10))
			if n > 0 {
				t.Errorf("%s: %d packets of %s lost", f.name, n, name)
			}
		}
	}
}

// Sparks blank a quarter of the samples, and an echo spreads each hole over other symbols.
func TestSparksAndAnEchoOnRealBands(t *testing.T) {
	t.Parallel()
	const bytes = 48
	f := bandFault{name: "Sparks, +20 dB", other: synth.Sparks(100.1), dB: 20, echo: true}
	mode := modeNamed(t, "qam16-1.7")
	sent := packets(mode, 8, bytes)
	n := lost(t, sent, f.send(t, sent, mode.Needs(modem.Conditions{Bytes: bytes})+10))
	if n > 1 {
		t.Errorf("%d of %d packets lost", n, len(sent))
	}
}

// A link sends the fastest mode whose threshold lies under the SNR that it was told. That must
// decode, and be far faster than the interference would leave it if it were noise.
func TestReportedSNRChoosesAModeThatDecodes(t *testing.T) {
	t.Parallel()
	const snr, margin, bytes = 30, 1, 400
	for _, f := range bandTable {
		if !strings.HasPrefix(f.name, "FT8") && !strings.HasPrefix(f.name, "A fifth") && !strings.HasPrefix(f.name, "Sparks") {
			continue
		}
		first := decoded(f.send(t, packets(modeNamed(t, "qpsk-0.9"), 1, 200), snr))
		if len(first) != 1 || first[0].Notched+first[0].Blanked == 0 {
			t.Fatalf("%s: heard %+v", f.name, first)
		}
		var fastest *modem.Mode
		for _, name := range strings.Fields("qam16-1.3 qam16-1.7 qam16-2.1 qam64-2.5 qam64-2.9 qam64-3.3 qam64-3.7 qam256-4.2 qam256-4.7") {
			if modeNamed(t, name).Needs(modem.Conditions{Bytes: bytes})+margin < first[0].SNR {
				fastest = modeNamed(t, name)
			}
		}
		if fastest == nil {
			t.Fatalf("%s: the SNR is only %.1f dB", f.name, first[0].SNR)
		}
		sent := packets(fastest, 2, bytes)
		if lost(t, sent, f.send(t, sent, snr)) > 0 {
			t.Errorf("%s: %s fails at a reported %.1f dB", f.name, fastest.Name(), first[0].SNR)
		}
	}
}

// This prints the manual's table:
//
//	go test ./modem -run TableOfRealBands -bands 20
func TestTableOfRealBands(t *testing.T) {
	if *bandPackets == 0 {
		return
	}
	names := strings.Fields(*bandModes)
	fmt.Printf("| Lost of %d | `%s` |\n|---|%s\n", *bandPackets, strings.Join(names, "` | `"), strings.Repeat("---|", len(names)))
	for _, f := range bandTable {
		if !regexp.MustCompile(*bandFaults).MatchString(f.name) {
			continue
		}
		fmt.Printf("| %s |", f.name)
		for _, name := range names {
			mode := modeNamed(t, name)
			sent := packets(mode, *bandPackets, *bandBytes)
			heard := f.send(t, sent, mode.Needs(modem.Conditions{Bytes: *bandBytes})+*bandMargin)
			fmt.Printf(" %d |", lost(t, sent, heard))
		}
		fmt.Println()
	}
}
