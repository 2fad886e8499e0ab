// Pilotless is a baseband modem for fading channels that needs no pilots.
// Run "pilotless help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/codes"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/devices"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/diagnose"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/loopback"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/oneway"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/overhear"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/settings"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/simulate"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/survey"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/twoway"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/vectors"
	"github.com/pilotless-sdr/pilotless/internal/text"
)

func init() { cobra.EnableCommandSorting = false }

func newRootCommand(con *cli.Console) *cobra.Command {
	root := &cobra.Command{
		Use:   "pilotless",
		Short: "A packet modem for fading channels that needs no pilots",
		Example: `  pilotless loopback
  pilotless tx README.md -o burst.sigmf-meta
  pilotless rx burst.sigmf-meta -o copy.md`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		// One way.
		oneway.NewTxCommand(con),
		oneway.NewRxCommand(con),
		loopback.NewCommand(con),
		oneway.NewModesCommand(con),

		// Captures.
		simulate.NewChannelCommand(con),
		diagnose.NewCommand(con),
		vectors.NewCommand(con),

		// Two ways.
		twoway.NewSendCommand(con),
		twoway.NewRecvCommand(con),
		twoway.NewPingCommand(con),
		twoway.NewKeyCommand(con),
		twoway.NewTNCCommand(con),
		hosts.NewVARACommand(con),
		hosts.NewIPCommand(con),
		overhear.NewMonitorCommand(con),

		// Radios.
		survey.NewProbeCommand(con),
		survey.NewMeasureCommand(con),
		devices.NewCommand(con),
		devices.NewToneCommand(con),
		devices.NewGuardCommand(con),

		// Codes.
		codes.NewCommand(con),
		simulate.NewSimCommand(con),
	)
	settings.Register(root)
	return root
}

func main() {
	if os.Getenv("GOGC") == "" {
		paceCollector(context.Background())
	}
	log.SetOutput(io.Discard) // the FLAC library logs a line for each frame of some files
	os.Exit(run(&cli.Console{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}, os.Args[1:]))
}

// run returns the exit status: 0 for success, 1 if the work failed or is
// incomplete, 2 for wrong usage.
func run(con *cli.Console, args []string) int {
	ctx, stop := untilSignal()
	defer stop()

	root := newRootCommand(con)
	started := false // cobra has accepted the command and its flags
	for _, c := range root.Commands() {
		check, work := c.Args, c.RunE
		c.Args = cobra.ArbitraryArgs // the settings may add one
		c.RunE = func(c *cobra.Command, args []string) error {
			started = true
			stored, args, err := prepare(con, c, args, check)
			if err != nil {
				return cli.AsUsage(err)
			}
			closePage, err := con.OpenPage(c)
			if err != nil {
				return stored.Blame(err)
			}
			defer closePage()
			return stored.Blame(work(c, args))
		}
	}
	root.SetOut(con.Out)
	root.SetErr(con.Err)
	root.SetArgs(args)
	c, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	con.Sayf("%s: %s", c.CommandPath(), text.Explain(err))
	if _, wrongUsage := errors.AsType[cli.UsageError](err); wrongUsage || !started {
		fmt.Fprintf(con.Err, "Run '%s --help' for usage.\n", c.CommandPath())
		return 2
	}
	return 1
}

// prepare completes a command line from the settings, and checks it.
func prepare(con *cli.Console, c *cobra.Command, args []string, check cobra.PositionalArgs) (*settings.Settings, []string, error) {
	if c.Hidden {
		return new(settings.Settings), args, nil // a slip in the settings must not stop the PTT's guard
	}
	stored, err := settings.Load(c, func() *cobra.Command { return newRootCommand(new(cli.Console)) })
	if err != nil {
		return nil, nil, err
	}
	if origin := stored.Origin(); origin != "" {
		con.Sayf("settings: %s", origin)
	}
	args = stored.FillRadio(c, args)
	if check == nil {
		check = cobra.ArbitraryArgs
	}
	if err := check(c, args); err != nil {
		return nil, nil, err
	}
	stream.WarnOfMistakes(con, c, args)
	if err := stored.Apply(c, args); err != nil {
		return nil, nil, err
	}
	return stored, args, cli.CheckLimits(c.Flags())
}
