package twoway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

type pingCommand struct {
	con      *cli.Console
	to       stream.StationName
	count    cli.Count
	interval cli.Duration
	link     LinkFlags
	radio    DuplexFlags
}

func NewPingCommand(con *cli.Console) *cobra.Command {
	p := pingCommand{con: con, count: 4, interval: cli.Duration(time.Second)}
	c := &cobra.Command{
		Use:   "ping RADIO",
		Short: "Ask a listening station how well the two hear each other",
		Long: `Prints the SNR at each end, the round trip and the mode that the path could carry.
Any recv, vara or ip that listens for the name answers, and needs no key for it.
It succeeds if at least one ping is answered.

` + RadioHelp,
		Example: "  pilotless ping udp://127.0.0.1:7355 --call N0AAA --to N0BBB --count 3",
		Args:    OneRadio,
		RunE:    func(c *cobra.Command, args []string) error { return p.run(c.Context(), args[0]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.Var(&p.to, "to", "the other station's --call, if it has one")
	flags.Var(&p.count, "count", "how many pings to send")
	flags.Var(&p.interval, "interval", "pause between pings")
	p.link.registerName(flags)
	registerTurnaround(flags, &p.link.turnaround)
	flags.Var(&p.link.ackTimeout, "ack-timeout", "how late an answer may be (default 500ms)")
	flags.Var(&p.link.wait, "wait", "how long to wait for a busy channel (default: 30s, or 200k symbols if longer)")
	p.radio.Register(con, flags)
	return c
}

// A pingSummary is the --json of ping.
type pingSummary struct {
	Call     string       `json:"call"`
	Peer     string       `json:"peer"`
	Sent     int          `json:"sent"`
	Answered int          `json:"answered"`
	Answers  []pingAnswer `json:"answers"`
}

type pingAnswer struct {
	Number    int     `json:"number"`
	There     float64 `json:"snr_there_db"`
	Here      float64 `json:"snr_here_db"`
	RoundTrip float64 `json:"round_trip_seconds"`
	Mode      string  `json:"mode"`
	BitRate   float64 `json:"bit_s"`
}

func (p *pingCommand) run(ctx context.Context, name string) error {
	config, err := p.link.config()
	if err != nil {
		return err
	}
	if p.count < 1 {
		return cli.AsUsage(errors.New("--count wants at least 1"))
	}
	radio, err := p.radio.Open(ctx, name, nil, nil)
	if err != nil {
		return err
	}
	defer radio.Close()
	station, err := link.Open(radio.Radio, radio.Follow(config))
	if err != nil {
		return err
	}
	summary := pingSummary{Call: config.Call, Peer: string(p.to), Answers: []pingAnswer{}}
	for n := 1; n <= int(p.count) && err == nil; n++ {
		err = p.once(ctx, station, n, &summary)
		if n < int(p.count) && err == nil {
			select {
			case <-ctx.Done():
			case <-time.After(time.Duration(p.interval)):
			}
		}
	}
	station.Close()
	radio.Close()
	p.con.Sayf("%d of %s answered", summary.Answered, text.Plural(summary.Sent, "ping"))
	outputErr := printJSON(radio, summary)
	switch {
	case err != nil && !errors.Is(err, context.Canceled):
		return err
	case summary.Answered == 0:
		return cmp.Or(err, errors.New("nobody answered\nCheck that the other end listens, with the same --freq and width, and that --to is its --call"))
	}
	return outputErr
}

// once sends one ping. That it goes unanswered is no error.
func (p *pingCommand) once(ctx context.Context, station *link.Station, n int, summary *pingSummary) error {
	echo, err := station.Ping(ctx, summary.Call, summary.Peer)
	line := fmt.Sprintf("%d: %v", n, err)
	switch {
	case err == nil:
		summary.Answered++
		summary.Answers = append(summary.Answers, pingAnswer{n, text.Tenths(echo.There), text.Tenths(echo.Here), echo.RoundTrip.Round(time.Millisecond).Seconds(), echo.Mode.Name(), math.Round(echo.BitRate)})
		line = fmt.Sprintf("%d: %s hears us at %.1f dB, we hear it at %.1f dB, round trip %v, could carry %s at %.4g kbit/s",
			n, cmp.Or(summary.Peer, "the other end"), echo.There, echo.Here, echo.RoundTrip.Round(time.Millisecond), echo.Mode.Name(), echo.BitRate/1e3)
	case !errors.Is(err, link.ErrTimeout):
		return err
	}
	summary.Sent++
	out := p.con.Out
	if p.radio.json || p.radio.report == "-" {
		out = p.con.Err
	}
	p.con.FreshLine()
	_, err = fmt.Fprintln(out, line)
	return err
}
