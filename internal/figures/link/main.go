// Link measures the figures of docs/link.md on simulated channels, and prints them
// as the page's tables. From the top of the project:
//
//	go run ./internal/figures/link [FLAGS] SECTION...
//
// The sections are goodput, choice, swing, short, signal, width and streams. Results do not depend on the computer.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"log"
	"math"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pilotless-sdr/pilotless/modem"
)

var (
	from     = flag.Float64("from", -10, "lowest Es/N0 of choice, in dB")
	to       = flag.Float64("to", 30, "highest")
	step     = flag.Float64("step", 1, "dB between them")
	symbols  = flag.Float64("symbols", 2e6, "about how long each of their transfers lasts")
	only     = flag.String("channel", "", "measure only the channels whose names start with this")
	seeds    = flag.Uint64("seeds", 8, "transfers in each mean of short, signal and width")
	keyed    = flag.Bool("key", false, "encrypt every transfer")
	samePeak = flag.Bool("same-peak", false, "back QAM off as a radio does, so that the Es/N0 holds only for robust")
)

var sections = map[string]func(){"goodput": goodput, "choice": choice, "swing": swing, "short": short, "signal": signal, "width": width, "streams": streams}

func main() {
	log.SetFlags(0)
	flag.Parse()
	if flag.NArg() == 0 || !(*step > 0) || slices.ContainsFunc(flag.Args(), func(name string) bool { return sections[name] == nil }) {
		log.Fatal("name the sections to measure, from goodput, choice, swing, short, signal, width and streams, after any flags")
	}
	for _, name := range flag.Args() {
		sections[name]()
		fmt.Println()
	}
}

const megabyte = 1_000_000

// goodput prints the bits per symbol of a megabyte.
func goodput() {
	fmt.Println("| Es/N0 | 0 dB | 10 | 20 | 30 |\n|---|---|---|---|---|")
	for _, p := range wanted(awgn, twoPaths) {
		var transfers []transfer
		for snr := 0.0; snr <= 30; snr += 10 {
			transfers = append(transfers, transfer{path: p, snr: snr, bytes: megabyte})
		}
		fmt.Print("| ", p.name)
		for _, r := range runAll(transfers) {
			fmt.Printf(" | %.2f", r.rate)
		}
		fmt.Println(" |")
	}
}

// choice compares the link's own choice with the fixed modes that could be the best.
func choice() {
	fmt.Println("| Channel | Es/N0 | Chosen | Ends in | Best fixed | Mode | Share |\n|---|---|---|---|---|---|---|")
	for _, p := range wanted(awgn, twoPaths, hfPoor(wide(1800))) {
		for snr := *from; snr <= *to; snr += *step {
			const shareOfCapacity = 0.55
			bytes := int(*symbols * shareOfCapacity * math.Log2(1+math.Pow(10, snr/10)) / 8)
			transfers := []transfer{{path: p, snr: snr, bytes: bytes}}
			for _, m := range p.rivals(snr) {
				transfers = append(transfers, transfer{path: p, snr: snr, bytes: bytes, mode: m})
			}
			results := runAll(transfers)
			chosen, best := results[0], slices.MaxFunc(results[1:], func(a, b result) int { return cmp.Compare(a.rate, b.rate) })
			fmt.Printf("| %s | %v | %.3f | %s | %.3f | %s | %.0f%% |\n", p.name, snr, chosen.rate, chosen.mode.Name(), best.rate, best.mode.Name(), 100*chosen.rate/best.rate)
		}
	}
}

// rivals returns the modes for one antenna that are worth trying at an SNR: the
// fastest that needs no more, and the two that need least beyond it. Below 0 dB
// they include robust, whose repairs work where a rung's do not.
func (p path) rivals(snr float64) (rivals []*modem.Mode) {
	needs := func(m *modem.Mode) float64 { return m.Needs(p.conditions) }
	modes := slices.DeleteFunc(modem.Modes(), func(m *modem.Mode) bool { return m.Shape().Antennas > 1 })
	slices.SortStableFunc(modes, func(a, b *modem.Mode) int { return b.Symbols(modem.MaxPacket) - a.Symbols(modem.MaxPacket) })
	for i, m := range modes {
		outdone := slices.ContainsFunc(modes[i+1:], func(faster *modem.Mode) bool { return needs(faster) <= max(needs(m), snr) })
		if !outdone && len(rivals) < 3 {
			rivals = append(rivals, m)
		}
	}
	if robust, _ := modem.ModeNamed("robust"); snr < 0 && !slices.Contains(rivals, robust) {
		rivals = append(rivals, robust)
	}
	return rivals
}

// swing prints the goodput while the SNR steps between 25 and 0 dB.
func swing() {
	const high = 25
	fmt.Println("| Channel | 0 dB | 25 dB | Step every 2 s | 3 s | 5 s |\n|---|---|---|---|---|---|")
	for _, p := range wanted(awgn, twoPaths) {
		transfers := []transfer{{path: p, bytes: megabyte / 5}, {path: p, snr: high, bytes: megabyte}}
		for _, seconds := range []time.Duration{2, 3, 5} {
			transfers = append(transfers, transfer{path: p, snr: high, bytes: 2 * megabyte, swingEvery: seconds * time.Second})
		}
		r := runAll(transfers)
		fmt.Printf("| %s | %.2f | %.2f", p.name, r[0].rate, r[1].rate)
		for _, swung := range r[2:] {
			fmt.Printf(" | %.2f (%.0f%%)", swung.rate, 200*swung.rate/(r[0].rate+r[1].rate))
		}
		fmt.Println(" |")
	}
}

// streams compares two transmit antennas with one, before two receive antennas.
func streams() {
	fmt.Println("| Correlation | Es/N0 | One antenna | Two | Share | Ends in |\n|---|---|---|---|---|---|")
	for _, correlation := range []float64{0, 0.7, 0.95} {
		for _, snr := range []float64{10, 25} {
			one := transfer{path: twoPaths, snr: snr, bytes: int(snr) * megabyte / 40}
			one.path.config.Outputs, one.path.config.Correlation = 2, correlation
			two := one
			two.path.config.Inputs = 2
			r := runAll([]transfer{one, two})
			fmt.Printf("| %v | %v dB | %.2f | %.2f | %.0f%% | `%s` |\n", correlation, snr, r[0].rate, r[1].rate, 100*r[1].rate/r[0].rate, r[1].mode.Name())
		}
	}
}

func wanted(paths ...path) []path {
	return slices.DeleteFunc(paths, func(p path) bool { return !strings.HasPrefix(p.name, *only) })
}

func runAll(transfers []transfer) []result {
	results := make([]result, len(transfers))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, t := range transfers {
		t.samePeak = t.samePeak || *samePeak
		group.Go(func() (err error) {
			results[i], err = t.run()
			return err
		})
	}
	if err := group.Wait(); err != nil {
		log.Fatal(err)
	}
	return results
}
