package main

import (
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

// modeFlags choose how packets are coded.
type modeFlags struct{ name, spec string }

func (f *modeFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.name, "mode", "", "`name` of a mode from 'pilotless modes' (default robust)")
	flags.StringVar(&f.spec, "code", "", "`spec` of an inner code to use instead of a mode, such as so:n=16,k=8")
}

func (f modeFlags) given() bool { return f != modeFlags{} }

func (f modeFlags) mode() (mode *modem.Mode, err error) {
	switch {
	case f.name != "" && f.spec != "":
		err = errors.New("give --mode or --code, not both")
	case f.name != "":
		mode, err = modem.ModeNamed(f.name)
	case f.spec != "":
		mode, err = modem.ModeFor(f.spec)
	default:
		mode = modem.Modes()[0]
	}
	return mode, asUsage(err)
}

// packetFlags choose how a file is cut into bursts.
type packetFlags struct {
	modeFlags
	bytes, gap count
}

const defaultPacket = 128

func (f *packetFlags) register(flags *pflag.FlagSet) {
	f.modeFlags.register(flags)
	f.bytes = defaultPacket
	flags.Var(&f.bytes, "packet", fmt.Sprintf("bytes in a packet, up to %d", modem.MaxPacket))
	flags.Var(&f.gap, "gap", "symbols of silence between bursts")
}

// maxGap keeps a slip of the finger from filling a disk.
const maxGap = 1e9

func (f packetFlags) mode() (*modem.Mode, error) {
	switch {
	case f.bytes < 1 || f.bytes > modem.MaxPacket:
		return nil, asUsage(fmt.Errorf("--packet %d is not between 1 and %d bytes", f.bytes, modem.MaxPacket))
	case f.gap > maxGap:
		return nil, asUsage(fmt.Errorf("--gap %d is over the limit of 1G symbols", f.gap))
	}
	return f.modeFlags.mode()
}

// waveformOf returns how the signal lies in a stream.
func waveformOf(info iq.Info) modem.Waveform {
	return modem.Waveform{SampleRate: info.Rate, SymbolRate: info.SymbolRate, Offset: info.Offset, Antennas: info.Channels}
}

// asUsage makes an error, if there is one, exit with 2.
func asUsage(err error) error {
	if err != nil {
		return usageError{err}
	}
	return nil
}
