package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

// defaultLinkPacket is longer than tx's, since a damaged packet costs a link
// only a few of its words.
const defaultLinkPacket = 512

type sendCommand struct {
	modes  modeFlags
	packet count
	link   linkFlags
	radio  duplexFlags
}

func newSendCommand() *cobra.Command {
	s := sendCommand{packet: defaultLinkPacket}
	c := &cobra.Command{
		Use:   "send FILE RADIO",
		Short: "Send a file to recv, repairing it until every byte has arrived",
		Long: `Sends FILE, or standard input for -, to 'pilotless recv'. It succeeds only once the
receiver has confirmed the SHA-256 of the whole file. Without --mode or --code it
chooses among the modes weak, robust and fast as the channel changes.

` + radioHelp,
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
	s.modes.register(flags)
	flags.Lookup("mode").Usage = "`name` of a mode from 'pilotless modes' (default: what suits the channel)"
	flags.Var(&s.packet, "packet", fmt.Sprintf("bytes in a packet, up to %d", link.MaxPacket))
	s.link.registerMeeting(flags)
	s.link.register(flags)
	s.link.registerSender(flags)
	s.radio.register(flags)
	return c
}

func (s *sendCommand) run(ctx context.Context, path, name string) error {
	config, err := s.link.senderConfig(s.modes, s.packet)
	if err != nil {
		return err
	}
	in, err := openInput(ctx, path)
	if err != nil {
		return err
	}
	defer in.close()
	radio, err := s.radio.open(ctx, name, config.Mode, config.Mode)
	if err != nil {
		return err
	}
	if config.Mode.Name() == "custom" {
		radio.say("the receiver needs --code " + config.Mode.Code())
	}
	radio.say("calling the receiver")
	config.Progress = radio.show
	stats, err := link.Send(ctx, radio.Radio, in, in.size, config)
	radio.close()
	summarise("delivered", stats)
	if err != nil {
		return transferFailed(err, stats)
	}
	fmt.Fprintln(os.Stderr, "the receiver has confirmed the SHA-256")
	return nil
}
