package vectors

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/vector"
	"github.com/pilotless-sdr/pilotless/modem"
)

// parseFlags reads those of rx that describe a capture or tune the receiver. None of them
// names a file or a device, so a stranger's vector can reach neither.
func parseFlags(text string) (tune vector.Tuning, err error) {
	var (
		source  stream.Flags
		maxCFO  stream.MaxCFOFlag
		brief   stream.BriefFlag
		decoder string
	)
	all, flags := pflag.NewFlagSet("", pflag.ContinueOnError), pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	source.RegisterSource(nil, all)
	for _, name := range []string{"rate", "bandwidth", "symbol-rate", "format", "freq", "offset", "audio", "track", "swap-iq", "channels"} {
		flags.AddFlag(all.Lookup(name))
	}
	maxCFO.Register(flags)
	brief.Register(flags)
	flags.StringVar(&decoder, "decoder", "", "")
	flags.StringVar(&tune.Code, "code", "", "")
	if err := flags.Parse(strings.Fields(text)); err != nil {
		return tune, err
	}
	if flags.NArg() > 0 {
		return tune, fmt.Errorf("%.40q is no flag", flags.Arg(0))
	}
	tune.Options = source.Options
	tune.Config = func(info iq.Info, custom *modem.Mode) modem.ReceiverConfig {
		if flags.Changed("offset") && !info.Real {
			info.Offset = source.Options.Offset // even 0 beats the metadata
		}
		config := maxCFO.Config(info, custom)
		config.Decoder, config.Brief = decoder, brief.Modes()
		return config
	}
	return tune, nil
}
