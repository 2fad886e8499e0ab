// Package coding holds the flags that choose a mode and cut a file into packets.
package coding

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/modem"
)

// ModeFlags choose how packets are coded.
type ModeFlags struct{ Name, Spec string }

func (f *ModeFlags) Register(flags *pflag.FlagSet) {
	flags.StringVar(&f.Name, "mode", "", "`name` of a mode from 'pilotless modes' (default robust)")
	flags.StringVar(&f.Spec, "code", "", "`spec` of an inner code to use instead of a mode, such as so:n=16,k=8")
}

func (f ModeFlags) Given() bool { return f != ModeFlags{} }

func (f ModeFlags) Mode() (mode *modem.Mode, err error) {
	switch {
	case f.Name != "" && f.Spec != "":
		err = errors.New("give --mode or --code, not both")
	case f.Name != "":
		mode, err = modem.ModeNamed(f.Name)
	case f.Spec != "":
		mode, err = modem.ModeFor(f.Spec)
	default:
		mode = modem.Modes()[0]
	}
	return mode, cli.AsUsage(err)
}

// PacketFlags choose how a file is cut into bursts.
type PacketFlags struct {
	ModeFlags
	Bytes, Gap cli.Count
}

const DefaultPacket = 128

func (f *PacketFlags) Register(flags *pflag.FlagSet) {
	f.ModeFlags.Register(flags)
	f.Bytes = DefaultPacket
	flags.Var(&f.Bytes, "packet", fmt.Sprintf("bytes in a packet, up to %d", modem.MaxPacket))
	flags.Var(&f.Gap, "gap", "symbols of silence between bursts")
}

// maxGap keeps a slip of the finger from filling a disk.
const maxGap = 1e9

func (f PacketFlags) Mode() (*modem.Mode, error) {
	switch {
	case f.Bytes < 1 || f.Bytes > modem.MaxPacket:
		return nil, cli.AsUsage(fmt.Errorf("--packet %d is not between 1 and %d bytes", f.Bytes, modem.MaxPacket))
	case f.Gap > maxGap:
		return nil, cli.AsUsage(fmt.Errorf("--gap %d is over the limit of 1G symbols", f.Gap))
	}
	return f.ModeFlags.Mode()
}

// PacketBytes returns how many bytes a packet holds: --packet, as far as the mode allows.
func (f PacketFlags) PacketBytes() int {
	mode, _ := f.ModeFlags.Mode() // the command reports an error
	return mode.PacketBytes(int(f.Bytes))
}

func DescribeMode(m *modem.Mode) string { return fmt.Sprintf("mode %s (%s)", m.Name(), ShortCode(m)) }

// ShortCode returns the spec of a mode's inner code, without the long list that pins the anchors of a dual mode.
func ShortCode(m *modem.Mode) string {
	if m.Streams() == 1 {
		return m.Code()
	}
	size, _, _ := strings.Cut(m.Code(), ",u=")
	return size + ",…"
}

// RegisterDecoder adds --decoder, for [modem.ReceiverConfig.Decoder].
func RegisterDecoder(flags *pflag.FlagSet, name *string) {
	flags.StringVar(name, "decoder", "", "`name` of the words' decoder, from those that 'pilotless code MODE' lists (default: what is quickest)")
}
