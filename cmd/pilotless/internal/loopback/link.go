package loopback

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/simulate"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/twoway"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// loopbackLink is the flags of loopback --link.
type loopbackLink struct {
	on, whole, samePeak, uncompressed bool
	swing                             cli.Decibels
	swingEvery                        cli.Duration
	antennas                          cli.Count
	twoway.LinkFlags
	own   *pflag.FlagSet
	typed bool // the command line has one of own
}

func (l *loopbackLink) register(flags *pflag.FlagSet) {
	flags.BoolVar(&l.on, "link", false, "run send and recv, half duplex on a virtual clock; --mode and --packet then default as in send")
	l.own = pflag.NewFlagSet("", pflag.ContinueOnError)
	l.own.SortFlags = false
	l.own.BoolVar(&l.whole, "whole-packets", false, "repeat whole packets instead of their weakest words, for comparison")
	l.own.BoolVar(&l.samePeak, "same-peak", false, "back QAM off as a radio does, so that --snr holds for --mode, or for robust, and not for every burst")
	l.own.Var(&l.antennas, "tx-antennas", "2 lets the link choose two streams, with --rx-antennas 2 (default: those of the mode)")
	l.swingEvery = cli.Duration(3 * time.Second)
	l.own.Var(&l.swing, "swing", "weaken the signal by this much for every second --swing-every")
	l.own.Var(&l.swingEvery, "swing-every", "time between the steps of --swing")
	l.LinkFlags.Register(l.own)
	l.RegisterSender(l.own)
	l.RegisterKey(l.own)
	l.own.BoolVar(&l.uncompressed, "no-compress", false, "send the bytes as they are")
	l.own.VisitAll(func(f *pflag.Flag) { f.Usage = "link: " + f.Usage })
	flags.AddFlagSet(l.own)
}

// noteTyped must run before the settings apply. A station's key or timeout there asks for no link.
func (l *loopbackLink) noteTyped() {
	l.own.VisitAll(func(f *pflag.Flag) { l.typed = l.typed || f.Changed })
}

func (l *loopbackCommand) linkConfig() (link.Config, error) {
	switch {
	case !l.link.on:
		return link.Config{}, cli.AsUsage(errors.New("the flags marked 'link:' need --link"))
	case l.link.antennas > 2:
		return link.Config{}, cli.AsUsage(errors.New("--tx-antennas is 1 or 2"))
	case l.report != "" || l.flags.Changed("gap"):
		return link.Config{}, cli.AsUsage(errors.New("--report and --gap do not go with --link"))
	}
	c, err := l.link.SenderConfig(l.packets.ModeFlags, l.packets.Bytes, l.flags.Changed("packet"))
	c.WholePackets, c.Uncompressed = l.link.whole, l.link.uncompressed
	if c.Packet == 0 {
		l.packets.Bytes = twoway.NamedModePacket // for which --ebn0 holds
	}
	return c, err
}

// twoWay runs a transfer with the same kind of channel in each direction. The
// noise is set by packets of mode.
func (l *loopbackCommand) twoWay(ctx context.Context, mode *modem.Mode, in cli.Input, path string) error {
	config, err := l.linkConfig()
	if err != nil {
		return err
	}
	var dst io.WriteCloser = struct {
		io.Writer
		io.Closer
	}{io.Discard, io.NopCloser(nil)}
	if l.output != "" {
		out, err := l.con.CreateOutput(ctx, l.output, path)
		if err != nil {
			return err
		}
		defer out.Abort()
		dst = l.con.Guarded(out)
	}
	sim := link.Simulation{Config: l.receiverConfig(mode), Seed: l.channel.Seed}
	sim.SamePower, sim.Swing, sim.SwingEvery = !l.link.samePeak, 10*math.Log10(l.link.swing.Ratio()), time.Duration(l.link.swingEvery)
	if _, err := modem.NewReceiver(sim.Config); err != nil {
		return cli.AsUsage(err)
	}
	reverse := l.channel.Reversed()
	sim.Antennas = max(int(l.link.antennas), mode.Shape().Antennas)
	info := l.info(sim.Antennas)
	forward, data, err := l.channel.ThroughChannel(l.packets, info, mode, in)
	if err != nil {
		return err
	}
	back, data, err := reverse.ThroughChannel(l.packets, info, mode, data)
	if err != nil {
		return err
	}
	sim.Forward, sim.Back = forward.Channel, back.Channel
	fmt.Fprintf(l.con.Err, "channel: %s\n", simulate.DescribeChannel(l.channel))

	bar := twoway.TransferBar{Con: l.con}
	config.Progress = func(s link.Stats) {
		s.Size = in.Size
		bar.Show(s)
	}
	sent, received, err := sim.Transfer(ctx, dst, data, config)
	bar.Finish()
	twoway.Summarise(l.con, twoway.Delivered, sent)
	if err != nil {
		return fmt.Errorf("the transfer failed: %w", err)
	}
	symbols := sent.Symbols + received.Symbols
	fmt.Fprintf(l.con.Err, "%d symbols on air, %d of them feedback: %.4f bits per symbol\nevery byte arrived intact\n",
		symbols, received.Symbols, 8*float64(sent.Bytes)/float64(symbols))
	return nil
}
