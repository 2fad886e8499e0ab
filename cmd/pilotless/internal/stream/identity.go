package stream

import (
	"cmp"
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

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

// SignOff sends the last call sign of a radio that Ctrl-C has stopped, and else does nothing.
// The radio unkeys at once, and is opened again for it. Defer it.
func (f *Flags) SignOff(ctx context.Context, name string, stopped iq.Sink, identifier *link.Identifier) {
	const longest = time.Minute
	if ctx.Err() == nil || !stopped.Info().Live || !identifier.Begun() {
		return
	}
	stopped.Abort()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), longest)
	defer cancel()
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	f.Con.Sayf("sending the call sign; Ctrl-C again stops at once")
	sink, err := f.CreateSink(ctx, name, stopped.Info().Channels)
	if err == nil {
		defer sink.Abort()
		err = cmp.Or(identifier.EndOn(sink), sink.Close())
	}
	if err != nil {
		f.Con.Warnf("the last call sign was not sent: %v", err)
	}
}
