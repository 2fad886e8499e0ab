// Package vectors holds the command vectors, which records and checks test vectors.
package vectors

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/internal/vector"
)

type vectorsCommand struct {
	con                   *cli.Console
	record, nothing, json bool
	flags, junit          string
}

func NewCommand(con *cli.Console) *cobra.Command {
	v := vectorsCommand{con: con}
	c := &cobra.Command{
		Use:   "vectors DIR",
		Short: "Check a folder of captures against their expected payloads",
		Long: `Decodes each capture in DIR and its subfolders, and compares the result with
NAME.expected.json. NAME is the capture's file name, or the stem of a SigMF pair.
For a clean capture it also checks that today's transmitter sends the same samples.

--record first notes what each capture without an expected result decodes to, which
turns field recordings into test vectors. In a folder that is new or holds standard
vectors, it also writes those of them that are absent. It never changes a file.`,
		Example: `  pilotless vectors testvectors --junit results.xml
  pilotless vectors my-vectors --record`,
		Args: cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error { return v.run(c.Context(), args[0]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.BoolVar(&v.record, "record", false, "make the vectors that are absent, then check them all")
	flags.StringVar(&v.flags, "flags", "", "with --record: `flags` of rx that the new vectors keep, such as '--max-cfo 100k'")
	flags.BoolVar(&v.nothing, "nothing", false, "with --record: where nothing decodes, expect that")
	flags.BoolVar(&v.json, "json", false, "print one JSON object for each vector")
	flags.StringVar(&v.junit, "junit", "", "`file` for the results as JUnit XML")
	return c
}

func (v *vectorsCommand) run(ctx context.Context, dir string) error {
	if !v.record && (v.nothing || v.flags != "") {
		return cli.AsUsage(errors.New("--flags and --nothing go with --record: a vector keeps its own"))
	}
	if _, err := parseFlags(v.flags); err != nil {
		return cli.AsUsage(fmt.Errorf("--flags: %w", err))
	}
	if v.junit != "" && !strings.EqualFold(filepath.Ext(v.junit), ".xml") { // so it is no part of a vector
		return cli.AsUsage(errors.New("--junit takes a name that ends in .xml"))
	}
	if v.record {
		if err := v.recordVectors(ctx, dir); err != nil {
			return err
		}
	}
	results, err := v.verify(ctx, dir)
	if err != nil {
		return err
	}
	if v.junit != "" {
		if err := v.writeJUnit(ctx, dir, results); err != nil {
			return err
		}
	}
	if failed := failures(results); failed > 0 {
		return fmt.Errorf("%d of %s failed", failed, text.Plural(len(results), "vector"))
	}
	fmt.Fprintf(v.con.Err, "%s passed\n", text.Plural(len(results), "vector"))
	return nil
}

// verify prints each result as it comes.
func (v *vectorsCommand) verify(ctx context.Context, dir string) (results []result, err error) {
	names, others, err := vector.List(ctx, dir)
	if err != nil {
		return nil, err
	}
	for _, other := range others {
		v.con.Sayf("not a vector: %s", text.Explain(other))
	}
	if len(names) == 0 {
		return nil, fmt.Errorf("%s holds no vectors: make some with --record", dir)
	}
	for _, verdict := range verifyAll(ctx, dir, names) {
		r := <-verdict
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err := v.print(r); err != nil {
			return nil, err
		}
		results = append(results, r)
	}
	return results, nil
}

// verifyAll checks vectors on all cores, and returns where each result will arrive.
func verifyAll(ctx context.Context, dir string, names []string) []chan result {
	verdicts := make([]chan result, len(names))
	for i := range verdicts {
		verdicts[i] = make(chan result, 1)
	}
	go func() {
		var cores errgroup.Group
		cores.SetLimit(runtime.GOMAXPROCS(0))
		for i, name := range names {
			cores.Go(func() error {
				began := time.Now()
				packets, err := vector.At(dir, name).Verify(ctx, parseFlags)
				verdicts[i] <- newResult(name, packets, err, time.Since(began))
				return nil
			})
		}
	}()
	return verdicts
}

func (v *vectorsCommand) recordVectors(ctx context.Context, dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	names, _, err := vector.List(ctx, dir)
	if err != nil {
		return err
	}
	recipes, err := standardVectors()
	if err != nil {
		return err
	}
	present := func(r vectorRecipe) bool { return slices.Contains(names, r.name) }
	if len(names) > 0 && !slices.ContainsFunc(recipes, present) {
		recipes = nil // the folder is the user's own
	}
	for _, r := range slices.DeleteFunc(recipes, present) {
		if err := r.record(ctx, vector.At(dir, r.name)); err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
	}
	for _, name := range names {
		capture := vector.At(dir, name)
		if capture.Recorded() {
			continue
		}
		if err := capture.Adopt(ctx, parseFlags, v.flags, v.nothing); err != nil {
			v.con.Warnf("%s is not recorded: %s", name, text.Explain(err))
		}
	}
	return nil
}
