package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/sim"
)

const (
	maxResultLine = 64 << 20 // bytes: room for the draws of a million shards
	maxResults    = 1 << 20
)

// mergeResults prints the sum of the results in the files.
func mergeResults(ctx context.Context, files []string, printer resultPrinter) ([]sim.Result, error) {
	var results []sim.Result
	read := make(chan error, 1)
	go func() { // a pipe may block, and must not hold up Ctrl-C
		var err error
		for _, path := range files {
			if results, err = appendResults(results, path); err != nil {
				break
			}
		}
		read <- err
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case err := <-read:
		if err != nil {
			return nil, err
		}
	}
	merged, err := sim.Merge(results)
	if err != nil {
		return nil, err
	}
	for _, r := range merged {
		if err := printer.print(r); err != nil {
			return nil, err
		}
	}
	if i := slices.IndexFunc(merged, lacksShards); i >= 0 {
		fmt.Fprintf(os.Stderr, "warning: shards are missing, first of %s at %g dB; the rates hold for the trials counted\n", printable(merged[i].Code), merged[i].Level())
	}
	return merged, nil
}

func lacksShards(r sim.Result) bool {
	shares := map[uint64]float64{}
	for _, d := range r.Draws {
		shares[d.Seed] += 1 / float64(d.Shards)
	}
	return slices.ContainsFunc(r.Draws, func(d sim.Draw) bool { return shares[d.Seed] < 1-1e-9 })
}

func appendResults(results []sim.Result, path string) ([]sim.Result, error) {
	file := os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		defer file.Close()
	}
	before := len(results)
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, maxResultLine)
	for number := 1; lines.Scan(); number++ {
		if len(bytes.TrimSpace(lines.Bytes())) == 0 {
			continue
		}
		var r sim.Result
		err := json.Unmarshal(lines.Bytes(), &r)
		if err == nil {
			_, err = sim.Merge([]sim.Result{r})
		}
		if err != nil {
			return nil, fmt.Errorf("%s, line %d is not a result of sim --json: %w", path, number, err)
		}
		if results = append(results, r); len(results) > maxResults {
			return nil, fmt.Errorf("more than %d results: merge them in stages", maxResults)
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("%s is not from sim --json: a line is longer than %d MiB", path, maxResultLine>>20)
	case err != nil:
		return nil, err
	case len(results) == before:
		return nil, fmt.Errorf("%s holds no results: run its shard again, or leave it out", path)
	}
	return results, nil
}
