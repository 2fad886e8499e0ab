package devices

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/dsp"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

const (
	toneAmplitude = 0.92                  // the highest peak of any burst
	toneRamp      = 10 * time.Millisecond // at each end, against key clicks
	callWidth     = 500                   // Hz: the narrowest that every receiver of audio hears
	maxTone       = 10 * time.Minute
	toneBlock     = 1 << 14 // samples written at a time
)

type toneCommand struct {
	length   cli.Duration
	identity stream.IdentityFlags
	stream   stream.Flags
}

// NewToneCommand returns the command tone.
func NewToneCommand(con *cli.Console) *cobra.Command {
	t := toneCommand{length: cli.Duration(5 * time.Second)}
	c := &cobra.Command{
		Use:   "tone SINK",
		Short: "Send a test tone, for setting a transceiver's level",
		Long: `Sends a steady tone, at --offset and as strong as the highest peaks of a burst, to
audio:[DEVICE] or to an audio file. Raise --tx-gain until the transceiver's ALC
just begins to act, go back by 1 dB, and give the other commands that gain.

The tone is a full carrier: use a dummy load, or low power on a clear frequency.`,
		Example: `  pilotless tone audio:USB --ptt rigctld --tx-gain -20
  pilotless tone tone.wav --length 2s --offset 1k`,
		Args: cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error { return t.run(c.Context(), args[0]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.Var(&t.length, "length", "how long the tone lasts")
	t.identity.Register(flags)
	t.stream.Register(con, flags)
	stream.RegisterTransmitter(flags, &t.stream.Options.Radio)
	stream.RegisterKeying(flags, &t.stream.Options.Keying)
	for _, unused := range []string{"symbol-rate", "bandwidth", "freq", "audio", "amp", "bias-tee", "antenna"} {
		flags.MarkHidden(unused)
	}
	return c
}

func (t *toneCommand) run(ctx context.Context, name string) error {
	if time.Duration(t.length) > maxTone {
		return cli.AsUsage(errors.New("--length is over the limit of 10m"))
	}
	if err := t.identity.Check(); err != nil {
		return err
	}
	t.stream.Options.Real, t.stream.Options.SymbolRate = true, 1 // a tone takes next to no bandwidth
	t.stream.Options.Bandwidth = 0
	if t.identity.Call != "" {
		t.stream.Options.SymbolRate, t.stream.Options.Bandwidth = 0, callWidth
	}
	sink, err := t.stream.CreateSink(ctx, name, 1)
	if err != nil {
		return err
	}
	defer sink.Abort()
	t.stream.Con.Sayf("%s: %vHz for %v", name, cli.Quantity(sink.Info().Offset), t.length)
	if t.identity.Call == "" {
		return closeAfter(writeTone(ctx, sink, sink.Info(), time.Duration(t.length)), sink)
	}
	identifier, err := t.identity.Identifier(sink, sink.Info(), nil)
	if err != nil {
		return err
	}
	defer t.stream.SignOff(ctx, name, sink, identifier)
	if err := writeTone(ctx, identifier, sink.Info(), time.Duration(t.length)); err != nil {
		return err
	}
	return closeAfter(identifier.End(), sink)
}

// closeAfter completes a sink, unless writing to it has failed.
func closeAfter(err error, sink iq.Sink) error {
	if err != nil {
		return err
	}
	return sink.Close()
}

func writeTone(ctx context.Context, sink modem.Sink, info iq.Info, length time.Duration) error {
	total, ramp := math.Round(length.Seconds()*info.Rate), toneRamp.Seconds()*info.Rate
	mixer, block := dsp.NewMixer(info.Offset/info.Rate), make([]complex64, toneBlock)
	for done := 0.0; done < total && ctx.Err() == nil; done += toneBlock {
		x := block[:int(min(toneBlock, total-done))]
		for i := range x {
			n := done + float64(i)
			x[i] = complex(float32(toneAmplitude*min(n/ramp, (total-n)/ramp, 1)), 0)
		}
		mixer.Mix(x, x)
		if err := sink.Write([][]complex64{x}); err != nil {
			return err
		}
	}
	return ctx.Err()
}
