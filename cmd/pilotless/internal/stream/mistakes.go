package stream

import (
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend"
)

// sinkUsage and radioUsage begin the help of a flag that names a sink, and of one
// that only a radio heeds.
const (
	sinkUsage  = "`sink`"
	radioUsage = "radio:"
)

// WarnOfMistakes points out a command line that is valid, but is unlikely to do
// what was meant: a radio's name that makes a file, or a radio's flag on a file.
func WarnOfMistakes(con *cli.Console, flags *pflag.FlagSet) {
	if flags.Lookup("freq") == nil {
		return // the command opens no stream
	}
	names := flags.Args()
	var radioFlags []string
	flags.Visit(func(f *pflag.Flag) {
		if strings.HasPrefix(f.Usage, sinkUsage) {
			names = append(slices.Clone(names), f.Value.String())
		} else if strings.HasPrefix(f.Usage, radioUsage) {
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
	return !isSocket && len(frontend.SourceFiles(name)) == 0
}
