package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// loopbackLink is the flags of loopback --link.
type loopbackLink struct {
	on, whole bool
	linkFlags
	all, own *pflag.FlagSet
}

func (l *loopbackLink) register(flags *pflag.FlagSet) {
	flags.BoolVar(&l.on, "link", false, "run send and recv, half duplex on a virtual clock; --mode and --packet then default as in send")
	l.all, l.own = flags, pflag.NewFlagSet("", pflag.ContinueOnError)
	l.own.SortFlags = false
	l.own.BoolVar(&l.whole, "whole-packets", false, "repeat whole packets instead of their weakest words, for comparison")
	l.linkFlags.register(l.own)
	l.registerSender(l.own)
	l.own.VisitAll(func(f *pflag.Flag) { f.Usage = "link: " + f.Usage })
	flags.AddFlagSet(l.own)
}

// wanted reports whether any flag speaks of a link.
func (l *loopbackLink) wanted() bool {
	wanted := l.on
	l.own.VisitAll(func(f *pflag.Flag) { wanted = wanted || f.Changed })
	return wanted
}

func (l *loopbackCommand) linkConfig() (link.Config, error) {
	switch {
	case !l.link.on:
		return link.Config{}, asUsage(errors.New("the flags marked 'link:' need --link"))
	case l.report != "" || l.link.all.Changed("gap"):
		return link.Config{}, asUsage(errors.New("--report and --gap do not go with --link"))
	case !l.link.all.Changed("packet"):
		l.packets.bytes = defaultLinkPacket
	}
	c, err := l.link.senderConfig(l.packets.modeFlags, l.packets.bytes)
	c.Wait, c.WholePackets = 0, l.link.whole
	return c, err
}

// twoWay runs a transfer with the same kind of channel in each direction. The
// noise is set as for packets of mode, whichever the link then chooses.
func (l *loopbackCommand) twoWay(ctx context.Context, mode *modem.Mode, in input, path string) error {
	config, err := l.linkConfig()
	if err != nil {
		return err
	}
	var dst io.WriteCloser = writeCloser{io.Discard, io.NopCloser(nil)}
	if l.output != "" {
		out, err := createOutput(ctx, l.output, path)
		if err != nil {
			return err
		}
		defer out.Abort()
		dst = guarded(out, l.output)
	}
	sim := link.Simulation{Config: l.maxCFO.config(l.info(int(l.channel.rxAntennas)), mode), Seed: l.channel.seed}
	if _, err := modem.NewReceiver(sim.Config); err != nil {
		return asUsage(err)
	}
	// What is too high or too fast one way is too low or too slow the other.
	reverse := l.channel
	reverse.seed, reverse.cfo, reverse.clockPPM = ^reverse.seed, -reverse.cfo, -reverse.clockPPM
	info := l.info(mode.Shape().Antennas)
	forward, data, err := l.packets.throughChannel(l.channel, info, mode, in)
	if err != nil {
		return err
	}
	back, data, err := l.packets.throughChannel(reverse, info, mode, data)
	if err != nil {
		return err
	}
	sim.Forward, sim.Back = forward.channel, back.channel
	fmt.Fprintf(os.Stderr, "channel: %s\n", describeChannel(l.channel))

	var bar transferBar
	config.Progress = func(s link.Stats) {
		s.Size = in.size
		bar.show(s)
	}
	sent, received, err := sim.Transfer(ctx, dst, data, config)
	bar.finish()
	summarise("delivered", sent)
	if err != nil {
		return fmt.Errorf("the transfer failed: %w", err)
	}
	symbols := sent.Symbols + received.Symbols
	fmt.Fprintf(os.Stderr, "%d symbols on air, %d of them feedback: %.4f bits per symbol\nevery byte arrived intact\n",
		symbols, received.Symbols, 8*float64(sent.Bytes)/float64(symbols))
	return nil
}
