package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

const demoMessage = `Hello from Pilotless. This message became a radio signal, crossed a simulated channel and
was decoded again. No pilot was sent to measure that channel: every codeword is its own
training sequence, and the receiver found the words and the channel together.
`

// The channel when no flag describes one.
var demoChannel = channelFlags{
	paths: pathList{{Power: 1}, {Delay: 1, Power: 1}}, doppler: 5e-3, delay: 100.3, clockPPM: 20, ebn0: decibels{7, true},
}

type loopbackCommand struct {
	output, report           string
	rate, symbolRate, offset quantity
	packets                  packetFlags
	channel                  channelFlags
	maxCFO                   maxCFOFlag
	link                     loopbackLink
}

func newLoopbackCommand() *cobra.Command {
	l := loopbackCommand{symbolRate: iq.DefaultSymbolRate}
	c := &cobra.Command{
		Use:   "loopback [FILE]",
		Short: "Send through a simulated channel and receive, in one go",
		Long: `Runs tx, channel and rx in one process, and checks what arrived. Without FILE it
sends a short message and shows it.

With no channel flag, the channel has two paths (one for a code that is not made
for echoes) that fade fast, at fd·Ts = 5e-3, with carrier and clock offsets and noise.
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
	flags.StringVarP(&l.output, "output", "o", "", "`file` for what arrived")
	flags.StringVar(&l.report, "report", "", "`file` for one line of JSON per burst")
	l.packets.register(flags)
	flags.Var(&l.rate, "rate", "samples/s (default: 4 per symbol)")
	flags.Var(&l.symbolRate, "symbol-rate", "symbols/s")
	flags.Var(&l.offset, "offset", "Hz from the centre to the signal")
	l.maxCFO.register(flags)
	l.channel.registerEbN0(flags)
	l.channel.register(flags)
	l.link.register(flags)
	c.PreRun = func(*cobra.Command, []string) {
		if !impairmentsGiven(flags) {
			l.useDemoChannel(len(flags.Args()) == 0 && !l.packets.given() && !flags.Changed("packet"))
		}
	}
	return c
}

// useDemoChannel keeps the noise, antennas and seed that were given.
func (l *loopbackCommand) useDemoChannel(demo bool) {
	given := l.channel
	l.channel = demoChannel
	if mode, err := l.packets.mode(); err == nil && mode.Shape().Taps == 1 {
		l.channel.paths = nil
	}
	l.channel.cfo, l.channel.rxAntennas, l.channel.seed = l.symbolRate/20, given.rxAntennas, given.seed
	if given.snr.set || given.ebn0.set {
		l.channel.snr, l.channel.ebn0 = given.snr, given.ebn0
	} else if !demo {
		l.channel.snr, l.channel.ebn0 = decibels{20, true}, decibels{} // enough for any mode and packet size
	}
}

func (l *loopbackCommand) info(antennas int) iq.Info {
	rate := cmp.Or(l.rate, 4*l.symbolRate)
	return iq.Info{Rate: float64(rate), SymbolRate: float64(l.symbolRate), Offset: float64(l.offset), Channels: antennas}
}

func (l *loopbackCommand) run(ctx context.Context, path string) error {
	mode, err := l.packets.mode()
	if err != nil {
		return err
	}
	if l.symbolRate <= 0 {
		return asUsage(errors.New("--symbol-rate must be above 0"))
	}
	in := input{Reader: strings.NewReader(demoMessage), size: int64(len(demoMessage))}
	if path != "" {
		if in, err = openInput(ctx, path); err != nil {
			return err
		}
		defer in.close()
	} else if l.output == "" && l.report != "-" {
		l.output = "-"
	}
	if l.link.wanted() {
		return l.twoWay(ctx, mode, in, path)
	}
	out, err := createResults(ctx, l.output, l.report, path)
	if err != nil {
		return err
	}
	defer out.abort()
	return l.oneWay(ctx, mode, in, out)
}

func (l *loopbackCommand) oneWay(ctx context.Context, mode *modem.Mode, in input, out *results) error {
	sent, arrived := sha256.New(), sha256.New()
	out.start(arrived)
	receiver, err := modem.NewReceiver(l.maxCFO.config(l.info(int(l.channel.rxAntennas)), mode))
	if err != nil {
		return asUsage(err)
	}
	info := l.info(mode.Shape().Antennas)
	if _, err := l.channel.config(info.Rate, info.SymbolRate); err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "channel: %s\n", describeChannel(l.channel))

	var bursts []modem.Burst
	handle := func() error {
		for _, b := range bursts {
			if err := out.add("", b); err != nil {
				return err
			}
		}
		return ctx.Err()
	}
	receive := sinkFunc(func(src [][]complex64) error {
		bursts = receiver.Append(bursts[:0], src)
		return handle()
	})
	size, err := l.packets.transmitThrough(l.channel, receive, info, mode, io.TeeReader(in, sent), in.size)
	if err != nil {
		return err
	}
	bursts = receiver.Flush(bursts[:0])
	if err := cmp.Or(handle(), out.close()); err != nil {
		return err
	}
	out.addStats(receiver.Stats())

	packets := l.packets.count(size)
	fmt.Fprintf(os.Stderr, "sent %s in %s, %s\n%s\n", plural(size, "byte"), plural(packets, "packet"), describeMode(mode), out.summary())
	if err := out.verdict(); err != nil {
		return fmt.Errorf("lost %d of %s (%.3g%%): %w", packets-int64(out.packets), plural(packets, "packet"), 100-100*float64(out.packets)/float64(packets), err)
	}
	if !bytes.Equal(sent.Sum(nil), arrived.Sum(nil)) {
		return errors.New("what arrived differs from what was sent")
	}
	fmt.Fprintln(os.Stderr, "every byte arrived intact")
	return nil
}

// describeChannel puts the main facts of a channel in one line.
func describeChannel(f channelFlags) string {
	facts := []string{plural(max(len(f.paths), 1), "path")}
	add := func(given bool, fact string) {
		if given {
			facts = append(facts, fact)
		}
	}
	add(f.doppler != 0, fmt.Sprintf("fading at fd·Ts %g", f.doppler))
	add(f.block != 0, fmt.Sprintf("fading every %v symbols", f.block))
	add(f.rxAntennas > 1, plural(int(f.rxAntennas), "receive antenna"))
	add(f.cfo != 0, fmt.Sprintf("carrier %vHz off", quantity(math.Round(float64(f.cfo)))))
	add(f.clockPPM != 0, fmt.Sprintf("clock %v ppm off", f.clockPPM))
	add(f.ebn0.set, fmt.Sprintf("Eb/N0 %v dB", f.ebn0))
	add(f.snr.set, fmt.Sprintf("SNR %v dB", f.snr))
	add(!f.ebn0.set && !f.snr.set, "no noise")
	return strings.Join(facts, ", ")
}
