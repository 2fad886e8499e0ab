// Package oneway holds the commands tx, rx and modes.
package oneway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

type txCommand struct {
	con     *cli.Console
	output  string
	packets coding.PacketFlags
	stream  stream.Flags
}

func NewTxCommand(con *cli.Console) *cobra.Command {
	t := txCommand{con: con}
	c := &cobra.Command{
		Use:   "tx [FILE] -o SINK",
		Short: "Turn a file into bursts, in a capture or on a radio",
		Long: `Cuts FILE, or standard input, into packets and sends each as one burst.
SINK is a capture (.sigmf-meta, .wav, .cf32, .cs16, .cs8, .cu8), - for a pipe,
or hackrf:, soapy:ARGS or udp://HOST:PORT.`,
		Example: `  pilotless tx README.md -o burst.sigmf-meta
  echo hello | pilotless tx --mode fast --rate 2M -o hello.cs8
  pilotless tx README.md -o hackrf: --freq 433.92M`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(c *cobra.Command, args []string) error { return t.run(c.Context(), append(args, "-")[0]) },
	}
	c.Flags().SortFlags = false
	c.Flags().StringVarP(&t.output, "output", "o", "", "`sink` for the samples")
	t.packets.Register(c.Flags())
	t.stream.Register(con, c.Flags())
	stream.RegisterTransmitter(c.Flags(), &t.stream.Options.Radio)
	return c
}

func (t *txCommand) run(ctx context.Context, path string) error {
	if t.output == "" {
		return cli.AsUsage(errors.New("say where the samples go with -o, such as -o burst.sigmf-meta"))
	}
	mode, err := t.packets.Mode()
	if err != nil {
		return err
	}
	in, err := t.con.OpenInput(ctx, path)
	if err != nil {
		return err
	}
	defer in.Close()
	t.stream.Options.Description = fmt.Sprintf("Pilotless bursts: mode %s, code %s", mode.Name(), mode.Code())
	sink, err := t.stream.CreateSink(ctx, t.output, mode.Shape().Antennas, path)
	if err != nil {
		return err
	}
	defer sink.Abort()
	if path == "-" && cli.IsTerminal(t.con.In) {
		fmt.Fprintln(t.con.Err, "Type the message, and end it with Ctrl-D.")
	}

	info := sink.Info()
	meter := &meteredSink{ctx: ctx, sink: sink}
	bar := t.con.NewProgress("sending", in.Size)
	bytes, err := t.packets.Transmit(meter, stream.WaveformOf(info), mode, &flushingReader{in: io.TeeReader(in, bar), sink: meter})
	bar.Finish()
	if errors.Is(err, context.Canceled) && !info.Live && meter.samples > 0 {
		return errors.Join(err, sink.Close()) // what was written so far is a valid capture
	}
	if err != nil {
		return err
	}
	if err := sink.Close(); err != nil {
		return err
	}
	stream.WarnOfSinkLosses(t.con, sink)
	fmt.Fprintf(t.con.Err, "%s: %s\n", cli.Printable(t.output), cli.Printable(stream.Describe(info)))
	fmt.Fprintf(t.con.Err, "sent %s in %s, %s: %.3g s\n",
		cli.Plural(bytes, "byte"), cli.Plural(t.packets.Count(bytes), "packet"), coding.DescribeMode(mode), float64(meter.samples)/info.Rate)
	if mode.Name() == "custom" {
		fmt.Fprintf(t.con.Err, "the receiver needs --code %s\n", mode.Code())
	}
	return nil
}

// A meteredSink counts samples, and refuses them once its context has ended.
type meteredSink struct {
	ctx     context.Context
	sink    iq.Sink
	samples int64
}

func (m *meteredSink) Write(src [][]complex64) error {
	if err := m.ctx.Err(); err != nil {
		return err
	}
	m.samples += int64(len(src[0]))
	return m.sink.Write(src)
}

// A flushingReader flushes a sink between bursts: when the input stalls, so that
// nothing waits behind it, and on a radio after each second of signal, so that a
// slow computer makes a pause instead of tearing a burst.
type flushingReader struct {
	in      io.Reader
	sink    *meteredSink
	flushed int64 // samples
}

func (f *flushingReader) Read(p []byte) (int, error) {
	if f.sink.samples == f.flushed {
		return f.in.Read(p)
	}
	if info := f.sink.sink.Info(); info.Live && float64(f.sink.samples-f.flushed) > info.Rate {
		if err := f.flush(); err != nil {
			return 0, err
		}
		return f.in.Read(p)
	}
	flushed := make(chan error, 1)
	stall := time.AfterFunc(100*time.Millisecond, func() { flushed <- f.flush() })
	n, err := f.in.Read(p)
	if !stall.Stop() {
		err = cmp.Or(<-flushed, err)
	}
	return n, err
}

func (f *flushingReader) flush() error {
	f.flushed = f.sink.samples
	return f.sink.sink.Flush()
}
