package devices

import (
	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend"
)

// NewGuardCommand returns the command that --ptt starts as a second process.
func NewGuardCommand(con *cli.Console) *cobra.Command {
	return &cobra.Command{
		Use:    stream.GuardCommand,
		Short:  "Hold the PTT for another pilotless process, and unkey when that ends",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE:   func(*cobra.Command, []string) error { return frontend.GuardPTT(con.In, con.Out) },
	}
}
