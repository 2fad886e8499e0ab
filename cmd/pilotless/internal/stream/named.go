package stream

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// IsLive reports whether a stream is a radio or a socket.
func IsLive(name string) bool { return name != "" && frontend.SinkFiles(name, 1) == nil }

// SinkFlag returns the flag that names a command's sink, or nil.
func SinkFlag(flags *pflag.FlagSet) *pflag.Flag {
	if f := flags.Lookup("output"); f != nil && strings.HasPrefix(f.Usage, "`sink`") {
		return f
	}
	return nil
}

// TakesArgument reports whether a command's arguments name a stream.
func TakesArgument(c *cobra.Command) bool {
	return strings.Contains(c.Use, "RADIO") || strings.Contains(c.Use, "SOURCE") || strings.Contains(c.Use, "SINK") && SinkFlag(c.Flags()) == nil
}

// Named returns the streams on a command line.
func Named(c *cobra.Command, args []string) (names []string) {
	switch followsFiles := strings.Contains(c.Use, "FILE... RADIO"); {
	case followsFiles && len(args) > 0 && IsLive(args[len(args)-1]):
		names = []string{args[len(args)-1]}
	case !followsFiles && TakesArgument(c):
		names = slices.Clone(args)
	}
	if sink := SinkFlag(c.Flags()); sink != nil && sink.Changed {
		names = append(names, sink.Value.String())
	}
	return names
}

// stationFlags are what a station does with a radio, beside the flags that describe one.
var stationFlags = []string{"call", "morse", "web", "dir", "record", "report", "annotate", "export"}

// Suits reports whether a stored value of a flag is meant for these streams. A radio's is
// meant for no capture, and a sound card's for no other radio.
func Suits(flag string, streams []string) bool {
	card, radio := pflag.NewFlagSet("", 0), pflag.NewFlagSet("", 0)
	registerAudio(card, new(iq.Options))
	RegisterKeying(card, new(iq.Keying))
	new(Flags).RegisterSource(nil, radio)
	RegisterTransmitter(radio, new(iq.Radio))
	new(MaxCFOFlag).Register(radio)
	new(BriefFlag).Register(radio)

	all := func(is func(string) bool) bool {
		return len(streams) > 0 && !slices.ContainsFunc(streams, func(name string) bool { return !is(name) })
	}
	switch {
	case card.Lookup(flag) != nil:
		return all(func(name string) bool { return strings.HasPrefix(name, "audio:") })
	case radio.Lookup(flag) != nil || slices.Contains(stationFlags, flag):
		return all(IsLive)
	}
	return true
}
