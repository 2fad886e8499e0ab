package stream

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// registerRadio adds the flags of a radio in either direction.
func registerRadio(flags *pflag.FlagSet, r *iq.Radio) {
	flags.BoolVar(&r.Amp, "amp", false, "radio: switch the RF amplifier on")
	flags.BoolVar(&r.BiasTee, "bias-tee", false, "radio: put DC power on the antenna port")
	flags.Var((*cli.Quantity)(&r.PPM), "ppm", "radio: error of its crystal in parts per million, positive if fast")
	flags.StringVar(&r.Antenna, "antenna", "", "radio: `name` of the port, or RX,TX if the two differ")
}

// RegisterTransmitter adds the flags that only a transmitting radio has.
func RegisterTransmitter(flags *pflag.FlagSet, r *iq.Radio) {
	flags.Var(gainFlag{&r.TxGain}, "tx-gain", "radio: transmit gain (default: the least; -6 on a sound card)")
}

// registerReceiver adds the flags that only a receiving radio has.
func registerReceiver(flags *pflag.FlagSet, r *iq.Radio) {
	flags.Var(gainFlag{&r.RxGain}, "rx-gain", "radio: receive gain (default: moderate)")
	flags.Var(stagesFlag{&r.Stages}, "rx-stages", "radio: gains of single receive stages, such as LNA=24,VGA=20")
}

// A gainFlag is a number of dB that may be absent.
type gainFlag struct{ dB **float64 }

func (g gainFlag) Type() string { return "dB" }

func (g gainFlag) String() string {
	if *g.dB == nil {
		return ""
	}
	return fmt.Sprint(**g.dB)
}

func (g gainFlag) Set(text string) error {
	v, err := cli.ParseQuantity(text)
	if err != nil {
		return errors.New("want a number of dB, such as 20")
	}
	*g.dB = &v
	return nil
}

// A stagesFlag is a list of NAME=dB.
type stagesFlag struct{ gains *map[string]float64 }

func (s stagesFlag) Type() string { return "list" }

func (s stagesFlag) String() string {
	var stages []string
	for _, name := range slices.Sorted(maps.Keys(*s.gains)) {
		stages = append(stages, fmt.Sprint(name, "=", (*s.gains)[name]))
	}
	return strings.Join(stages, ",")
}

func (s stagesFlag) Set(text string) error {
	if *s.gains == nil {
		*s.gains = map[string]float64{}
	}
	for stage := range strings.SplitSeq(text, ",") {
		name, number, _ := strings.Cut(stage, "=")
		dB, err := cli.ParseQuantity(strings.TrimSpace(number))
		name = strings.TrimSpace(name)
		if name == "" || err != nil {
			return errors.New("want stages with their gains in dB, such as LNA=24,VGA=20")
		}
		(*s.gains)[name] = dB
	}
	return nil
}
