package stream

import (
	"errors"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// A StationName is a flag that holds a call sign or another name.
type StationName string

func (n *StationName) Type() string   { return "name" }
func (n *StationName) String() string { return string(*n) }

func (n *StationName) Set(text string) error {
	*n = StationName(text)
	return link.Addr(text).Check()
}

// ErrMorseNeedsCall is the mistake of --morse alone.
var ErrMorseNeedsCall = errors.New("--morse sends the call sign: give that with --call")

// RegisterMorse adds --morse.
func RegisterMorse(flags *pflag.FlagSet, morse *bool) {
	flags.BoolVar(morse, "morse", false, "send the call sign in Morse code too")
}

// IdentityFlags are --call and --morse, for a command that makes no connections.
type IdentityFlags struct {
	Call  StationName
	Morse bool
}

func (f *IdentityFlags) Register(flags *pflag.FlagSet) {
	flags.Var(&f.Call, "call", "this station's call sign, sent in clear at the start, every few minutes and at the end")
	RegisterMorse(flags, &f.Morse)
}

// Check returns the error of flags that do not go together.
func (f IdentityFlags) Check() error {
	if f.Morse && f.Call == "" {
		return cli.AsUsage(ErrMorseNeedsCall)
	}
	return nil
}

// Identifier returns a sink that adds the call sign, if there is one, to bursts in a mode.
func (f IdentityFlags) Identifier(out modem.Sink, info iq.Info, mode *modem.Mode) (*link.Identifier, error) {
	identifier, err := link.NewIdentifier(out, WaveformOf(info), mode, string(f.Call), f.Morse, info.Live)
	if err != nil {
		return nil, cli.AsUsage(err)
	}
	return identifier, nil
}
