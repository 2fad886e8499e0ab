// Package hosts holds the commands vara and ip, which lend the link to other
// programs.
package hosts

import (
	"context"
	"errors"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/twoway"
)

// stationFlags describe a radio and the link over it.
type stationFlags struct {
	link  twoway.StationFlags
	radio twoway.DuplexFlags
}

func (f *stationFlags) register(con *cli.Console, flags *pflag.FlagSet) {
	f.link.Register(flags)
	f.radio.Register(con, flags)
}

// served returns the outcome of a command that runs until Ctrl-C.
func served(err error) error {
	if errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}
