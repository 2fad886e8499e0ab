package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/sim"
)

func spyrouCodes(b *block) {
	const sweep = "--ebn0 0:15:2.5 --errors 300 --words 1M"
	b.plot("hadamard", "The 5/32 code in one, two and four blocks, between its bounds", sweep,
		"hadamard:k=5,blocks=1", "hadamard:k=5,blocks=2", "hadamard:k=5,blocks=4")
	punctured := b.sim("--ebn0 5,10,15 --errors 300 --words 1M", "hadamard:k=7,blocks=4", "hadamard:k=7,blocks=4,n=96", "hadamard:k=7,blocks=4,n=80")
	b.table(row{"Code", "WER at Eb/N0 5 dB", "at 10 dB", "at 15 dB"}, rateRows(punctured, 5, 10, 15)...)
}

func spyrouSelective(b *block) {
	const spec, sweep = "hadamard:k=6,blocks=4", "--ebn0 0:17.5:2.5 --errors 200 --words 500k"
	one := b.plot("selective", "Selective transmission of the 6/64 code", sweep+" --threshold 1,0.3,0.5,adaptive,ideal", spec)
	two := b.sim(sweep+" --threshold adaptive --second-threshold adaptive", spec)
	rules := []row{{"Every block", ""}, {"Threshold 0.3", ""}, {"Threshold 0.5", ""}, {"Adaptive threshold", "about 3 dB"}, {"Two measures, both adaptive", "more"}, {"Ideal", "about 6 dB"}}
	var rows []row
	for i, c := range slices.Insert(one, 4, two...) {
		r := row{rules[i][0]}
		for _, level := range []float64{10, 15} {
			r = append(r, twoDigits(c.at(level).WER), fmt.Sprintf("%.2f", c.at(level).MeanBlocks))
		}
		rows = append(rows, append(r, bySpentEnergy(c).gain(one[0], wer, 2e-4), rules[i][1]))
	}
	b.table(row{"Rule", "WER at 10 dB", "Blocks", "WER at 15 dB", "Blocks", "Energy saved at a WER of 0.0002", "Thesis"}, rows...)
}

// bySpentEnergy moves each point to the Eb/N0 of the blocks that were sent.
func bySpentEnergy(c curve) (moved curve) {
	for _, r := range c {
		r.Axis, r.EbN0 = sim.AxisEbN0, r.EbN0+10*math.Log10(r.Energy)
		moved = append(moved, r)
	}
	return moved
}
