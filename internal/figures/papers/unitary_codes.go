package main

import (
	"fmt"

	"github.com/pilotless-sdr/pilotless/modem/sim"
)

func sunPartition(b *block) {
	const best = "tcustm:t=4,m=2,l=16,u=0/15/15/8,cols=0/2,states=4"
	const case1, case2, limits = best + ",pairs=8/2", best + ",pairs=1", " --errors 200 --words 150k"
	c := b.plot("partition", "Trellis-coded USTM with three set partitions", "--snr 11:23:3"+limits, best, case1, case2)
	worst := append(c[2], b.sim("--snr 26,30"+limits, case2)[0]...)
	analytic := b.sim("--snr 40,60 --words 1", best, case2)
	b.table(claimHeadings,
		row{"Fig. 3.9: the best partition over Case 1, at a BER of 1e-3", "1 dB or less", c[0].gain(c[1], ber, 1e-3)},
		row{"Over Case 2, at a BER of 1e-4", "", c[0].gain(worst, ber, 1e-4)},
		row{"Over Case 2, at a BER of 1e-5", "", c[0].gain(worst, ber, 1e-5)},
		row{"Over Case 2 at high SNR, by the shortest error events", "7 dB or more", analytic[0].gain(analytic[1], shortest, 1e-10)},
		row{"Simulated over analytic BER: Case 2 at 26 dB", "agree well", overAnalytic(worst.at(26))})
}

func overAnalytic(r sim.Result) string { return fmt.Sprintf("%.2f", r.BER/shortest(r)) }

func sunMultiple(b *block) {
	const example1 = "mtcustm:t=2,m=1,l=8,k=2"
	c := b.plot("multiple", "Uncoded, trellis-coded and multiple trellis-coded USTM at 1 bit per symbol",
		"--snr 6:27:3 --errors 1k", "ustm:t=2,m=1,l=4", "tcustm:t=2,m=1,l=8,states=2", example1)
	uncoded, single, multiple := c[0], c[1], c[2]
	others := b.sim("--snr 20,23,26 --errors 1k --words 100k", example1+",map=0/1/3/4", example1+",n=1,map=0/4/3/7", example1+",states=4")
	b.table(claimHeadings,
		row{"Fig. 4.2: MTC-USTM beats uncoded USTM from", "12 dB", multiple.overtakes(uncoded, ber)},
		row{"The same if the uncoded signals had Gray labels", "", multiple.overtakes(withGrayLabels(uncoded), ber)},
		row{"It beats TC-USTM from", "19 dB", multiple.overtakes(single, ber)},
		row{"The same by the shortest error events", "", multiple.overtakes(single, shortest)},
		row{"Slope from 21 to 27 dB: MTC-USTM, TC-USTM", "2, 1", multiple[5:].diversity(ber) + ", " + single[5:].diversity(ber)},
		row{"Simulated over analytic BER at 27 dB: MTC-USTM, TC-USTM", "agree well", overAnalytic(multiple.at(27)) + ", " + overAnalytic(single.at(27))},
		row{"Fig. 4.4: Example 1 over a worse mapping, at a BER of 3e-4", "1.5 dB", multiple.gain(others[0], ber, 3e-4)},
		row{"Fig. 4.5: over the multiplier n = 1", "1.5 dB", multiple.gain(others[1], ber, 3e-4)},
		row{"Fig. 4.8: Example 4 over Example 1", "2.5 dB", others[2].gain(multiple, ber, 3e-4)})
}

// withGrayLabels relabels a curve of four signals in a ring. A neighbour then
// costs one bit and not 1.5 on average, and the opposite signal two and not one.
func withGrayLabels(c curve) (relabelled curve) {
	for _, r := range c {
		r.WordCounts = &sim.WordCounts{BER: 2 * (r.WER - r.BER)}
		relabelled = append(relabelled, r)
	}
	return relabelled
}

func sunDifferential(b *block) {
	const fading, long = "--doppler 0.0025 --errors 500 ", ",steps=2499"
	uncoded := b.sim(fading+"--words 2k --snr 20:26:3", "dustm:m=2,l=4"+long, "dustm:m=3,l=8"+long)
	two := b.sim(fading+"--words 1k --snr 14:20:3", "tcdustm:m=2,l=8,states=2"+long, "tcdustm:m=2,l=8,states=4"+long)
	three := b.sim(fading+"--words 3k --snr 13:17:2", "tcdustm:m=3,l=16,states=4"+long, "tcdustm:m=3,l=16,states=8"+long)
	b.table(claimHeadings,
		row{"Fig. 5.5: two antennas and two states over uncoded, at a BER of 1e-4", "about 5 dB", two[0].gain(uncoded[0], ber, 1e-4)},
		row{"The same with four states", "", two[1].gain(uncoded[0], ber, 1e-4)},
		row{"Fig. 5.7: three antennas and four states over uncoded, at a BER of 1e-5", "over 8 dB", three[0].gain(uncoded[1], ber, 1e-5)},
		row{"The same with eight states", "", three[1].gain(uncoded[1], ber, 1e-5)})
}
