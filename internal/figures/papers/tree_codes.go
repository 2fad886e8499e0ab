package main

import "fmt"

const double22, single22 = "so:n=22,k=11", "so:n=22,k=11,trees=1"

func wuEffort(b *block, decoder, words string) {
	// Tables 3.1 and 4.1 at 5, 10 and 15 dB.
	thesis := []struct {
		name, spec string
		f1, f2     [3]float64
	}{
		{"Double-22", double22, [3]float64{671, 320, 156}, [3]float64{68, 20, 9}},
		{"Double-26", "so:n=26,k=13", [3]float64{2361, 981, 392}, [3]float64{175, 39, 13}},
		{"Double-30", "so:n=30,k=15", [3]float64{8455, 3430, 1081}, [3]float64{459, 86, 20}},
		{"Single-22", single22, [3]float64{460, 163, 57}, [3]float64{45, 12, 5}},
		{"Single-26", "so:n=26,k=13,trees=1", [3]float64{1635, 522, 152}, [3]float64{112, 23, 7}},
		{"Single-30", "so:n=30,k=15,trees=1", [3]float64{5871, 1813, 416}, [3]float64{284, 51, 11}},
		{"Double-28, Q = 15", "so:n=28,k=14,block=15", [3]float64{2076, 1040, 723}, [3]float64{877, 353, 207}},
		{"Single-28, Q = 15", "so:n=28,k=14,trees=1,block=15", [3]float64{1074, 448, 232}, [3]float64{482, 177, 92}},
	}
	var specs []string
	for _, t := range thesis {
		specs = append(specs, t.spec)
	}
	var rows []row
	for i, c := range b.sim("--decoder "+decoder+" --snr 5,10,15 --words "+words, specs...) {
		r, papers := row{thesis[i].name}, thesis[i].f1
		if decoder == "f2" {
			papers = thesis[i].f2
		}
		for j, paper := range papers {
			ours, decimals := c[j].EvalsPerBit, 0
			if ours < 20 {
				decimals = 1
			}
			r = append(r, fmt.Sprintf("%.*f (%g)", decimals, ours, paper))
		}
		rows = append(rows, r)
	}
	b.table(row{"`" + decoder + "`", "5 dB", "10 dB", "15 dB"}, rows...)
}

func wuDiversity(b *block) {
	short := b.sim("--snr 8:15:1 --errors 1k", "so:n=10,k=5", "so:n=14,k=7", "so:n=18,k=9", double22, single22)
	ours := row{"Ours"}
	for _, c := range short {
		ours = append(ours, c.diversity(wer))
	}
	b.table(row{"Diversity", "Double-10", "Double-14", "Double-18", "Double-22", "Single-22"}, row{"Table 3.2", "1.80", "1.85", "1.87", "1.87", "1.89"}, ours)
}

func wuFastFading(b *block) {
	curves := b.sim("--block 15 --snr 5,10,15 --errors 100", "so:n=28,k=14", "so:n=28,k=14,block=15", "so:n=28,k=14,trees=1,block=15")
	b.table(row{"Code", "WER at 5 dB", "at 10 dB", "at 15 dB"}, rateRows(curves, 5, 10, 15)...)
}

func wuFlat(b *block) {
	const spec, sweep = "flat:n=36,k=6,block=12", "--snr 0,5,10 --errors 200"
	rows := rateRows(append(b.sim(sweep, spec), b.sim(sweep+" --block 36", spec)...), 0, 5, 10)
	rows[0][0], rows[1][0] = "New every 12 symbols", "Steady for the word"
	b.table(row{"`" + spec + "`", "WER at 0 dB", "at 5 dB", "at 10 dB"}, rows...)
}

func trainedBaseline(b *block) {
	c := b.plot("trained", "A self-orthogonal code against training symbols and a linear code",
		"--snr 0:15:2.5 --errors 1k", double22, "trained:n=22,k=11", "trained:n=22,k=11,training=6")
	b.table(row{"Conventional word", "Extra SNR for a WER of 0.01"},
		row{"7 training symbols and the (15, 11) Hamming code", c[0].gain(c[1], wer, 0.01)},
		row{"6 training symbols and the (16, 11) extended Hamming code", c[0].gain(c[2], wer, 0.01)})
}

func chang(b *block) {
	const sweep = "--snr 9,12 --errors 1k --decoder "
	n22 := b.sim(sweep+"f2", "sots:n=22,k=11,states=2048", "sots:n=22,k=11,states=512")
	n24 := b.sim(sweep+"f2", "sots:n=24,k=12,states=4096", "sots:n=24,k=12,states=1024", "sots:n=24,k=12,states=128")
	best := b.sim(sweep+"auto", "sots:n=24,k=12,states=128")
	effort := b.sim("--decoder f1,f2 --snr 10 --words 5k", "sots:n=22,k=11,states=512")
	b.table(claimHeadings,
		row{"Loss of 512 states at N = 22", "0.3 to 0.4 dB", n22[0].gain(n22[1], wer, 0.01)},
		row{"Loss of 1024 states at N = 24", "within 0.5 dB", n24[0].gain(n24[1], wer, 0.01)},
		row{"Loss of 128 states at N = 24", "1 dB", n24[0].gain(n24[2], wer, 0.01)},
		row{"The same with maximum-likelihood decoding", "", n24[0].gain(best[0], wer, 0.01)},
		row{"Metrics of SNP over those of SP, 512 states at 10 dB", "about 10", fmt.Sprintf("%.1f", effort[0][0].EvalsPerBit/effort[1][0].EvalsPerBit)})
}
