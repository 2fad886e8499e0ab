//go:build peers

package main

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/modem"
)

const packetBytes = 128

// narrow has the 2 samples per symbol at which liquid-dsp runs.
var narrow = modem.Waveform{SampleRate: 500e3, SymbolRate: 250e3}

func randomBytes(seed, n int) []byte {
	data := make([]byte, n)
	rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(data)
	return data
}

func noise(samples int) []complex64 {
	return through(channel.Config{Noise: 1}, make([]complex64, samples))
}

// race prints the rates of two jobs, each of which returns the work it did. They
// take turns, and each counts by its best round, since other load only slows one.
func race(work, unit, peer string, ours, theirs func() int) {
	const rounds, roundTime = 7, 200 * time.Millisecond
	var best [2]float64
	for round := range 2 * rounds {
		job := [...]func() int{ours, theirs}[round%2]
		done, began := 0, time.Now()
		for time.Since(began) < roundTime {
			done += job()
		}
		best[round%2] = max(best[round%2], float64(done)/time.Since(began).Seconds()/1e6)
	}
	printRow(work, fmt.Sprintf("%.4g %s", best[0], unit), fmt.Sprintf("%.4g, %s", best[1], peer), fmt.Sprintf("%.2f", best[0]/best[1]))
}

// librarySpeed races the library against its peers on one core.
func librarySpeed() {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	printHeadings("Work", "Pilotless", "Peer", "Ratio")
	liquid := liquidSetting{modulation: "bpsk", fec: "g2412"}.open()
	raceSearch(liquid)
	raceBackToBack(liquid)
	raceDecimation()
}

func raceSearch(liquid liquidModem) {
	x, rx := noise(1<<21), must(modem.NewReceiver(modem.ReceiverConfig{Waveform: narrow}))
	ours := func() int { rx.Append(nil, [][]complex64{x}); return len(x) }
	short := x[:1<<16]
	race("Searching noise, carrier within ±25%", "Msamples/s", "flexframesync", ours, func() int { liquid.receive(short); return len(short) })
	multicarrier := ofdm.open()
	race("The same", "Msamples/s", "ofdmflexframesync", ours, func() int { multicarrier.receive(x); return len(x) })
}

func raceBackToBack(liquid liquidModem) {
	const packets = 50
	var air modem.Buffer
	var theirs []complex64
	tx := must(modem.NewTransmitter(&air, narrow))
	for i := range packets {
		check(tx.Send(modem.Packet{Data: randomBytes(i, packetBytes)}))
		theirs = append(theirs, liquid.send(randomBytes(i, packetBytes))...)
	}
	at30dB := func(x []complex64) []complex64 {
		power := float64(kernel.Energy(x)) / float64(len(x))
		return through(channel.Config{Noise: power / 1000}, append(x, make([]complex64, 64)...))
	}
	ours, theirs := at30dB(air.Samples[0]), at30dB(theirs)
	rx := must(modem.NewReceiver(modem.ReceiverConfig{Waveform: narrow}))
	race("Packets back to back at 30 dB", "Mbit/s", "flexframesync",
		func() (bits int) {
			for _, b := range rx.Flush(rx.Append(nil, [][]complex64{ours})) {
				bits += 8 * len(b.Data)
			}
			return bits
		},
		func() int { return 8 * packetBytes * liquid.receive(theirs) })
}

func raceDecimation() {
	const factor, samples = 8, 1 << 18
	taps := make([]float32, 64)
	for k := range taps {
		taps[k] = float32(dsp.RootRaisedCosine((float64(k)-31.5)/factor, 0.35))
	}
	x, y, decimator := noise(samples+len(taps)), make([]complex64, samples/factor), dsp.NewDecimator(taps, factor)
	race("Decimating by 8 with 64 taps", "Msamples/s", "VOLK",
		func() int { decimator.Append(y[:0], x[:samples]); return samples },
		func() int { volkDecimate(y, x, taps, factor); return samples })
}
