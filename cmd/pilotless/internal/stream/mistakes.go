package stream

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend"
)

// radioUsage begins the help of a flag that only a radio heeds.
const radioUsage = "radio:"

// WarnOfMistakes points out a command line that is valid, but is unlikely to do
// what was meant: a radio's name that makes a file, or a radio's flag on a file.
func WarnOfMistakes(con *cli.Console, c *cobra.Command, args []string) {
	if c.Flags().Lookup("freq") == nil {
		return // the command opens no stream
	}
	names := Named(c, args)
	if len(names) == 0 {
		names = args
	}
	var radioFlags []string
	c.Flags().Visit(func(f *pflag.Flag) {
		if strings.HasPrefix(f.Usage, radioUsage) {
			radioFlags = append(radioFlags, "--"+f.Name)
		}
	})
	for _, name := range names {
		if meant := frontend.Misspelt(name); meant != "" {
			con.Warnf("%s names a file: did you mean %s", name, meant)
		}
	}
	if len(radioFlags) > 0 && !slices.ContainsFunc(names, isRadio) {
		con.Warnf("only a radio heeds %s, and none is named", strings.Join(radioFlags, " and "))
	}
}

func isRadio(name string) bool {
	isSocket := strings.HasPrefix(name, "udp://") || strings.HasPrefix(name, "zmq://")
	return !isSocket && IsLive(name)
}
