// Package survey holds the commands probe and measure.
package survey

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/probe"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

type probeCommand struct {
	con          *cli.Console
	output       string
	modes        []string
	levels       cli.Levels
	count, bytes cli.Count
	loop         bool
	identity     stream.IdentityFlags
	stream       stream.Flags
}

var (
	usualModes  = []string{"robust", "qpsk-0.9", "qam16-1.7", "qam64-3.3"}
	usualLevels = cli.Levels{0, -10, -20}
)

func NewProbeCommand(con *cli.Console) *cobra.Command {
	p := probeCommand{con: con, count: 20, bytes: 128}
	c := &cobra.Command{
		Use:   "probe -o SINK",
		Short: "Send test packets for measure to count",
		Long: `Sends numbered packets of known content: --count of them for each mode at each level.
It announces its plan again and again at the full level, so measure needs none of
these flags and may start late. SINK is any that tx takes.`,
		Example: `  pilotless probe -o probe.sigmf-meta
  pilotless probe -o hackrf: --freq 433.92M --modes qpsk-0.6,qam64-3.3 --levels 0,-12,-40 --count 20 --packet 300
  pilotless probe -o hackrf: --freq 433.92M --modes robust --levels 0 --loop`,
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error { return p.run(c.Context()) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringVarP(&p.output, "output", "o", "", "`sink` for the samples")
	flags.StringSliceVar(&p.modes, "modes", usualModes, "`names` of modes from 'pilotless modes'")
	flags.Var(&p.levels, "levels", "dB below what tx sends, as a list or FROM:TO:STEP (default 0,-10,-20)")
	flags.Var(&p.count, "count", "packets of each mode at each level")
	flags.Var(&p.bytes, "packet", fmt.Sprintf("bytes in a packet, up to %d", modem.MaxPacket))
	flags.BoolVar(&p.loop, "loop", false, "go round until Ctrl-C, as for a walk test")
	p.identity.Register(flags)
	con.RegisterWeb(flags)
	p.stream.Register(con, flags)
	stream.RegisterTransmitter(flags, &p.stream.Options.Radio)
	stream.RegisterKeying(flags, &p.stream.Options.Keying)
	return c
}

func (p *probeCommand) plan() (probe.Plan, error) {
	plan := probe.Plan{Count: int(p.count), Bytes: int(p.bytes), Endless: p.loop}
	for _, name := range p.modes {
		mode, err := modem.ModeNamed(strings.TrimSpace(name))
		if err != nil {
			return plan, err
		}
		plan.Modes = append(plan.Modes, mode)
	}
	if p.levels == nil {
		p.levels = usualLevels
	}
	for _, level := range p.levels {
		plan.Levels = append(plan.Levels, text.Tenths(level))
	}
	return plan, plan.Check()
}

func (p *probeCommand) run(ctx context.Context) error {
	if p.output == "" {
		return cli.AsUsage(errors.New("say where the samples go with -o, such as -o probe.sigmf-meta"))
	}
	plan, err := p.plan()
	if err := cmp.Or(err, p.identity.Check()); err != nil {
		return cli.AsUsage(err)
	}
	p.stream.Options.Description = "Pilotless probe"
	air, cut := context.WithCancel(context.WithoutCancel(ctx)) // the life of the sink
	defer cut()
	spare := context.AfterFunc(ctx, cut)
	sink, err := p.stream.CreateSink(air, p.output, plan.Antennas())
	if err != nil {
		return err
	}
	defer sink.Abort()
	info := sink.Info()
	turns := &turns{Turns: stream.Turns{Sink: sink}}
	turns.identifier, err = p.identity.Identifier(turns, info, nil)
	if err != nil {
		return err
	}
	defer p.stream.SignOff(air, p.output, sink, turns.identifier)
	sender, err := probe.NewSender(plan, turns.identifier, stream.WaveformOf(info))
	if err != nil {
		return cli.AsUsage(err)
	}
	round, longest := sender.Seconds()
	if err := checkKeying(sink, longest); err != nil {
		return cli.AsUsage(err)
	}
	p.con.Sayf("%s: %s", p.output, stream.Describe(info))
	p.con.Sayf("%s, in %.3g s", describePlan(plan), round)
	if slices.ContainsFunc(plan.Modes, (*modem.Mode).IsBrief) && stream.WaveformOf(info).Width() > modem.BriefWidth {
		p.con.Sayf("measure needs --brief")
	}
	const lowestFor8Bits = -24 // dB, where a burst still spans a few codes
	if strings.HasSuffix(info.Format, "8") && slices.Min(plan.Levels) < lowestFor8Bits {
		p.con.Warnf("8-bit samples are too coarse for levels below %d dB: lower --tx-gain, or add attenuation, instead", lowestFor8Bits)
	}

	if info.Live && spare() {
		defer context.AfterFunc(ctx, func() { p.cutLater(air, cut) })()
	}
	err = p.send(ctx, sender, turns, plan)
	stopped := errors.Is(err, context.Canceled)
	cutOff := func() bool { return info.Live && air.Err() != nil }
	if err == nil || stopped && !cutOff() {
		err = sender.Close(turns.endBurst)
		err = errors.Join(err, turns.identifier.End(), sink.Close())
	}
	if err != nil && !(stopped && cutOff()) {
		return err
	}
	stream.WarnOfSinkLosses(p.con, sink)
	p.con.Sayf("sent %s: %.3g s", text.Plural(sender.Sent(), "packet"), float64(turns.Samples)/info.Rate)
	if stopped && !p.loop {
		return context.Canceled
	}
	return nil
}

// cutLater gives an interrupted radio time to send what it holds and announce the end.
// Without that, measure would count all later packets of the plan as lost.
func (p *probeCommand) cutLater(air context.Context, cut func()) {
	const longest = time.Minute
	again, stop := signal.NotifyContext(air, os.Interrupt, syscall.SIGTERM)
	defer stop()
	defer cut()
	p.con.Sayf("announcing the end; Ctrl-C again cuts that short")
	select {
	case <-again.Done():
	case <-time.After(longest):
	}
}

func (p *probeCommand) send(ctx context.Context, sender *probe.Sender, turns *turns, plan probe.Plan) error {
	total := int64(len(plan.Steps()) * plan.Count)
	if plan.Endless {
		total = -1
	}
	bar := p.con.NewTransfer("probing", "", total, "packets")
	defer bar.Finish()
	for ctx.Err() == nil {
		err := sender.Next(turns.endBurst)
		if err == io.EOF {
			return nil
		}
		if err != nil {
			return err
		}
		bar.Add(1)
	}
	return ctx.Err()
}

func describePlan(p probe.Plan) string {
	line := fmt.Sprintf("%s at %s, each with %s of %s", text.Plural(len(p.Modes), "mode"), text.Plural(len(p.Levels), "level"),
		text.Plural(p.Count, "packet"), text.Plural(p.Bytes, "byte"))
	steps := p.Steps()
	i := slices.IndexFunc(steps, func(s probe.Step) bool { return s.Bytes != p.Bytes })
	if i >= 0 {
		line += fmt.Sprintf(" (%d in a brief mode, which is one burst)", steps[i].Bytes)
	}
	if p.Endless {
		line += ", round after round"
	}
	return line
}

// checkKeying refuses a burst that, at the end of a turn, would pass a transceiver's limit.
func checkKeying(sink iq.Sink, longest float64) error {
	keyer, ok := sink.(iq.Keyer)
	if !ok {
		return nil
	}
	room := (keyer.Limit() - keyer.LeadIn() - keyer.Tail() - stream.TurnLength(sink)).Seconds()
	if longest > room {
		return fmt.Errorf("the longest burst lasts %.3g s, and --tx-limit leaves room for %.3g s: raise that, or take shorter packets", longest, room)
	}
	return nil
}

// turns is the probe's sink, with the call sign in front of it.
type turns struct {
	stream.Turns
	identifier *link.Identifier
}

func (t *turns) endBurst() error {
	t.identifier.Between()
	return t.Between()
}
