package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

type txCommand struct {
	output  string
	packets packetFlags
	stream  streamFlags
}

func newTxCommand() *cobra.Command {
	var t txCommand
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
	t.packets.register(c.Flags())
	t.stream.register(c.Flags())
	registerTransmitter(c.Flags(), &t.stream.options.Radio)
	return c
}

func (t *txCommand) run(ctx context.Context, path string) error {
	if t.output == "" {
		return asUsage(errors.New("say where the samples go with -o, such as -o burst.sigmf-meta"))
	}
	mode, err := t.packets.mode()
	if err != nil {
		return err
	}
	in, err := openInput(ctx, path)
	if err != nil {
		return err
	}
	defer in.close()
	t.stream.options.Description = fmt.Sprintf("Pilotless bursts: mode %s, code %s", mode.Name(), mode.Code())
	sink, err := t.stream.createSink(ctx, t.output, mode.Shape().Antennas, path)
	if err != nil {
		return err
	}
	defer sink.Abort()
	if path == "-" && isTerminal(os.Stdin) {
		fmt.Fprintln(os.Stderr, "Type the message, and end it with Ctrl-D.")
	}

	info := sink.Info()
	meter := &meteredSink{ctx: ctx, sink: sink}
	bytes, err := t.packets.transmit(meter, waveformOf(info), mode, &flushingReader{in: in, sink: meter}, in.size)
	if errors.Is(err, context.Canceled) && !info.Live && meter.samples > 0 {
		return errors.Join(err, sink.Close()) // what was written so far is a valid capture
	}
	if err != nil {
		return err
	}
	if err := sink.Close(); err != nil {
		return err
	}
	warnOfSinkLosses(sink)
	fmt.Fprintf(os.Stderr, "%s: %s\n", printable(t.output), printable(describeStream(info)))
	fmt.Fprintf(os.Stderr, "sent %s in %s, %s: %.3g s\n",
		plural(bytes, "byte"), plural(t.packets.count(bytes), "packet"), describeMode(mode), float64(meter.samples)/info.Rate)
	if mode.Name() == "custom" {
		fmt.Fprintf(os.Stderr, "the receiver needs --code %s\n", mode.Code())
	}
	return nil
}

// transmit sends an input as one stream, and returns its length.
func (f packetFlags) transmit(sink modem.Sink, w modem.Waveform, mode *modem.Mode, in io.Reader, size int64) (bytes int64, err error) {
	tx, err := modem.NewTransmitter(sink, w)
	if err != nil {
		return 0, asUsage(err)
	}
	tx.Gap = int(f.gap)
	stream, err := tx.Stream(mode, int(f.bytes))
	if err != nil {
		return 0, asUsage(err)
	}
	bar := newProgress("sending", size)
	defer bar.finish()
	for buffer := make([]byte, f.bytes); ; {
		n, readErr := in.Read(buffer)
		if _, err := stream.Write(buffer[:n]); err != nil {
			return bytes, err
		}
		bytes += int64(n)
		bar.add(n)
		if readErr == io.EOF {
			return bytes, stream.Close()
		}
		if readErr != nil {
			return bytes, readErr
		}
	}
}

// count returns how many packets a stream of so many bytes takes.
func (f packetFlags) count(bytes int64) int64 {
	return max((bytes+int64(f.bytes)-1)/int64(f.bytes), 1)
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

func describeMode(m *modem.Mode) string { return fmt.Sprintf("mode %s (%s)", m.Name(), m.Code()) }

// plural returns "1 packet" or "2 packets".
func plural[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
