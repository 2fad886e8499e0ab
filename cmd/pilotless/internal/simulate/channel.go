package simulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/dsp/channel"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/level"
	"github.com/pilotless-sdr/pilotless/internal/text"
)

const (
	channelBlock = 1 << 14 // samples read at a time

	// safePower leaves a Gaussian signal 16 dB of headroom in each of I and Q.
	safePower = 0.05
)

type channelCommand struct {
	con       *cli.Console
	output    string
	channel   ChannelFlags
	noiseDBFS cli.Decibels
	stream    stream.Flags
}

func NewChannelCommand(con *cli.Console) *cobra.Command {
	cc := channelCommand{con: con}
	c := &cobra.Command{
		Use:   "channel SOURCE -o SINK",
		Short: "Add fading, noise and radio faults to a capture",
		Long: `Passes SOURCE through a simulated channel: a saturating amplifier, echoes and
clock error, fading, carrier offset, drift and phase noise, noise, gain, IQ
imbalance, DC and quantisation, in that order.
Echoes and fading keep the mean power. Each channel of SOURCE is a transmit
antenna. The same --seed gives the same output.

--snr is measured against the signal while it is on the air, so gaps do not
count: the mean power of those stretches of 8 symbols that are no more than 20 dB
below the bursts, over the first 2M samples after any leading silence (0.1 s of
a live source). Noise fills the whole sample rate: at 4 samples per symbol the
ratio per sample is 6 dB lower. Use --noise for a source that has no clean signal.

Unless --gain is given, an integer sink or --bits lowers the level as needed to
keep fading and noise from clipping.`,
		Example: `  echo hello | pilotless tx -o clean.sigmf-meta
  pilotless channel clean.sigmf-meta -o faded.sigmf-meta --paths 0,1 --doppler 1e-3 --snr 10
  pilotless channel clean.sigmf-meta -o street.sigmf-meta --profile etu --doppler-hz 300 --snr 15
  pilotless channel clean.sigmf-meta -o cheap.sigmf-meta --cfo 20k --clock-ppm 50 --dc 0.05 --bits 8`,
		Args: cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error { return cc.run(c.Context(), args[0]) },
	}
	c.Flags().SortFlags = false
	c.Flags().StringVarP(&cc.output, "output", "o", "", "`sink` for the samples")
	c.Flags().Var(&cc.noiseDBFS, "noise", "add noise of this power per sample, relative to full scale, whatever the signal")
	cc.channel.Register(c.Flags())
	cc.stream.RegisterSource(con, c.Flags())
	return c
}

func (cc *channelCommand) run(ctx context.Context, name string) error {
	switch {
	case cc.output == "":
		return cli.AsUsage(errors.New("say where the samples go with -o, such as -o faded.sigmf-meta"))
	case cc.noiseDBFS.Given && cc.channel.SNR.Given:
		return cli.AsUsage(errors.New("--snr and --noise both set the noise: give only one"))
	case cc.channel.RxAntennas == 0:
		return cli.AsUsage(errors.New("--rx-antennas must be at least 1"))
	}
	source, err := cc.stream.OpenSource(ctx, name)
	if err != nil {
		return err
	}
	defer source.Close()
	info := source.Info()
	config, err := cc.channel.Config(info.Rate, info.SymbolRate)
	if err != nil {
		return err
	}
	config.Inputs = info.Channels
	replay := cc.channel.replay
	if replay.Recording != nil {
		cc.con.Sayf("%s: %.3g s of a channel, measured at a mean SNR of %.1f dB", replay.path, replay.Recording.Duration(), replay.SNR)
	}
	sink, err := cc.stream.CreateSink(ctx, cc.output, config.Outputs, replay.path)
	if err != nil {
		return err
	}
	defer sink.Abort()

	in := &level.Preview{Source: source}
	if err := cc.setLevels(ctx, &config, in, sink.Info()); err != nil {
		return err
	}
	simulator, err := channel.New(config)
	if err != nil {
		return cli.AsUsage(err)
	}
	samples, err := pump(ctx, cc.con, sink, simulator, in)
	if err != nil && !(errors.Is(err, context.Canceled) && samples > 0) {
		return err
	}
	if err := sink.Close(); err != nil { // after Ctrl-C, what was written is a valid capture
		return err
	}
	stream.WarnOfSinkLosses(cc.con, sink)
	if in.Replaced > 0 {
		fmt.Fprintf(cc.con.Err, "warning: %s with NaN, Inf or an absurd value became 0\n", text.Plural(in.Replaced, "sample"))
	}
	fmt.Fprintf(cc.con.Err, "%s: %s, %.3g s\n", text.Printable(cc.output), text.Printable(stream.Describe(sink.Info())), float64(samples)/info.Rate)
	return err
}

// setLevels sets the amplifier, the noise and, where the output could clip, the gain.
func (cc *channelCommand) setLevels(ctx context.Context, config *channel.Config, in *level.Preview, out iq.Info) error {
	if cc.noiseDBFS.Given {
		config.Noise = cc.noiseDBFS.Ratio()
	}
	clips := config.Bits > 0 || !strings.HasPrefix(out.Format, "cf")
	swells := cc.channel.SNR.Given || config.Noise > 0 || config.Doppler > 0 || config.Block > 0 || len(config.Paths) > 1 || config.Replay.Recording != nil || config.Inputs > 1
	lower := clips && swells && !cc.stream.Given("gain")
	if !lower && !cc.channel.SNR.Given && !cc.channel.backoff.Given {
		return nil
	}
	power, err := in.PowerOnAir(ctx)
	if err != nil {
		return err
	}
	config.Saturation = cc.channel.saturation(power / float64(config.Inputs))
	if config.Saturation > 0 {
		power *= in.AmplifiedShare(config.Saturation)
	}
	if cc.channel.SNR.Given {
		if power == 0 {
			return errors.New("the source is silent, so --snr has no signal to measure: set the noise with --noise")
		}
		config.Noise = cc.channel.noise(power*out.Rate/in.Info().SymbolRate, 0)
		fmt.Fprintf(cc.con.Err, "signal on the air %.1f dBFS, noise %.1f dBFS\n", 10*math.Log10(power), 10*math.Log10(config.Noise))
	}
	if total := power + config.Noise; lower && total > safePower {
		config.GainDB = math.Floor(10 * math.Log10(safePower/total))
		fmt.Fprintf(cc.con.Err, "using --gain %g so as not to clip\n", config.GainDB)
	}
	return nil
}

// pump passes all of a source through the simulator, and counts what it wrote.
func pump(ctx context.Context, con *cli.Console, sink iq.Sink, simulator *channel.Channel, source iq.Source) (written int64, err error) {
	info := source.Info()
	bar := con.NewProgress("simulating", info.Samples)
	defer bar.Finish()
	storage, block := newChannelBlock(info.Channels), make([][]complex64, info.Channels)
	var out [][]complex64
	for ended := false; !ended; {
		n, err := source.Read(storage)
		ended = err == io.EOF
		if !ended && cmp.Or(ctx.Err(), err) != nil {
			return written, cmp.Or(ctx.Err(), err)
		}
		for a := range block {
			block[a] = storage[a][:n]
		}
		out = simulator.Append(out, block)
		if ended {
			out = simulator.Flush(out)
		}
		if err := sink.Write(out); err != nil {
			return written, err
		}
		written += int64(len(out[0]))
		for a := range out {
			out[a] = out[a][:0]
		}
		bar.Add(n)
	}
	return written, nil
}

func newChannelBlock(antennas int) [][]complex64 {
	block := make([][]complex64, antennas)
	for a := range block {
		block[a] = make([]complex64, channelBlock)
	}
	return block
}
