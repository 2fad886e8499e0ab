// Diagnosis measures how often inspect is right, over random captures with none, one or
// two faults. It prints each capture that is judged wrongly, and then the figures.
//
//	go run ./internal/figures/diagnosis
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
)

// The advised mode is sent so many times, and may lose 15% of them.
const trialPackets, mostLost = 20, 3

func main() {
	captures := flag.Int("captures", 300, "how many to draw")
	first := flag.Int("first", 0, "the number of the first capture, which is also its seed")
	var o options
	flag.BoolVar(&o.advice, "advice", true, "try the advised modes")
	flag.BoolVar(&o.search, "search", false, "also search for other signals, which takes ten times as long")
	flag.BoolVar(&o.verbose, "v", false, "print every capture and its findings")
	flag.Parse()
	var t totals
	for i := *first; i < *first+*captures; i++ {
		if err := t.judge(i, o); err != nil {
			log.Fatalf("capture %d: %v", i, err)
		}
	}
	share := func(n, of int) string {
		return fmt.Sprintf("%d of %d (%.1f%%)", n, of, 100*float64(n)/float64(max(of, 1)))
	}
	fmt.Println("The first cause named is there, or none is named and none is there:", share(t.right, *captures))
	fmt.Println("A fault is named that is not there:", share(t.madeUp, *captures))
	fmt.Println("Faults that are named:", share(t.found, t.faults))
	fmt.Println("The advised mode loses at most 15%:", share(t.carried, t.advised))
}

type options struct{ advice, search, verbose bool }

type totals struct{ right, madeUp, faults, found, advised, carried int }

// draw returns the scene of a number. A third of them have no fault, and a third have two.
func draw(number int) scene {
	random := rand.New(rand.NewPCG(uint64(number), 29))
	var chosen []fault
	for _, i := range slices.Sorted(slices.Values(random.Perm(len(faults))[:number%3])) {
		chosen = append(chosen, faults[i])
	}
	return newScene(random, settings[random.IntN(len(settings))], chosen)
}

func (t *totals) judge(number int, o options) error {
	s := draw(number)
	report, err := s.inspect(context.Background(), captureBursts, o.search)
	if err != nil {
		return err
	}
	kinds := named(report)
	var remarks []string
	if len(kinds) == 0 && len(s.faults) == 0 || len(kinds) > 0 && s.has(kinds[0]) {
		t.right++
	} else {
		remarks = append(remarks, "wrong")
	}
	if slices.ContainsFunc(kinds, func(kind string) bool { return !s.has(kind) }) {
		t.madeUp++
		remarks = append(remarks, "made up")
	}
	for _, f := range s.faults {
		t.faults++
		if slices.ContainsFunc(f.kinds, func(kind string) bool { return slices.Contains(kinds, kind) }) {
			t.found++
		}
	}
	if o.advice && len(report.Signals) > 0 && report.Signals[0].BestMode != nil {
		mode := report.Signals[0].BestMode
		lost, err := s.lost(mode, trialPackets)
		if err != nil {
			return err
		}
		t.advised++
		if lost <= mostLost {
			t.carried++
		} else {
			remarks = append(remarks, fmt.Sprintf("%s loses %d", mode.Name(), lost))
		}
	}
	if len(remarks) > 0 || o.verbose {
		fmt.Printf("%d: %v: %q, named %q\n", number, s, remarks, kinds)
		for _, f := range report.Findings {
			fmt.Println("    ", f.Text)
		}
	}
	return nil
}
