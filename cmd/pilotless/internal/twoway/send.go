package twoway

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// DefaultLinkPacket is longer than tx's, since a damaged packet costs a link
// only a few of its words.
const DefaultLinkPacket = 512

type sendCommand struct {
	con    *cli.Console
	modes  coding.ModeFlags
	packet cli.Count
	link   LinkFlags
	radio  DuplexFlags
}

func NewSendCommand(con *cli.Console) *cobra.Command {
	s := sendCommand{con: con, packet: DefaultLinkPacket}
	c := &cobra.Command{
		Use:   "send FILE RADIO",
		Short: "Send a file to recv, repairing it until every byte has arrived",
		Long: `Sends FILE, or standard input for -, to 'pilotless recv'. It succeeds only once the
receiver has confirmed the SHA-256 of the whole file. Without --mode or --code it
chooses among the modes weak, robust and fast as the channel changes.

` + RadioHelp,
		Example: `  pilotless send README.md udp://127.0.0.1:7355
  pilotless send README.md hackrf: --freq 433.92M --tx-gain 20`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("name a file and a radio, such as: pilotless send README.md udp://127.0.0.1:7355")
			}
			return nil
		},
		RunE: func(c *cobra.Command, args []string) error { return s.run(c.Context(), args[0], args[1]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	s.modes.Register(flags)
	flags.Lookup("mode").Usage = "`name` of a mode from 'pilotless modes' (default: what suits the channel)"
	flags.Var(&s.packet, "packet", fmt.Sprintf("bytes in a packet, up to %d", link.MaxPacket))
	s.link.registerMeeting(flags)
	s.link.Register(flags)
	s.link.RegisterSender(flags)
	s.radio.Register(con, flags)
	return c
}

func (s *sendCommand) run(ctx context.Context, path, name string) error {
	config, err := s.link.SenderConfig(s.modes, s.packet)
	if err != nil {
		return err
	}
	in, err := s.con.OpenInput(ctx, path)
	if err != nil {
		return err
	}
	defer in.Close()
	radio, err := s.radio.Open(ctx, name, config.Mode, config.Mode)
	if err != nil {
		return err
	}
	if config.Mode.Name() == "custom" {
		radio.Say("the receiver needs --code " + config.Mode.Code())
	}
	radio.Say("calling the receiver")
	config.Progress = radio.Show
	stats, err := link.Send(ctx, radio.Radio, in, in.Size, config)
	radio.Close()
	Summarise(s.con, "delivered", stats)
	if err != nil {
		return TransferFailed(err, stats)
	}
	fmt.Fprintln(s.con.Err, "the receiver has confirmed the SHA-256")
	return nil
}
