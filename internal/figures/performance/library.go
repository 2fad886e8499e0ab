//go:build peers

package main

import (
	"fmt"
	"log"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// A job does some work, and returns how much.
type job func() int

// speeds returns the millions of units that each job does in a second of one core.
// They take turns, and each counts by its best round, since other load only slows one.
func speeds(jobs ...job) []float64 {
	const roundTime = 200 * time.Millisecond
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	best := make([]float64, len(jobs))
	for range *rounds {
		for i, work := range jobs {
			done, began := 0, processorTime()
			for processorTime()-began < roundTime {
				done += work()
			}
			best[i] = max(best[i], float64(done)/(processorTime()-began).Seconds()/1e6)
		}
	}
	return best
}

// processorTime returns that of this program and of those that it has run.
func processorTime() (sum time.Duration) {
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var u syscall.Rusage
		check(syscall.Getrusage(who, &u))
		sum += time.Duration(u.Utime.Nano() + u.Stime.Nano())
	}
	return sum
}

// A racer is a named job that is set up only if its row is wanted.
type racer struct {
	name  string
	setUp func() job
}

// race prints our speed beside that of the fastest peer.
func race(work, unit string, us racer, peers ...racer) {
	if !wanted(work) {
		return
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // a receiver counts the cores when it is made
	jobs := []job{us.setUp()}
	for _, p := range peers {
		jobs = append(jobs, p.setUp())
	}
	rates := speeds(jobs...)
	theirs := slices.Max(rates[1:])
	fastest := peers[slices.Index(rates[1:], theirs)]
	printRow(work, fmt.Sprintf("%.4g %s", rates[0], unit), fmt.Sprintf("%.3g, %s", theirs, fastest.name), fmt.Sprintf("%.2f", rates[0]/theirs))
}

func librarySpeed() {
	printHeadings("Work", "Pilotless", "Peer", "Ratio")
	robust := ours(modeNamed("robust"), shortPacket)
	stock := liquidSetting{modulation: "bpsk", fec: "g2412"}.contender(shortPacket)
	race("Searching noise, carrier within ±25%", "Msamples/s", searching(robust, 1<<21), searching(stock, 1<<16))
	race("Searching noise, beside OFDM", "Msamples/s", searching(robust, 1<<21), searching(ofdm.contender(shortPacket), 1<<21))
	race("`robust`, 128 bytes back to back at 30 dB", "Mbit/s", backToBack(robust, 30), backToBack(stock, 30))

	light := func(modulation string) liquidSetting { return liquidSetting{modulation: modulation, fec: "secded7264"} }
	// liquid-dsp keeps to 1500 bytes. With 8192 it lost most bursts, and so was slower.
	long := func(mode string, bytes int, snr float64, peers ...liquidSetting) {
		var rivals []racer
		for _, s := range peers {
			rivals = append(rivals, backToBack(s.contender(longPacket), snr))
		}
		m := modeNamed(mode)
		race(fmt.Sprintf("%s, %d bytes back to back at %g dB", label(m), bytes, snr), "Mbit/s", backToBack(ours(m, bytes), snr), rivals...)
	}
	long("qam16-1.7", longPacket, 30, light("qpsk"))
	long("qam64-3.3", longPacket, 30, light("qam16"))
	for _, bytes := range []int{longPacket, modem.MaxPacket} {
		long("qam1024-6.8-steady", bytes, 45, light("qam16").asOFDM(), light("qam64").asOFDM(), light("qam256").asOFDM())
	}
	raceDecimation()
}

func noise(samples int) []complex64 {
	return through(channel.Config{Noise: 1}, make([]complex64, samples))
}

func searching(c contender, samples int) racer {
	return racer{c.name, func() job {
		s, x := c.open(), noise(samples)
		return func() int { s.receive(x); return samples }
	}}
}

// train returns bursts that follow each other through a scene.
func (t trial) train(snr float64, bursts int) []complex64 {
	var x []complex64
	for range bursts {
		x = append(x, t.send(randomBytes(t.random, t.bytes))[0]...)
		x = append(x, make([]complex64, t.gap)...)
	}
	_, _, c := t.burst(snr)
	return through(c, append(x, make([]complex64, t.quiet)...))
}

// backToBack counts payload bits that pass their CRC.
func backToBack(c contender, snr float64) racer {
	const bursts = 40
	return racer{c.name, func() job {
		t := c.on(awgn)
		x := t.train(snr, bursts)
		if good := len(t.receive(x)); good < bursts {
			log.Printf("%s decodes only %d of %d at %g dB", c.name, good, bursts, snr)
		}
		return func() int { return 8 * c.bytes * len(t.receive(x)) }
	}}
}

// fadingSpeed times the receiver where it has to iterate.
func fadingSpeed() {
	const margin, symbols = 2, 300_000 // dB; enough for some hundreds of fades
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	printHeadings(fmt.Sprintf("%d dB above threshold, %s", margin, twoPaths.name), "SNR", "Delivered", "Msymbols/s")
	for _, m := range modesNamed("qpsk-0.4", "qpsk-0.9", "qam16-1.7", "qam64-3.3", "qam256-4.2", "qam256-5.1") {
		if !wanted(label(m)) {
			continue
		}
		t, snr := ours(m, longPacket).on(twoPaths), expected(m, longPacket, twoPaths)+margin
		bursts, good := symbols/m.Symbols(longPacket)+1, 0
		x := t.train(snr, bursts)
		rate := speeds(func() int { good = len(t.receive(x)); return int(float64(len(x)) / t.perSymbol) })[0]
		printRow(label(m), decibels(snr), fmt.Sprintf("%d of %d", good, bursts), fmt.Sprintf("%.2f", rate))
	}
}

func raceDecimation() {
	const factor, samples = 8, 1 << 18
	taps := make([]float32, 64)
	for k := range taps {
		taps[k] = float32(dsp.RootRaisedCosine((float64(k)-31.5)/factor, 0.35))
	}
	x, y, decimator := noise(samples+len(taps)), make([]complex64, samples/factor), dsp.NewDecimator(taps, factor)
	timed := func(name string, work func()) racer {
		return racer{name, func() job { return func() int { work(); return samples } }}
	}
	race("Decimating by 8 with 64 taps", "Msamples/s",
		timed("", func() { decimator.Append(y[:0], x[:samples]) }), timed("VOLK", func() { volkDecimate(y, x, taps, factor) }))
}
