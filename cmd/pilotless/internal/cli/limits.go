package cli

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// CheckLimits holds the flags that several commands have to the same limits in each.
func CheckLimits(flags *pflag.FlagSet) (err error) {
	flags.Visit(func(f *pflag.Flag) {
		switch v := f.Value.(type) {
		case *Quantity:
			unit := map[string]string{"rate": "samples/s", "symbol-rate": "symbols/s", "bandwidth": "Hz"}[f.Name]
			if unit != "" && *v == 0 {
				err = fmt.Errorf("--%s must be above 0", f.Name)
			} else if unit != "" && (*v < iq.MinRate || *v > iq.MaxRate) {
				err = fmt.Errorf("--%s %v is not between %v and %v %s", f.Name, v, Quantity(iq.MinRate), Quantity(iq.MaxRate), unit)
			}
		case *Count:
			if (f.Name == "channels" || f.Name == "rx-antennas") && (*v < 1 || *v > iq.MaxChannels) {
				err = fmt.Errorf("--%s must be at least 1, and at most %d", f.Name, iq.MaxChannels)
			}
		case *Duration:
			if (f.Name == "timeout" || f.Name == "wait") && time.Duration(*v) < time.Millisecond {
				err = fmt.Errorf("--%s must be at least 1ms: to wait for long, give a time such as 24h", f.Name)
			}
		}
	})
	if flags.Changed("bandwidth") && flags.Changed("symbol-rate") {
		err = errors.New("give --bandwidth or --symbol-rate, not both")
	}
	return AsUsage(err)
}
