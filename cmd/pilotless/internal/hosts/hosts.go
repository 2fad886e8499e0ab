// Package hosts holds the commands vara and ip, which lend the link to other
// programs.
package hosts

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/twoway"
	"github.com/pilotless-sdr/pilotless/modem/link"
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

// open opens the radio for a link.
func (f *stationFlags) open(ctx context.Context, name string, c link.Config) (*twoway.Radio, error) {
	f.radio.Inputs = []string{f.link.KeyFile()}
	return f.radio.Open(ctx, name, c.Mode, c.Mode)
}
