package main

import (
	"fmt"
	"strings"
)

// referenceRates compares word error rates with those of separate
// implementations of the papers, which share no code with this project.
func referenceRates(b *block) {
	const hadamard4, ustm32 = "hadamard:k=5,blocks=4", "ustm:t=4,m=2,l=32,u=1/1/2/8,cols=0/2"
	var rows []row
	for _, reference := range []struct {
		spec, levels, flags string
		wer, blocks         []float64
	}{
		{spec: double22, levels: "--snr 5,10,15", wer: []float64{0.0675, 0.0095, 0.00089}},
		{spec: single22, levels: "--snr 5,10,15", wer: []float64{0.073, 0.0088, 0.0010}},
		{spec: "stbc:k=6", levels: "--snr 5,10", wer: []float64{0.098, 0.0143}},
		{spec: "stbc:k=12", levels: "--snr 5,10", wer: []float64{0.109, 0.0153}},
		{spec: "hadamard:k=5,blocks=2", levels: "--ebn0 10,15", wer: []float64{0.0278, 0.0034}},
		{spec: hadamard4, levels: "--ebn0 10,15", wer: []float64{0.0110, 0.00022}},
		{spec: hadamard4, levels: "--ebn0 10,15", flags: " --threshold 0.3", wer: []float64{0.057, 0.0165}, blocks: []float64{1.77, 1.26}},
		{spec: hadamard4, levels: "--ebn0 10,15", flags: " --threshold 0.5", wer: []float64{0.0128, 0.0009}, blocks: []float64{2.70, 1.68}},
		{spec: "ustm:t=3,m=1,l=16,u=1/2/5", levels: "--snr 10,20", wer: []float64{0.202, 0.0246}},
		{spec: ustm32, levels: "--snr 10,20", wer: []float64{0.369, 0.0283}},
		{spec: ustm32, levels: "--snr 10,20", flags: " --rx-antennas 2", wer: []float64{0.119, 0.00058}},
		{spec: "dustm:m=2,l=8", levels: "--snr 10,20", wer: []float64{0.091, 0.0020}},
	} {
		var rates, blocks []string
		for i, r := range b.sim(reference.levels+reference.flags+" --errors 1k", reference.spec)[0] {
			rates = append(rates, fmt.Sprintf("%s (%s)", twoDigits(r.WER), twoDigits(reference.wer[i])))
			if reference.blocks != nil {
				blocks = append(blocks, fmt.Sprintf("%.2f (%.2f)", r.MeanBlocks, reference.blocks[i]))
			}
		}
		levels := strings.NewReplacer("--snr", "SNR", "--ebn0", "Eb/N0", ",", ", ").Replace(reference.levels)
		rows = append(rows, row{"`" + reference.spec + reference.flags + "`", levels, strings.Join(rates, ", "), strings.Join(blocks, ", ")})
	}
	b.table(row{"Code", "Levels, dB", "Word error rate", "Mean blocks"}, rows...)
}
