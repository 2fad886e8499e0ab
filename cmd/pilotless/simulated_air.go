package main

import (
	"bytes"
	"io"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/dsp/kernel"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

// impairmentsGiven reports whether any flag of fading or radio faults was given.
func impairmentsGiven(flags *pflag.FlagSet) (given bool) {
	impairments := pflag.NewFlagSet("", pflag.ContinueOnError)
	new(channelFlags).registerImpairments(impairments)
	impairments.VisitAll(func(f *pflag.Flag) { given = given || flags.Changed(f.Name) })
	return given
}

type sinkFunc func(src [][]complex64) error

func (f sinkFunc) Write(src [][]complex64) error { return f(src) }

// A simulatedAir is a sink that passes its samples through a channel to another.
type simulatedAir struct {
	channel *channel.Channel
	sink    modem.Sink
	out     [][]complex64
}

func (a *simulatedAir) Write(src [][]complex64) error {
	a.out = a.channel.Append(a.emptied(), src)
	return a.sink.Write(a.out)
}

func (a *simulatedAir) flush() error { return a.sink.Write(a.channel.Flush(a.emptied())) }

func (a *simulatedAir) emptied() [][]complex64 {
	for i := range a.out {
		a.out[i] = a.out[i][:0]
	}
	return a.out
}

// transmitThrough sends data through a channel to a sink, and returns its length.
func (f packetFlags) transmitThrough(c channelFlags, sink modem.Sink, info iq.Info, mode *modem.Mode, data io.Reader, size int64) (int64, error) {
	air, data, err := f.throughChannel(c, info, mode, data)
	if err != nil {
		return 0, err
	}
	air.sink = sink
	if size, err = f.transmit(air, waveformOf(info), mode, data, size); err != nil {
		return size, err
	}
	return size, air.flush()
}

// throughChannel returns the channel for sending data, and the data, of which it
// has read the start. The noise is set by the energy of the first packets.
func (f packetFlags) throughChannel(c channelFlags, info iq.Info, mode *modem.Mode, data io.Reader) (*simulatedAir, io.Reader, error) {
	const measuredPackets = 8
	config, err := c.config(info.Rate, info.SymbolRate)
	if err != nil {
		return nil, nil, err
	}
	start, err := io.ReadAll(io.LimitReader(data, measuredPackets*int64(f.bytes)))
	if err != nil {
		return nil, nil, err
	}
	var energy, samples float64
	meter := sinkFunc(func(src [][]complex64) error {
		for _, x := range src {
			energy += float64(kernel.Energy(x))
		}
		samples += float64(len(src[0]))
		return nil
	})
	f.gap = 0
	if _, err := f.transmit(meter, waveformOf(info), mode, bytes.NewReader(start), 0); err != nil {
		return nil, nil, err
	}
	config.Inputs = info.Channels
	config.Noise = c.noise(energy/samples*info.Rate/info.SymbolRate, energy/float64(8*max(len(start), 1)))
	air := new(simulatedAir)
	air.channel, err = channel.New(config)
	return air, io.MultiReader(bytes.NewReader(start), data), asUsage(err)
}
