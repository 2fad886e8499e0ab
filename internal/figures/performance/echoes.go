//go:build peers

package main

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

// strongSNR is so far above the thresholds of floorModes that any loss is a floor.
const strongSNR = 25

var (
	floorModes  = []string{"robust", "fast", "echo", "agile"}
	floorScenes = []scene{
		standard("etu", 2e6), standard("cost207-hilly", 1e6), standard("hf-moderate", 2400), standard("hf-poor", 2400), echo(12, 1e-3),
	}
)

// forFloors adds a row for each of floorModes.
func forFloors(t *table, cells func(contender) []cell) {
	const bytes = 256
	for _, m := range modesNamed(floorModes...) {
		t.add(fmt.Sprintf("%s, %d bytes", label(m), bytes), cells(ours(m, bytes))...)
	}
	t.print()
}

func floors() {
	forFloors(newTable(append([]string{"Lost at 25 dB"}, names(floorScenes)...)...), func(c contender) (cells []cell) {
		for _, s := range floorScenes {
			cells = append(cells, func() string { return percent(c.loss(s, strongSNR)) })
		}
		return cells
	})
}

// randomScene has 2 to 6 paths within 32 symbols and 15 dB, and any offsets in range.
func randomScene(seed int) scene {
	random := rand.New(rand.NewPCG(2, uint64(seed)))
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	s := scene{
		name: fmt.Sprint("random ", seed), doppler: math.Pow(10, between(-5, -3)),
		cfo: between(-0.25, 0.25), clockPPM: between(-120, 120),
	}
	span := between(0, 32)
	delays := []float64{0, span}
	for range random.IntN(5) {
		delays = append(delays, between(0, span))
	}
	for _, delay := range delays {
		s.paths = append(s.paths, channel.Path{Delay: delay, Power: math.Pow(10, between(-1.5, 0))})
	}
	return s
}

// randomChannels sends one packet through each channel, and more through any that loses it.
func randomChannels() {
	const retries = 4
	forFloors(newTable(fmt.Sprintf("%d random channels at 25 dB", *packets), "Lost", "Channels that always fail"), func(c contender) []cell {
		return []cell{func() string {
			t, lost, hopeless := c.on(awgn), 0, 0
			for seed := range *packets {
				t.scene = randomScene(seed)
				failures := 0
				for failures <= retries && !t.delivered(strongSNR) {
					failures++
				}
				lost, hopeless = lost+min(failures, 1), hopeless+failures/(retries+1)
			}
			return fmt.Sprintf("%s | %d", percent(float64(lost)/float64(*packets)), hopeless)
		}}
	})
}

// snrError compares the SNR that is reported with that of the burst's own fading.
func snrError() {
	levels := []float64{5, 15, 25, 35}
	headings := []string{"Mean and worst error, dB"}
	for _, snr := range levels {
		headings = append(headings, fmt.Sprintf("At %g dB", snr))
	}
	t, robust := newTable(headings...), ours(modeNamed("robust"), shortPacket)
	for _, s := range append([]scene{awgn, twoPaths}, floorScenes...) {
		var cells []cell
		for _, snr := range levels {
			cells = append(cells, func() string { return reportedSNRError(robust.on(s), snr) })
		}
		t.add(s.name, cells...)
	}
	t.print()
}

func reportedSNRError(t trial, snr float64) string {
	rx := newReceiver()
	var sum, worst, count float64
	for range max(*packets/10, 1) {
		_, x, c := t.burst(snr)
		bursts := decode(rx, through(c, x...))
		if i := slices.IndexFunc(bursts, func(b modem.Burst) bool { return b.Err == nil }); i >= 0 {
			c.Noise = 0
			off := bursts[i].SNR - snr - 10*math.Log10(energy(through(c, x...))/energy(x...))
			sum, worst, count = sum+off, max(worst, math.Abs(off)), count+1
		}
	}
	return decibels(sum/count) + ", " + decibels(worst)
}

// outages prints the loss of some rungs on the standard channels, well above their thresholds.
func outages() {
	const margin = 10 // dB
	t := newTable(append([]string{"Lost, and lost with no outage"}, names(floorScenes)...)...)
	for _, m := range modesNamed("qpsk-0.9", "qam16-1.7", "qam64-2.5", "qam64-3.3", "qam256-4.0") {
		snr := expected(m, longPacket, twoPaths) + margin
		var cells []cell
		for _, s := range floorScenes {
			cells = append(cells, func() string {
				t, lost, unexplained := ours(m, longPacket).on(s), 0, 0
				for range *packets {
					data, x, c := t.burst(snr)
					if !slices.ContainsFunc(t.receive(through(c, x...)), func(got []byte) bool { return bytes.Equal(got, data) }) {
						lost++
						if !inOutage(m, x, c) {
							unexplained++
						}
					}
				}
				return fmt.Sprintf("%d, %d", lost, unexplained)
			})
		}
		t.add(fmt.Sprintf("%s at %.0f dB", label(m), snr), cells...)
	}
	t.print()
}

// inOutage reports whether a burst x, sent at 2 samples per symbol, meets less capacity than
// its mode needs. The capacity is that of its power from stretch to stretch, less 2 dB for echoes.
func inOutage(m *modem.Mode, x [][]complex64, c channel.Config) bool {
	const stretch, echoesDB = 400, 2 // samples
	noise := c.Noise
	c.Noise = 0
	y, start := through(c, x...), slices.IndexFunc(x[0], func(v complex64) bool { return v != 0 })
	var capacities []float64
	for heard := range slices.Chunk(y[start:][:2*baseband.Symbols(m, longPacket)], stretch) {
		capacities = append(capacities, math.Log1p(2*energy(heard)/float64(len(heard))/noise))
	}
	return stat.Mean(capacities, nil) < math.Log1p(math.Pow(10, (expected(m, longPacket, awgn)+echoesDB)/10))
}
