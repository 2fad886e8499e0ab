package stream

import (
	"fmt"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/modem"
)

// BriefFlag says whether to listen for the brief modes, if given.
type BriefFlag struct {
	on   bool
	flag *pflag.Flag
}

func (f *BriefFlag) Register(flags *pflag.FlagSet) {
	usage := fmt.Sprintf("listen for the brief modes; --brief=false saves that time (default: at widths up to %d Hz)", modem.BriefWidth)
	flags.BoolVar(&f.on, "brief", false, usage)
	f.flag = flags.Lookup("brief")
}

// Modes returns [modem.ReceiverConfig.Brief].
func (f BriefFlag) Modes() []*modem.Mode {
	switch {
	case f.on:
		return modem.BriefModes()
	case f.flag != nil && f.flag.Changed:
		return []*modem.Mode{}
	}
	return nil
}
