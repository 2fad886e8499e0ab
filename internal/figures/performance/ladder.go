//go:build peers

package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
)

// rungTable prints what some rungs need with long packets: the Es/N0 in noise with the
// wide pulse, and the SNR in the band on some scenes with the narrow one.
func rungTable(modes []*modem.Mode, scenes ...scene) {
	t := newTable(append([]string{"Mode", "Bit/s per hertz", "Peak to mean", "Wide pulse"}, names(scenes)...)...)
	for _, m := range modes {
		c := inBand(m, longPacket)
		cells := []cell{
			fixed("%.2f", c.bitsPerSymbol()/c.bandwidth),
			fixed("%s", decibels(narrowBaseband.Crest(m))),
			oursOn(wideBaseband, m, longPacket).needs(awgn, 0),
		}
		t.add(label(m), append(cells, c.needsOn(scenes, -10*math.Log10(c.bandwidth))...)...)
	}
	t.print()
}

func usualLadder() {
	rungTable(usualRungs(), awgn, twoPaths, hfPoor)
}

func steadyLadder() { rungTable(rungsEnding("-steady"), awgn, echo(1, 1e-4)) }

func agileLadder() { rungTable(rungsEnding("-agile"), awgn, twoPaths, echo(1, 5e-3)) }

// thresholds prints the Es/N0 for 10% loss of some modes on some scenes.
func thresholds(modes []*modem.Mode, bytes int, scenes ...scene) {
	t := newTable(append([]string{fmt.Sprintf("Mode, %d bytes", bytes), "Bit/symbol"}, names(scenes)...)...)
	for _, m := range modes {
		c := ours(m, bytes)
		t.add(label(m), append([]cell{c.rate()}, c.needsOn(scenes, 0)...)...)
	}
	t.print()
}

func shortPackets() {
	const shortest = 16 // bytes
	t := newTable("Mode", "128 bytes: bit/symbol", awgn.name, twoPaths.name, "16 bytes: symbols", awgn.name)
	for _, m := range modesNamed("qpsk-0.4", "qpsk-0.9", "qam16-1.7", "qam64-3.3") {
		c := ours(m, shortPacket)
		t.add(label(m), c.rate(), c.needs(awgn, 0), c.needs(twoPaths, 0), fixed("%d", baseband.Symbols(m, shortest)), ours(m, shortest).needs(awgn, 0))
	}
	t.print()
}

func wordModes() {
	modes := slices.DeleteFunc(modem.Modes(), (*modem.Mode).Incremental)
	threePaths := scene{name: "3 paths 1e-2", paths: equalPaths(0, 1, 2), doppler: 1e-2}
	thresholds(modes, shortPacket, awgn, flat(1e-3), twoPaths, echo(1, 2e-2), threePaths)
}

// cheapRadio prints how many dB more some modes need through one, with each pulse.
func cheapRadio() {
	t := newTable("A cheap radio costs, dB", "Wide pulse", "Narrow pulse")
	for _, m := range modesNamed("qpsk-0.9", "qam16-1.7", "qam64-3.3", "qam256-4.2", "qam256-5.1", "qam16-1.6-steady", "qam64-3.1-steady", "qam256-4.6-steady", "qam1024-6.0-steady") {
		var cells []cell
		for _, w := range []modem.Waveform{wideBaseband, narrowBaseband} {
			c := oursOn(w, m, longPacket)
			cells = append(cells, func() string { return c.needs(awgn.throughCheapRadio(), -c.threshold(awgn))() })
		}
		t.add(label(m), cells...)
	}
	t.print()
}

// margins prints each rung's loss far above its threshold in fading.
func margins() {
	const margin = 10 // dB
	t := newTable("Mode", fmt.Sprintf("Lost %d dB above its threshold, %s", margin, twoPaths.name))
	for _, m := range append(usualRungs(), rungsEnding("-agile")...) {
		t.add(label(m), func() string {
			return percent(ours(m, longPacket).loss(twoPaths, expected(m, longPacket, twoPaths)+margin))
		})
	}
	t.print()
}
