package stream

import (
	"cmp"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// WaveformFlags are --bandwidth and --symbol-rate, for a command that opens no stream.
type WaveformFlags struct{ bandwidth, symbolRate cli.Quantity }

// Register adds the flags, with a prefix to their help.
func (f *WaveformFlags) Register(flags *pflag.FlagSet, prefix string) {
	f.symbolRate = iq.DefaultSymbolRate
	flags.Var(&f.bandwidth, "bandwidth", prefix+"Hz to fill, with a narrow pulse and low peaks")
	flags.Var(&f.symbolRate, "symbol-rate", prefix+"symbols/s with the wide pulse, in place of --bandwidth")
}

// Info describes a stream of that waveform. A rate of 0 stands for the default.
func (f WaveformFlags) Info(rate, offset cli.Quantity, antennas int) iq.Info {
	info := iq.Info{Bandwidth: float64(f.bandwidth), Offset: float64(offset), Channels: antennas}
	info.SymbolRate = cmp.Or(iq.SymbolRateFor(info.Bandwidth), float64(f.symbolRate))
	info.Rate = cmp.Or(float64(rate), 4*cmp.Or(info.Bandwidth, info.SymbolRate))
	return info
}
