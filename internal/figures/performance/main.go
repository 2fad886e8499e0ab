//go:build peers

// Performance measures the figures of docs/performance.md beside liquid-dsp and
// VOLK, and prints them as the page's tables. It needs a C compiler and Debian's
// libliquid-dev, libvolk2-dev and libcodec2-dev. From the top of the project:
//
//	go run -tags peers ./internal/figures/performance SECTION...
package main

import (
	"fmt"
	"log"
	"maps"
	"os"
	"slices"
	"strings"
)

var sections = map[string]func(){
	"library":     librarySpeed,
	"commands":    commandSpeed,
	"sensitivity": sensitivity,
	"harder":      harderChannels,
	"losses":      lossCauses,
	"modes":       compareModes,
	"audio":       compareAudio,
	"sox":         survivors,
}

func main() {
	log.SetFlags(0)
	names := os.Args[1:]
	if len(names) == 0 || slices.ContainsFunc(names, func(name string) bool { return sections[name] == nil }) {
		log.Fatalf("name the sections to measure, from %v", slices.Sorted(maps.Keys(sections)))
	}
	for _, name := range names {
		sections[name]()
		fmt.Println()
	}
}

func printRow(cells ...string) { fmt.Printf("| %s |\n", strings.Join(cells, " | ")) }

func printHeadings(cells ...string) {
	printRow(cells...)
	fmt.Printf("|%s\n", strings.Repeat("---|", len(cells)))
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
