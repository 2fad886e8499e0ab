// Package loopback holds the command that joins both ends by a simulated channel.
package loopback

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/oneway"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/record"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/simulate"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
)

const demoMessage = `Hello from Pilotless. This message became a radio signal, crossed a simulated channel and
was decoded again. No pilot was sent to measure that channel: every codeword is its own
training sequence, and the receiver found the words and the channel together.
`

// The channel when no flag describes one.
var demoChannel = simulate.ChannelFlags{
	Paths: simulate.PathList{{Power: 1}, {Delay: 1, Power: 1}}, Doppler: 5e-3, Delay: 100.3, ClockPPM: 20, EbN0: cli.DB(7),
}

type loopbackCommand struct {
	con                     *cli.Console
	output, report, decoder string
	rate, offset            cli.Quantity
	waveform                stream.WaveformFlags
	packets                 coding.PacketFlags
	channel                 simulate.ChannelFlags
	maxCFO                  stream.MaxCFOFlag
	link                    loopbackLink
	flags                   *pflag.FlagSet
}

func NewCommand(con *cli.Console) *cobra.Command {
	l := loopbackCommand{con: con}
	c := &cobra.Command{
		Use:   "loopback [FILE]",
		Short: "Send through a simulated channel and receive, in one go",
		Long: `Runs tx, channel and rx in one process, and checks what arrived. Without FILE it
sends a short message and shows it.

With no channel flag, the channel has two paths (one for a code that is not made
for echoes) that fade fast, at fd·Ts = 5e-3 (1e-3 for a mode of the ladder), with
carrier and clock offsets and as much noise as the mode bears with ease.
--snr, --ebn0, --rx-antennas and --seed adjust that channel; any other channel flag
starts from a clean one.`,
		Example: `  pilotless loopback
  pilotless loopback README.md --mode fast --paths 0,1 --doppler 1e-3 --ebn0 20
  pilotless loopback README.md --link --snr -2`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(c *cobra.Command, args []string) error { return l.run(c.Context(), append(args, "")[0]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	l.flags = flags
	flags.StringVarP(&l.output, "output", "o", "", "`file` for what arrived")
	flags.StringVar(&l.report, "report", "", "`file` for one line of JSON per burst")
	con.RegisterForce(flags)
	l.packets.Register(flags)
	flags.Var(&l.rate, "rate", "samples/s (default: 4 per symbol, or per Hz of --bandwidth)")
	l.waveform.Register(flags, "")
	flags.Var(&l.offset, "offset", "Hz from the centre to the signal")
	coding.RegisterDecoder(flags, &l.decoder)
	l.maxCFO.Register(flags)
	l.channel.RegisterEbN0(flags)
	l.channel.Register(flags)
	l.link.register(flags)
	c.PreRun = func(*cobra.Command, []string) { l.link.noteTyped() }
	return c
}

// completeChannel gives the channel what no flag or setting has.
func (l *loopbackCommand) completeChannel(mode *modem.Mode, path string) {
	if !l.flags.Changed("rx-antennas") {
		l.channel.RxAntennas = cli.Count(mode.Streams())
	}
	if !simulate.ImpairmentsGiven(l.flags) {
		l.useDemoChannel(mode, path == "" && !l.packets.Given() && !l.flags.Changed("packet"))
	}
}

// useDemoChannel keeps the noise, antennas and seed that were given.
func (l *loopbackCommand) useDemoChannel(mode *modem.Mode, demo bool) {
	given := l.channel
	l.channel = demoChannel
	snr := 20.0 // enough for any packet in a mode outside the ladder
	switch {
	case mode.Incremental():
		const margin = 12 // dB; a short packet may lie in one fade
		l.channel.Doppler = 1e-3
		snr = math.Ceil(stream.WaveformOf(l.info(1)).Needs(mode, modem.Conditions{Bytes: int(l.packets.Bytes), Doppler: 1e-3, DelaySpread: 0.5}) + margin)
	case mode.Shape().Taps == 1:
		l.channel.Paths = nil
	}
	l.channel.CFO, l.channel.RxAntennas, l.channel.Seed = cli.Quantity(l.info(1).SymbolRate/20), given.RxAntennas, given.Seed
	if given.SNR.Given || given.EbN0.Given {
		l.channel.SNR, l.channel.EbN0 = given.SNR, given.EbN0
	} else if !demo {
		l.channel.SNR, l.channel.EbN0 = cli.DB(snr), cli.Decibels{}
	}
}

func (l *loopbackCommand) info(antennas int) iq.Info {
	return l.waveform.Info(l.rate, l.offset, antennas)
}

func (l *loopbackCommand) receiverConfig(mode *modem.Mode) modem.ReceiverConfig {
	c := l.maxCFO.Config(l.info(int(l.channel.RxAntennas)), mode)
	c.Decoder = l.decoder
	return c
}

func (l *loopbackCommand) run(ctx context.Context, path string) error {
	mode, err := l.packets.Mode()
	if err != nil {
		return err
	}
	l.completeChannel(mode, path)
	in := cli.Input{Reader: strings.NewReader(demoMessage), Size: int64(len(demoMessage))}
	if path != "" {
		in, err = l.con.OpenInput(ctx, path)
		if err != nil {
			return err
		}
		defer in.Close()
	} else if l.output == "" && l.report != "-" {
		l.output = "-"
	}
	if l.link.on || l.link.typed {
		return l.twoWay(ctx, mode, in, path)
	}
	out, err := oneway.CreateResults(ctx, l.con, oneway.Outputs{Payloads: l.output, Report: l.report}, path)
	if err != nil {
		return err
	}
	defer out.Abort()
	return l.oneWay(ctx, mode, in, out)
}

func (l *loopbackCommand) oneWay(ctx context.Context, mode *modem.Mode, in cli.Input, out *oneway.Results) error {
	sent, arrived := sha256.New(), sha256.New()
	out.CopyTo(arrived)
	receiver, err := modem.NewReceiver(l.receiverConfig(mode))
	if err != nil {
		return cli.AsUsage(err)
	}
	info := l.info(mode.Shape().Antennas)
	if _, err := l.channel.Config(info.Rate, info.SymbolRate); err != nil {
		return err
	}
	fmt.Fprintf(l.con.Err, "channel: %s\n", simulate.DescribeChannel(l.channel))

	var bursts []modem.Burst
	handle := func() error {
		for _, b := range bursts {
			if err := out.Add(record.Origin{}, b); err != nil {
				return err
			}
		}
		return ctx.Err()
	}
	receive := coding.SinkFunc(func(src [][]complex64) error {
		bursts = receiver.Append(bursts[:0], src)
		return handle()
	})
	bar := l.con.NewProgress("sending", in.Size)
	size, err := l.channel.TransmitThrough(l.packets, receive, info, mode, io.TeeReader(in, io.MultiWriter(sent, bar)))
	bar.Finish()
	if err != nil {
		return err
	}
	bursts = receiver.Flush(bursts[:0])
	if err := cmp.Or(handle(), out.Close(true)); err != nil {
		return err
	}
	out.AddStats(receiver.Stats())

	packets := l.packets.Count(size)
	fmt.Fprintf(l.con.Err, "sent %s in %s, %s\n%s\n", text.Plural(size, "byte"), text.Plural(packets, "packet"), coding.DescribeMode(mode), out.Summary())
	if err := out.Verdict(); err != nil {
		return fmt.Errorf("lost %d of %s (%.3g%%): %w", packets-int64(out.Packets), text.Plural(packets, "packet"), 100-100*float64(out.Packets)/float64(packets), err)
	}
	if !bytes.Equal(sent.Sum(nil), arrived.Sum(nil)) {
		return errors.New("what arrived differs from what was sent")
	}
	fmt.Fprintln(l.con.Err, "every byte arrived intact")
	return nil
}
