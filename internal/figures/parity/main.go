// Parity measures the airtime in which a file of 100 packets crosses a slowly fading
// channel, with parity and with plain repeats. From the top of the project:
//
//	go run ./internal/figures/parity [FLAGS]
package main

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/internal/assembly"
	"github.com/pilotless-sdr/pilotless/internal/signaltest"
	"github.com/pilotless-sdr/pilotless/modem"
)

const packets, packetBytes, mostCopies = 100, 128, 20

var (
	trials  = flag.Int("trials", 20, "files for each scheme")
	margin  = flag.Float64("margin", 5, "dB by which the mean SNR lies over the mode's threshold")
	large   = flag.Int64("large", 0, "instead, send one file of so many `bytes` past the modem")
	doppler = flag.Float64("doppler", 2e-5, "fd·Ts of one Rayleigh path")
)

func main() {
	flag.Parse()
	if *large > 0 {
		sendLarge(*large)
		return
	}
	fmt.Println("| Sent with | Airtime for half the files | For nine in ten | Bursts lost |\n|---|---|---|---|")
	for _, scheme := range []struct {
		name   string
		parity int
	}{{"repeats", 0}, {"parity", 50}} {
		var airtimes []float64
		var lost float64
		for trial := range *trials {
			airtime, loss := send(scheme.parity, uint64(trial+1))
			airtimes = append(airtimes, airtime)
			lost += loss / float64(*trials)
		}
		slices.Sort(airtimes)
		fmt.Printf("| %s | %.2f | %.2f | %.0f%% |\n", scheme.name, airtimes[(*trials-1)/2], airtimes[(9**trials-1)/10], 100*lost)
	}
}

// send broadcasts a file until it is whole. It returns the airtime, in units of that of a
// plain stream, and the share of the bursts that were lost.
func send(parity int, seed uint64) (airtime, loss float64) {
	w := modem.Waveform{SampleRate: 2, SymbolRate: 1}
	mode := must(modem.ModeNamed("qam16-1.7"))
	file := bytes.Repeat([]byte{byte(seed)}, packets*packetBytes)
	var air modem.Buffer
	transmitter := must(modem.NewTransmitter(&air, w))
	plain := must(transmitter.Stream(mode, packetBytes))
	must(plain.Write(file))
	check(plain.Close())
	unit := len(air.Samples[0])
	snr := math.Pow(10, (w.Needs(mode, modem.Conditions{Bytes: packetBytes})+*margin)/10)
	noise := w.SampleRate * signaltest.Power(air.Samples[0]) / snr

	fading := must(channel.New(channel.Config{Doppler: *doppler / w.SampleRate, Noise: noise, Seed: seed}))
	receiver := must(modem.NewReceiver(modem.ReceiverConfig{Waveform: w}))
	assembler := assembly.New(assembly.Config{Output: gapless{io.Discard}})
	defer assembler.Close()
	broadcast := must(transmitter.NewBroadcast(mode, packetBytes, bytes.NewReader(file), modem.Redundancy{Parity: parity, Copies: mostCopies, Run: 1}))
	defer broadcast.Close()
	for sent := 1; ; sent++ {
		air.Samples = nil
		if broadcast.Send() != nil {
			return math.Inf(1), 1 - float64(receiver.Stats().Packets)/float64(sent)
		}
		for _, b := range receiver.Append(nil, fading.Append(nil, air.Samples)) {
			check(assembler.Add(assembly.Packet{Kind: assembly.Kind(b.Kind), Tag: b.Tag, Body: b.Body(), Lost: b.Err != nil, Start: b.Sample, Length: b.Samples}))
			if b.Err == nil && assembler.Settled() {
				return float64(b.Sample+b.Samples) / float64(unit), 1 - float64(receiver.Stats().Packets)/float64(sent)
			}
		}
	}
}

// A gapless output leaves out what is missing.
type gapless struct{ io.Writer }

func (gapless) Skip(assembly.Gap) error { return nil }

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
