// Pilotless is a baseband modem for fading channels that needs no pilots.
// Run "pilotless help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

func init() { cobra.EnableCommandSorting = false }

func newRootCommand() *cobra.Command {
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
		newTxCommand(),
		newRxCommand(),
		newLoopbackCommand(),
		newModesCommand(),

		// Captures.
		newChannelCommand(),
		newInspectCommand(),
		newVectorsCommand(),

		// Two ways.
		newSendCommand(),
		newRecvCommand(),
		newTNCCommand(),

		// Radios.
		newDevicesCommand(),

		// Codes.
		newCodeCommand(),
		newSimCommand(),
	)
	return root
}

func main() {
	// The heap is mostly buffers of samples, which live long and hold no pointers.
	// Collecting sooner costs next to nothing and keeps the peak near what is in use.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(25)
	}
	os.Exit(run(os.Args[1:]))
}

// run returns the exit status: 0 for success, 1 if the work failed or is
// incomplete, 2 for wrong usage.
func run(args []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second Ctrl-C kills, but not one that comes at once: timeout(1) sends two.
	context.AfterFunc(ctx, func() { time.AfterFunc(time.Second, stop) })

	root := newRootCommand()
	started := false // cobra has accepted the arguments and flags
	for _, c := range root.Commands() {
		work := c.RunE
		c.RunE = func(c *cobra.Command, args []string) error {
			started = true
			return work(c, args)
		}
	}
	root.SetArgs(args)
	c, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	fmt.Fprintf(os.Stderr, "%s: %s\n", c.CommandPath(), printable(err.Error()))
	if _, wrongUsage := errors.AsType[usageError](err); wrongUsage || !started {
		fmt.Fprintf(os.Stderr, "Run '%s --help' for usage.\n", c.CommandPath())
		return 2
	}
	return 1
}

// A usageError is a mistake on the command line.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }
