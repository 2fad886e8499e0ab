//go:build peers

package main

import (
	"fmt"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem"
)

// thresholds prints the Es/N0 for 10% loss of some modes on some scenes.
func thresholds(modes []*modem.Mode, bytes int, scenes ...scene) {
	t := newTable(append([]string{fmt.Sprintf("Mode, %d bytes", bytes), "Symbols", "Bit/symbol"}, names(scenes)...)...)
	for _, m := range modes {
		c := ours(m, bytes)
		t.add(label(m), append([]cell{fixed("%d", m.Symbols(bytes)), c.rate()}, c.needsOn(scenes, 0)...)...)
	}
	t.print()
}

func ladder() {
	thresholds(fadingRungs(), longPacket, awgn, twoPaths, flat(1e-3), echo(4.8, 4e-4), echo(1, 5e-3), hfPoor)
}

func shortPackets() {
	thresholds(fadingRungs(), shortPacket, awgn, twoPaths)
	fmt.Println()
	thresholds(fadingRungs(), 16, awgn)
}

func otherModes() {
	modes := slices.DeleteFunc(slices.Clone(modem.Modes()), (*modem.Mode).Incremental)
	threePaths := scene{name: "3 paths 1e-2", paths: equalPaths(0, 1, 2), doppler: 1e-2}
	thresholds(modes, shortPacket, awgn, flat(1e-3), twoPaths, echo(1, 2e-2), threePaths)
}

func margins() {
	const margin = 10 // dB
	t := newTable("Mode", fmt.Sprintf("Lost %d dB above its threshold, %s", margin, twoPaths.name), "A cheap radio costs, dB")
	for _, m := range fadingRungs() {
		c := ours(m, longPacket)
		t.add(label(m),
			func() string { return percent(c.loss(twoPaths, min(c.threshold(twoPaths), highestSNR)+margin)) },
			func() string { return decibels(c.threshold(awgn.throughCheapRadio()) - c.threshold(awgn)) })
	}
	t.print()
}
