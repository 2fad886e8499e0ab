package simulate

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/internal/chart"
	"github.com/pilotless-sdr/pilotless/internal/curves"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
	"github.com/pilotless-sdr/pilotless/modem/sim"
)

func NewSimCommand(con *cli.Console) *cobra.Command {
	var f simFlags
	c := &cobra.Command{
		Use:   "sim {--code SPEC | --mode NAME | --merge FILE...}",
		Short: "Measure error rates by simulation",
		Long: `Measure error rates by Monte Carlo simulation, on all cores.

--code sends words of an inner code, with ideal timing, over the block fading it
was designed for, or the fading that --block or --doppler gives.

--mode sends packets through the whole modem, which has to find each one. The
channel adds only noise unless flags such as --paths and --doppler say more.

Repeat --code or --mode to draw several curves.

The counts depend on --seed and not on the number of cores. Ctrl-C keeps the
points so far. To spread a run over machines, give each a --shard and --json, then
add up their files with --merge.`,
		Example: `  pilotless sim --code so:n=22,k=11 --snr 0:15:5
  pilotless sim --code hadamard:k=5,blocks=2 --code hadamard:k=5,blocks=4 --ebn0 0:15:3 --plot wer.svg
  pilotless sim --code hadamard:k=5,blocks=4 --ebn0 10,15 --threshold 0.3,0.5,ideal
  pilotless sim --mode robust --paths 0,1 --doppler 1e-3 --ebn0 4:7:1 --packets 100`,
		RunE: func(c *cobra.Command, files []string) error {
			if err := f.check(c.Flags(), files); err != nil {
				return cli.AsUsage(err)
			}
			return simulate(c.Context(), con, &f, files)
		},
	}
	f.register(c.Flags())
	return c
}

// A resultPrinter shows results, which come curve by curve.
type resultPrinter interface {
	print(sim.Result) error
	// announce comes before anything else is shown of a point.
	announce(sim.Result) error
}

func simulate(ctx context.Context, con *cli.Console, f *simFlags, files []string) error {
	experiments, err := f.experiments()
	if err != nil {
		return cli.AsUsage(err)
	}
	var picture *outfile.File // created first, so that a bad path does not waste a run
	format := chart.Formats[strings.ToLower(filepath.Ext(f.plot))]
	if f.plot != "" {
		if format == nil {
			return cli.AsUsage(fmt.Errorf("--plot %s: the name must end in .svg or .png", f.plot))
		}
		picture, err = con.CreateOutput(ctx, f.plot, files...)
		if err != nil {
			return err
		}
		defer picture.Abort()
	}
	var printer resultPrinter = &resultTable{out: con.Out}
	summary := con.Out
	if f.json {
		printer, summary = resultLines{con.Out}, con.Err
	}
	var results []sim.Result
	if f.merge {
		results, err = mergeResults(ctx, con, files, printer)
	} else {
		results, err = sweep(ctx, con, experiments, f, printer)
	}
	curves.SummariseLosses(summary, results)
	if picture != nil && len(results) > 0 {
		if failure := curves.Plot(picture, format, results); failure != nil {
			return errors.Join(err, failure)
		}
		err = errors.Join(err, picture.Close())
	}
	return err
}

// sweep runs every experiment at every level. Whatever the error, it returns the
// points that were printed.
func sweep(ctx context.Context, con *cli.Console, experiments []*sim.Experiment, f *simFlags, printer resultPrinter) ([]sim.Result, error) {
	var results []sim.Result
	live := liveRow{con: con, printer: printer}
	for _, e := range experiments {
		for _, plan := range f.plans {
			plan.Progress = live.start()
			r, err := e.Run(ctx, plan)
			live.erase()
			if trials, _ := r.Counts(); err == nil || trials > 0 {
				results = append(results, r)
				if err := printer.print(r); err != nil {
					return results, fmt.Errorf("writing results: %w", err)
				}
			}
			if err != nil {
				return results, err
			}
		}
	}
	return results, nil
}
