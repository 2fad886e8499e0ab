// Package vectors holds the command vectors, which records and checks test vectors.
package vectors

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/internal/vector"
)

func NewCommand(con *cli.Console) *cobra.Command {
	var record bool
	c := &cobra.Command{
		Use:   "vectors DIR",
		Short: "Check a folder of captures against their expected payloads",
		Long: `Decodes each capture in DIR and its subfolders, and compares the result with
NAME.expected.json. NAME is the capture's file name, or the stem of a SigMF pair.
For a clean capture it also checks that today's transmitter sends the same samples.

--record first notes what each capture without an expected result decodes to, which
turns field recordings into test vectors. In a folder that is new or holds standard
vectors, it also writes those of them that are absent. It never changes a file.`,
		Example: `  pilotless vectors testvectors
  pilotless vectors my-vectors --record`,
		Args: cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			if record {
				if err := recordVectors(c.Context(), con, args[0]); err != nil {
					return err
				}
			}
			return verifyVectors(c.Context(), con, args[0])
		},
	}
	c.Flags().BoolVar(&record, "record", false, "make the vectors that are absent, then check them all")
	return c
}

func verifyVectors(ctx context.Context, con *cli.Console, dir string) error {
	names, others, err := vector.List(ctx, dir)
	if err != nil {
		return err
	}
	for _, other := range others {
		con.Sayf("not a vector: %s", text.Explain(other))
	}
	if len(names) == 0 {
		return fmt.Errorf("%s holds no vectors: make some with --record", dir)
	}
	failed := 0
	for i, verdict := range verifyAll(ctx, dir, names) {
		name, err := names[i], <-verdict
		switch {
		case errors.Is(err, context.Canceled):
			return err
		case err != nil:
			failed++
			fmt.Fprintln(con.Out, cli.Printable(fmt.Sprintf("FAIL  %s: %s", name, text.Explain(err))))
		default:
			fmt.Fprintln(con.Out, "ok   ", cli.Printable(name))
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %s failed", failed, cli.Plural(len(names), "vector"))
	}
	fmt.Fprintf(con.Err, "%s passed\n", cli.Plural(len(names), "vector"))
	return nil
}

// verifyAll checks vectors on all cores, and returns where each verdict will arrive.
func verifyAll(ctx context.Context, dir string, names []string) []chan error {
	verdicts := make([]chan error, len(names))
	for i := range verdicts {
		verdicts[i] = make(chan error, 1)
	}
	go func() {
		var cores errgroup.Group
		cores.SetLimit(runtime.GOMAXPROCS(0))
		for i, name := range names {
			cores.Go(func() error {
				verdicts[i] <- vector.At(dir, name).Verify(ctx, stream.MaxCFOFlag{}.Config)
				return nil
			})
		}
	}()
	return verdicts
}

func recordVectors(ctx context.Context, con *cli.Console, dir string) error {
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
		v := vector.At(dir, name)
		if !v.Recorded() {
			if err := v.Adopt(ctx, stream.MaxCFOFlag{}.Config); err != nil {
				fmt.Fprintln(con.Err, cli.Printable(fmt.Sprintf("warning: %s is not recorded: %s", name, text.Explain(err))))
			}
		}
	}
	return nil
}
