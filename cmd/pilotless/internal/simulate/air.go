package simulate

import (
	"bytes"
	"io"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/level"
	"github.com/pilotless-sdr/pilotless/modem"
)

// ImpairmentsGiven reports whether any flag of fading or radio faults was given.
func ImpairmentsGiven(flags *pflag.FlagSet) (given bool) {
	impairments := pflag.NewFlagSet("", pflag.ContinueOnError)
	new(ChannelFlags).registerImpairments(impairments)
	impairments.VisitAll(func(f *pflag.Flag) { given = given || flags.Changed(f.Name) })
	return given
}

// A SimulatedAir is a sink that passes its samples through a channel to another.
type SimulatedAir struct {
	Channel *channel.Channel
	sink    modem.Sink
	out     [][]complex64
}

func (a *SimulatedAir) Write(src [][]complex64) error {
	a.out = a.Channel.Append(a.emptied(), src)
	return a.sink.Write(a.out)
}

func (a *SimulatedAir) flush() error { return a.sink.Write(a.Channel.Flush(a.emptied())) }

func (a *SimulatedAir) emptied() [][]complex64 {
	for i := range a.out {
		a.out[i] = a.out[i][:0]
	}
	return a.out
}

// TransmitThrough sends data through a channel to a sink, and returns its length.
func (c ChannelFlags) TransmitThrough(f coding.PacketFlags, sink modem.Sink, info iq.Info, mode *modem.Mode, data io.Reader) (int64, error) {
	air, data, err := c.ThroughChannel(f, info, mode, data)
	if err != nil {
		return 0, err
	}
	air.sink = sink
	size, err := f.Transmit(air, stream.WaveformOf(info), mode, data)
	if err != nil {
		return size, err
	}
	return size, air.flush()
}

// ThroughChannel returns the channel for sending data, and the data, of which it
// has read the start. The noise is set by the energy of the first packets.
func (c ChannelFlags) ThroughChannel(f coding.PacketFlags, info iq.Info, mode *modem.Mode, data io.Reader) (*SimulatedAir, io.Reader, error) {
	const measuredPackets = 8
	config, err := c.Config(info.Rate, info.SymbolRate)
	if err != nil {
		return nil, nil, err
	}
	start, err := io.ReadAll(io.LimitReader(data, measuredPackets*int64(f.Bytes)))
	if err != nil {
		return nil, nil, err
	}
	var energy, samples float64
	meter := coding.SinkFunc(func(src [][]complex64) error {
		for _, x := range src {
			energy += level.AmplifiedEnergy(x, config.Saturation)
		}
		samples += float64(len(src[0]))
		return nil
	})
	f.Gap = 0
	measure := func() error {
		energy, samples = 0, 0
		_, err := f.Transmit(meter, stream.WaveformOf(info), mode, bytes.NewReader(start))
		return err
	}
	if err := measure(); err != nil {
		return nil, nil, err
	}
	config.Saturation = c.saturation(energy / samples / float64(info.Channels))
	if config.Saturation > 0 {
		if err := measure(); err != nil { // the SNR counts what leaves the amplifier
			return nil, nil, err
		}
	}
	config.Inputs = info.Channels
	config.Noise = c.noise(energy/samples*info.Rate/info.SymbolRate, energy/float64(8*max(len(start), 1)))
	air := new(SimulatedAir)
	air.Channel, err = channel.New(config)
	return air, io.MultiReader(bytes.NewReader(start), data), cli.AsUsage(err)
}
