package twoway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

type tncCommand struct {
	con        *cli.Console
	listen     string
	modes      coding.ModeFlags
	turnaround cli.Duration
	identity   stream.IdentityFlags
	radio      DuplexFlags
}

func NewTNCCommand(con *cli.Console) *cobra.Command {
	t := tncCommand{con: con}
	c := &cobra.Command{
		Use:   "tnc RADIO",
		Short: "Serve the modem to packet software, as KISS over TCP",
		Long: `Sends each KISS frame from a client once the channel is clear, and hands
each frame heard to every client. Frames are not acknowledged: that is left to the
clients' own protocol, such as AX.25. It runs until Ctrl-C.

` + RadioHelp,
		Example: `  pilotless tnc udp://127.0.0.1:7355
  pilotless tnc udp://127.0.0.1:7355 --listen 127.0.0.1:8002
  pilotless tnc hackrf: --freq 433.92M --tx-gain 20 --mode fast`,
		Args: OneRadio,
		RunE: func(c *cobra.Command, args []string) error { return t.run(c.Context(), args[0]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringVar(&t.listen, "listen", "127.0.0.1:8001", "`address` for clients, as HOST:PORT, or PORT on 127.0.0.1; port 0 takes a free one")
	t.identity.Register(flags)
	t.modes.Register(flags)
	registerTurnaround(flags, &t.turnaround)
	t.radio.Register(con, flags)
	return c
}

func (t *tncCommand) run(ctx context.Context, name string) error {
	mode, err := t.modes.Mode()
	if err := cmp.Or(err, t.identity.Check()); err != nil {
		return err
	}
	address, err := cli.ListenAddress(t.listen)
	if err != nil {
		return cli.AsUsage(fmt.Errorf("--listen wants HOST:PORT or PORT: %w", err))
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return fmt.Errorf("%w (choose another address with --listen)", err)
	}
	defer listener.Close()
	radio, err := t.radio.Open(ctx, name, mode, mode)
	if err != nil {
		return err
	}
	if t.identity.Call == "" {
		defer context.AfterFunc(ctx, radio.drop)() // it has no last word
	}
	radio.Say(fmt.Sprintf("KISS on %v, sending in %s", listener.Addr(), coding.DescribeMode(mode)))
	if !address.IP.IsLoopback() {
		radio.Say("warning: anyone who can reach this address can transmit through your radio")
	}
	config := link.TNCConfig{Mode: mode, Turnaround: time.Duration(t.turnaround), Call: string(t.identity.Call), Morse: t.identity.Morse, Log: radio.Say}
	stats, err := link.ServeKISS(ctx, radio.Radio, listener, config)
	radio.Close()
	fmt.Fprintf(t.con.Err, "sent %s, received %d, heard %d damaged, dropped %d\n", text.Plural(stats.Sent, "frame"), stats.Received, stats.Damaged, stats.Dropped)
	return Served(radio, tncSummary(stats), err)
}

// A tncSummary is the --json of tnc.
type tncSummary struct {
	Sent     int64 `json:"sent"`
	Received int64 `json:"received"`
	Damaged  int64 `json:"damaged"`
	Dropped  int64 `json:"dropped"`
}

// Served prints the summary of a command that runs until Ctrl-C, and returns its outcome.
func Served[T any](radio *Radio, totals T, err error) error {
	if errors.Is(err, context.Canceled) {
		err = nil
	}
	return cmp.Or(err, printJSON(radio, totals))
}
