//go:build peers

// Performance measures the figures of the manual beside liquid-dsp, codec2 and VOLK.
// It prints Markdown tables, and redraws the pictures in docs/img. It needs a C
// compiler and Debian's libliquid-dev, libcodec2-dev and libvolk2-dev. From the top
// of the project:
//
//	go run -tags peers ./internal/figures/performance [FLAGS] SECTION...
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
)

var (
	packets  = flag.Int("packets", 80, "packets for each threshold or loss")
	rounds   = flag.Int("rounds", 5, "times to measure each speed, of which the best counts")
	only     = flag.String("only", "", "measure only the rows whose first cell matches this `regexp`")
	narrow   = flag.Bool("narrow", false, "give every mode the narrow pulse and the low peaks of --bandwidth")
	saved    = flag.String("saved", "", "keep thresholds and losses in this `file`, and reuse those that it holds")
	pictures = flag.String("pictures", "docs/img", "`folder` for the pictures")
)

type section struct {
	name, summary string
	measure       func()
}

var sections = []section{
	{"headline", "rates per hertz and per peak watt for us and the peers; draws headline.png", headline},
	{"hertz", "the rate per hertz of five modes", hertz},
	{"watts", "the rate per peak watt of four, and what a filter and an amplifier take back", watts},
	{"ladder", "the SNR that each usual rung needs with 1500 bytes", usualLadder},
	{"steady", "the same for the rungs with few anchors", steadyLadder},
	{"agile", "the same for those with close anchors", agileLadder},
	{"short", "the SNR that four rungs need with 128 and 16 bytes", shortPackets},
	{"cheap", "what a cheap radio costs", cheapRadio},
	{"margins", "each rung's loss well above its threshold", margins},
	{"words", "the SNR that the word modes need", wordModes},
	{"sensitivity", "robust and fast beside liquid-dsp on ten channels", sensitivity},
	{"waterfalls", "the same as curves; draws sensitivity.png", waterfalls},
	{"losses", "which stage loses the packets", lossCauses},
	{"harder", "robust with other echoes, offsets and sizes", harderChannels},
	{"floors", "loss at 25 dB on standard channels", floors},
	{"random", "loss at 25 dB on random channels", randomChannels},
	{"outages", "the ladder's loss on standard channels, beside their outage", outages},
	{"dirty", "loss under steps, slips, drift and a loud neighbour", dirtySignals},
	{"brief", "ten bytes beside FT8; needs wsjtx", compareBrief},
	{"sox", "the fastest mode that survives each fault of an audio path; needs sox", survivors},
	{"snr", "the error of the reported SNR", snrError},
	{"library", "speed on one core beside liquid-dsp and VOLK", librarySpeed},
	{"fading", "speed of six rungs near their thresholds", fadingSpeed},
	{"commands", "speed of tx and rx", commandSpeed},
	{"every", "speed of pure Go on audio, and peak memory, in seven modes", everyMode},
}

func main() {
	log.SetFlags(0)
	flag.Usage = func() {
		log.Print("Name the sections to measure, after any flags:")
		for _, s := range sections {
			log.Printf("  %-12s %s", s.name, s.summary)
		}
		flag.PrintDefaults()
		os.Exit(2)
	}
	flag.Parse()
	var chosen []section
	for _, name := range flag.Args() {
		i := slices.IndexFunc(sections, func(s section) bool { return s.name == name })
		if i < 0 {
			flag.Usage()
		}
		chosen = append(chosen, sections[i])
	}
	if len(chosen) == 0 || *packets < 1 || *rounds < 1 {
		flag.Usage()
	}
	if *narrow {
		baseband = narrowBaseband
	}
	memory.load(*saved)
	for _, s := range chosen {
		began := processorTime()
		s.measure()
		fmt.Println()
		log.Printf("%s took %.0f s of one core", s.name, (processorTime() - began).Seconds())
	}
}

// check panics on an error, so that deferred calls still remove their files.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
