//go:build peers

package main

import (
	"fmt"
	"math"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/modem"
)

var (
	coherent     = liquidSetting{modulation: "bpsk", fec: "g2412", headerModulation: "bpsk"}
	brief        = liquidSetting{modulation: "qpsk", fec: "h128", headerModulation: "bpsk"}
	differential = liquidSetting{modulation: "dpsk2", fec: "g2412", headerModulation: "dpsk2"}
	ofdm         = liquidSetting{subcarriers: 64, prefix: 8, modulation: "dpsk2", fec: "g2412", headerModulation: "dpsk2"}
)

// A contest is a channel and the setting of Debian's liquid-dsp that does best on it.
type contest struct {
	scene
	setting liquidSetting

	// withLibfec is the Eb/N0 for 10% loss of liquid-dsp 1.5 with convolutional
	// codes, which Debian's build lacks. It comes from a separate run of 48
	// settings, and is only drawn. 0 means that none was reached or measured.
	withLibfec float64
}

var contests = []contest{
	{scene{name: "AWGN"}, coherent, 4.5},
	{scene{name: "flat 1e-5", doppler: 1e-5}, coherent, 14},
	{scene{name: "flat 1e-4", doppler: 1e-4}, brief, 16},
	{scene{name: "flat 1e-3", doppler: 1e-3}, differential, 16.75},
	{scene{name: "flat 5e-3", doppler: 5e-3}, differential, 14.25},
	{scene{name: "2 paths 1e-5", paths: twoPaths, doppler: 1e-5}, coherent, 13},
	{scene{name: "2 paths 1e-4", paths: twoPaths, doppler: 1e-4}, ofdm, 17.75},
	{scene{name: "2 paths 1e-3", paths: twoPaths, doppler: 1e-3}, ofdm, 17.5},
	{scene{name: "2 paths 5e-3", paths: twoPaths, doppler: 5e-3}, ofdm, 0},
	{scene{name: "2 paths 2e-2", paths: twoPaths, doppler: 2e-2}, ofdm, 0},
}

func sensitivity() {
	printHeadings("Channel", "`robust`", "`fast`", "liquid-dsp", "Its bit/symbol")
	var panels []panel
	for _, c := range contests {
		robust, fast, liquid := ourCurve("robust", packetBytes, c.scene), ourCurve("fast", packetBytes, c.scene), liquidCurve(c.setting, c.scene)
		printRow(c.name, robust.cell(0), fast.cell(0), liquid.cell(0), fmt.Sprintf("%.2f", liquid.bitsPerSymbol))
		panels = append(panels, panel{c.name, [...]curve{robust, fast, liquid}, c.withLibfec})
	}
	drawChart("docs/img/sensitivity.png", panels)
}

// harderChannels departs from 2 paths at 1e-3 in one way at a time.
func harderChannels() {
	printHeadings("Change", "Eb/N0")
	usual := scene{paths: twoPaths, doppler: 1e-3}
	row := func(name string, bytes int, s scene) { printRow(name, ourCurve("robust", bytes, s).cell(0)) }
	withPaths := func(name string, paths []channel.Path) {
		row(name, packetBytes, scene{paths: paths, doppler: usual.doppler})
	}
	for _, delay := range []float64{0.25, 0.5, 1.5, 2, 3.5, 8} {
		withPaths(fmt.Sprintf("Second path %g symbols late", delay), equalPaths(0, delay))
	}
	withPaths("Second path 6 dB weaker", []channel.Path{{Power: 1}, {Delay: 1, Power: 0.25}})
	withPaths("First path 6 dB weaker", []channel.Path{{Power: 0.25}, {Delay: 1, Power: 1}})
	withPaths("Three paths, a symbol apart", threePaths)
	row("First path Rician, K = 4", packetBytes, scene{paths: twoPaths, doppler: usual.doppler, rician: 4})
	for _, sign := range []float64{1, -1} {
		s := scene{paths: twoPaths, doppler: usual.doppler, cfo: sign / 4, clockPPM: sign * 50}
		row(fmt.Sprintf("Carrier %+g%%, clock %+g ppm", 100*s.cfo, s.clockPPM), packetBytes, s)
	}
	row("16-byte packets", 16, usual)
	row("1500-byte packets", 1500, usual)
	row("1500-byte packets, clock +50 ppm", 1500, scene{paths: twoPaths, doppler: usual.doppler, clockPPM: 50})
	row("1500-byte packets, second path 0.5 symbols late", 1500, scene{paths: equalPaths(0, 0.5), doppler: usual.doppler})
}

// lossCauses sorts the packets lost near each threshold, and looks for a floor.
func lossCauses() {
	const packets = 10 * pointPackets
	printHeadings("Channel", "Sync missed", "Header lost", "Payload lost", "Lost at 25 dB")
	for _, c := range contests {
		e := experiment("robust", packetBytes, c.scene)
		ebn0 := math.Round(10*ourCurve("robust", packetBytes, c.scene).threshold()) / 10
		r := simulate(e, ebn0, pointPackets)
		printRow(c.name, fmt.Sprint(r.LostSync), fmt.Sprint(r.LostHeader), fmt.Sprint(r.LostPayload),
			fmt.Sprintf("%.2f%%", 100*simulate(e, 25, packets).PER))
	}
}

// compareModes gives SNR and not Eb/N0, as a user picks a mode for the power at hand.
func compareModes() {
	scenes := []scene{
		{name: "AWGN"},
		{name: "flat 1e-3", doppler: 1e-3},
		{name: "2 paths 1e-3", paths: twoPaths, doppler: 1e-3},
		{name: "2 paths 2e-2", paths: twoPaths, doppler: 2e-2},
		{name: "3 paths 1e-2", paths: threePaths, doppler: 1e-2},
	}
	headings := []string{"Mode"}
	for _, s := range scenes {
		headings = append(headings, s.name)
	}
	printHeadings(headings...)
	for _, m := range modem.Modes() {
		cells := []string{"`" + m.Name() + "`"}
		for _, s := range scenes {
			c := ourCurve(m.Name(), packetBytes, s)
			cells = append(cells, c.cell(10*math.Log10(c.bitsPerSymbol)))
		}
		printRow(cells...)
	}
}
