// Package oneway holds the commands tx, rx and modes.
package oneway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/assembly"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
)

type txCommand struct {
	con      *cli.Console
	output   string
	packets  coding.PacketFlags
	repeat   cli.Count
	parity   percent
	lines    bool
	identity stream.IdentityFlags
	stream   stream.Flags
}

func NewTxCommand(con *cli.Console) *cobra.Command {
	t := txCommand{con: con, repeat: 1}
	c := &cobra.Command{
		Use:   "tx [FILE] -o SINK",
		Short: "Turn a file into bursts, in a capture or on a radio",
		Long: `Cuts FILE, or standard input, into packets and sends each as one burst.
SINK is a capture (.sigmf-meta, .wav, .cf32, .cs16, .cs8, .cu8), - for a pipe,
or audio:[DEVICE], hackrf:, soapy:ARGS or udp://HOST:PORT.`,
		Example: `  pilotless tx README.md -o burst.sigmf-meta
  echo hello | pilotless tx --mode fast --rate 2M -o hello.cs8
  echo hello | pilotless tx --audio -o hello.wav
  pilotless tx README.md --parity 50 -o safe.sigmf-meta
  pilotless tx README.md -o hackrf: --freq 433.92M`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(c *cobra.Command, args []string) error { return t.run(c.Context(), append(args, "-")[0]) },
	}
	c.Flags().SortFlags = false
	c.Flags().StringVarP(&t.output, "output", "o", "", "`sink` for the samples")
	t.packets.Register(c.Flags())
	c.Flags().Var(&t.repeat, "repeat", "send it all this many times, so that rx can fill gaps; with --parity, as new parity")
	c.Flags().Var(&t.parity, "parity", "add this many `percent` of packets from an erasure code, so that any large enough share gives the file")
	c.Flags().BoolVar(&t.lines, "lines", false, "send each line at once, without waiting for a full packet (default on a terminal)")
	t.identity.Register(c.Flags())
	con.RegisterWeb(c.Flags())
	t.stream.Register(con, c.Flags())
	stream.RegisterTransmitter(c.Flags(), &t.stream.Options.Radio)
	stream.RegisterKeying(c.Flags(), &t.stream.Options.Keying)
	return c
}

func (t *txCommand) run(ctx context.Context, path string) error {
	switch {
	case t.output == "":
		return cli.AsUsage(errors.New("say where the samples go with -o, such as -o burst.sigmf-meta"))
	case t.repeat < 1:
		return cli.AsUsage(errors.New("--repeat must be above 0"))
	case t.repeat > assembly.MaxCopies:
		return cli.AsUsage(errors.New("--repeat is over the limit of 1M"))
	case t.broadcasts() && t.lines:
		return cli.AsUsage(errors.New("--repeat and --parity wait for the end of the input, so they do not go with --lines"))
	}
	mode, err := t.packets.Mode()
	if err := cmp.Or(err, t.identity.Check()); err != nil {
		return err
	}
	in, err := t.con.OpenInput(ctx, path)
	if err != nil {
		return err
	}
	defer in.Close()
	if t.broadcasts() && in.Size > assembly.MaxBytes {
		return fmt.Errorf("%s is over the limit of 1 GiB for --repeat and --parity: split it", path)
	}
	t.stream.Options.Description = fmt.Sprintf("Pilotless bursts: mode %s, code %s", mode.Name(), mode.Code())
	sink, err := t.stream.CreateSink(ctx, t.output, mode.Shape().Antennas, path)
	if err != nil {
		return err
	}
	defer sink.Abort()
	typed := path == "-" && cli.IsTerminal(t.con.In)
	if typed {
		fmt.Fprintln(t.con.Err, "Type the message, and end it with Ctrl-D.")
	}

	info := sink.Info()
	feed := &feeder{
		Turns: stream.Turns{Sink: sink}, ctx: ctx, packet: t.packets.PacketBytes(),
		lines: t.lines || typed && !t.broadcasts(), prompt: in.Size < 0 && !isFile(t.output),
	}
	feed.identifier, err = t.identity.Identifier(feed, info, mode)
	if err != nil {
		return err
	}
	defer t.stream.SignOff(ctx, t.output, sink, feed.identifier)
	bytes, packets, err := t.transmit(feed, mode, in)
	if err == nil {
		err = feed.identifier.End()
	}
	if errors.Is(err, context.Canceled) && !info.Live && feed.Samples > 0 {
		return errors.Join(err, feed.identifier.EndOn(sink), sink.Close()) // what was written so far is a valid capture
	}
	if err != nil {
		return err
	}
	if err := sink.Close(); err != nil {
		return err
	}
	stream.WarnOfSinkLosses(t.con, sink)
	how := coding.DescribeMode(mode)
	if t.parity > 0 {
		how += fmt.Sprintf(", with %d%% parity", t.parity)
	}
	if t.repeat > 1 {
		how += fmt.Sprintf(", %d times", t.repeat)
	}
	fmt.Fprintf(t.con.Err, "%s: %s\n", text.Printable(t.output), text.Printable(stream.Describe(info)))
	fmt.Fprintf(t.con.Err, "sent %s in %s, %s: %.3g s\n",
		text.Plural(bytes, "byte"), text.Plural(packets, "packet"), how, float64(feed.Samples)/info.Rate)
	if isFile(t.output) && frontend.FormatOf(t.output) != "" {
		t.con.Sayf("the file holds only samples: the receiver needs %s", ratesAsFlags(info))
	}
	if mode.IsBrief() && stream.WaveformOf(info).Width() > modem.BriefWidth {
		fmt.Fprintln(t.con.Err, "the receiver needs --brief")
	}
	if mode.Name() == "custom" {
		fmt.Fprintf(t.con.Err, "the receiver needs --code %s\n", mode.Code())
	}
	return nil
}

func (t *txCommand) broadcasts() bool { return t.repeat > 1 || t.parity > 0 }

// transmit sends the input, and returns the size of one copy without its parity.
func (t *txCommand) transmit(feed *feeder, mode *modem.Mode, in cli.Input) (bytes, packets int64, err error) {
	tx, err := t.packets.Transmitter(feed.identifier, stream.WaveformOf(feed.Sink.Info()))
	if err != nil {
		return 0, 0, err
	}
	w, err := tx.Stream(mode, feed.packet)
	if err != nil {
		return 0, 0, cli.AsUsage(err)
	}
	if t.broadcasts() {
		bytes, err = t.broadcast(feed, tx, mode, in)
		return bytes, t.packets.Count(bytes), err
	}
	bar := t.con.NewTransfer("sending", mode.Name(), in.Size, "B")
	defer bar.Finish()
	bytes, err = feed.feed(w, io.TeeReader(in, bar))
	return bytes, w.Packets(), err
}

// broadcast sends the input with its copies and parity, and returns its length.
func (t *txCommand) broadcast(feed *feeder, tx *modem.Transmitter, mode *modem.Mode, in io.Reader) (int64, error) {
	b, err := tx.NewBroadcast(mode, feed.packet, in, modem.Redundancy{Parity: int(t.parity), Copies: int(t.repeat)})
	if err != nil {
		return 0, err
	}
	defer b.Close()
	bar := t.con.NewTransfer("sending", mode.Name(), b.Packets(), "packets")
	defer bar.Finish()
	for range b.Packets() {
		if err := b.Send(); err != nil {
			return 0, err
		}
		if err := feed.endBurst(); err != nil {
			return 0, err
		}
		bar.Add(1)
	}
	return b.Size(), nil
}

// A percent is the value of --parity, with or without its sign.
type percent int

func (p *percent) Set(text string) error {
	n, err := strconv.Atoi(strings.TrimSuffix(text, "%"))
	if err != nil || n < 0 || n > assembly.MaxParity {
		return fmt.Errorf("want a whole number of per cent, from 0 to %d", assembly.MaxParity)
	}
	*p = percent(n)
	return nil
}

func (p percent) String() string { return strconv.Itoa(int(p)) }
func (percent) Type() string     { return "percent" }

// isFile reports whether a sink is a capture on disk, which no one reads before it is closed.
func isFile(sink string) bool {
	paths := frontend.SinkFiles(sink, 1)
	if len(paths) == 0 || paths[0] == "-" {
		return false
	}
	info, err := os.Stat(paths[0])
	return err != nil || info.Mode().IsRegular()
}

// ratesAsFlags returns the flags that tell rx what raw samples cannot.
func ratesAsFlags(info iq.Info) string {
	flags := fmt.Sprint("--rate ", cli.Quantity(info.Rate))
	if info.Real {
		flags += " --audio"
	}
	if info.Bandwidth != 0 {
		flags += fmt.Sprint(" --bandwidth ", cli.Quantity(info.Bandwidth))
	} else if info.SymbolRate != iq.DefaultSymbolRate {
		flags += fmt.Sprint(" --symbol-rate ", cli.Quantity(info.SymbolRate))
	}
	if info.Offset != 0 {
		flags += fmt.Sprint(" --offset ", cli.Quantity(info.Offset))
	}
	if info.Channels > 1 {
		flags += fmt.Sprint(" --channels ", info.Channels)
	}
	return flags
}
