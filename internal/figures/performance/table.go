//go:build peers

package main

import (
	"fmt"
	"math"
	"regexp"
	"runtime"
	"strings"
	"sync/atomic"
)

// A table prints as Markdown, and measures its cells on all cores.
type table struct {
	headings []string
	rows     []row
}

type row struct {
	label string
	cells []cell
}

// A cell measures what it shows.
type cell func() string

func fixed(format string, args ...any) cell {
	return func() string { return fmt.Sprintf(format, args...) }
}

func newTable(headings ...string) *table { return &table{headings: headings} }

// wanted reports whether -only admits a row.
func wanted(label string) bool { return must(regexp.MatchString(*only, label)) }

func (t *table) add(label string, cells ...cell) {
	if wanted(label) {
		t.rows = append(t.rows, row{label, cells})
	}
}

// print shows each row as soon as it and those above it are measured.
func (t *table) print() {
	printHeadings(t.headings...)
	var all []cell
	for _, r := range t.rows {
		all = append(all, r.cells...)
	}
	results := start(all)
	for _, r := range t.rows {
		texts := []string{r.label}
		for range r.cells {
			texts, results = append(texts, <-results[0]), results[1:]
		}
		printRow(texts...)
	}
}

// start runs jobs in order, one on each core, and returns where their results arrive.
func start[Job ~func() T, T any](jobs []Job) []chan T {
	results := make([]chan T, len(jobs))
	for i := range results {
		results[i] = make(chan T, 1)
	}
	var next atomic.Int64
	for range runtime.GOMAXPROCS(0) {
		go func() {
			for i := next.Add(1) - 1; i < int64(len(jobs)); i = next.Add(1) - 1 {
				results[i] <- jobs[i]()
			}
		}()
	}
	return results
}

func decibels(x float64) string { return strings.Replace(fmt.Sprintf("%.1f", x), "-", "−", 1) }

func percent(share float64) string { return fmt.Sprintf("%.3g%%", math.Round(1e3*share)/10) }

func printRow(cells ...string) {
	fmt.Printf("| %s |\n", strings.Join(cells, " | "))
}

func printHeadings(cells ...string) {
	printRow(cells...)
	fmt.Printf("|%s\n", strings.Repeat("---|", len(cells)))
}

// rounded shows a rate per hertz to two decimals, and one in bit/s to none.
func rounded(rate float64) string {
	if rate < 100 {
		return fmt.Sprintf("%.2f", rate)
	}
	return fmt.Sprintf("%.0f", rate)
}
