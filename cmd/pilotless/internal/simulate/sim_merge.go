package simulate

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/internal/textfile"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

const (
	maxResultText = 64 << 20 // bytes: room for the draws of a million shards
	maxResults    = 1 << 20
)

// mergeResults prints the sum of the results in the files.
func mergeResults(ctx context.Context, con *cli.Console, files []string, printer resultPrinter) ([]sim.Result, error) {
	var results []sim.Result
	read := make(chan error, 1)
	go func() { // a pipe may block, and must not hold up Ctrl-C
		var err error
		for _, path := range files {
			results, err = appendResults(con, results, path)
			if err != nil {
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
		fmt.Fprintf(con.Err, "warning: shards are missing, first of %s at %g dB; the rates hold for the trials counted\n", text.Printable(merged[i].Code), merged[i].Level())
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

// appendResults reads what sim --json wrote, also after jq has indented it or made
// it an array, or a Windows shell has saved it as UTF-16.
func appendResults(con *cli.Console, results []sim.Result, path string) ([]sim.Result, error) {
	file, err := con.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	before := len(results)
	text := &io.LimitedReader{R: textfile.NewReader(file)}
	for values := json.NewDecoder(text); ; {
		text.N = maxResultText
		var value json.RawMessage
		err := values.Decode(&value)
		if err == nil {
			results, err = appendValue(results, value)
		}
		switch {
		case text.N == 0:
			return nil, fmt.Errorf("%s is not from sim --json: a value is longer than %d MiB", path, maxResultText>>20)
		case err == io.EOF && len(results) == before:
			return nil, fmt.Errorf("%s holds no results: run its shard again, or leave it out", path)
		case err == io.EOF:
			return results, nil
		case err == io.ErrUnexpectedEOF:
			return nil, fmt.Errorf("%s is cut short in result %d: run its shard again", path, len(results)-before+1)
		case err != nil:
			return nil, fmt.Errorf("%s: item %d is not a result of sim --json: %w", path, len(results)-before+1, err)
		case len(results) > maxResults:
			return nil, fmt.Errorf("more than %d results: merge them in stages", maxResults)
		}
	}
}

// appendValue takes one result or an array of them, up to the first bad one.
func appendValue(results []sim.Result, value json.RawMessage) ([]sim.Result, error) {
	items := json.NewDecoder(bytes.NewReader(value))
	if value[0] == '[' {
		items.Token() // the value is known to be valid JSON
	}
	for items.More() {
		var item json.RawMessage
		items.Decode(&item)
		r, err := parseResult(item)
		if err != nil {
			return results, err
		}
		results = append(results, r)
	}
	return results, nil
}

// parseResult is strict where package json is not: a missing count would read as
// zero, and a name in a legacy code page would start a curve of its own.
func parseResult(text []byte) (r sim.Result, err error) {
	if !utf8.Valid(text) {
		return r, errors.New("the text is in a legacy code page; save it as UTF-8")
	}
	if text[0] != '{' {
		return r, errors.New("it is not a JSON object")
	}
	var given, needed map[string]json.RawMessage
	if err := errors.Join(json.Unmarshal(text, &r), json.Unmarshal(text, &given)); err != nil {
		return r, err
	}
	again, err := json.Marshal(r)
	if err := errors.Join(err, json.Unmarshal(again, &needed)); err != nil {
		return r, err
	}
	for _, field := range slices.Sorted(maps.Keys(needed)) {
		if value := given[field]; value == nil || string(value) == "null" {
			return r, fmt.Errorf("it has no value for %q", field)
		}
	}
	_, err = sim.Merge([]sim.Result{r})
	return r, err
}
