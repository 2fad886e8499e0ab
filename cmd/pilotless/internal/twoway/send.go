package twoway

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

type sendCommand struct {
	con   *cli.Console
	link  StationFlags
	radio DuplexFlags
}

func NewSendCommand(con *cli.Console) *cobra.Command {
	s := sendCommand{con: con}
	c := &cobra.Command{
		Use:   "send FILE RADIO",
		Short: "Send a file to recv, repairing it until every byte has arrived",
		Long: `Sends FILE, or standard input for -, to 'pilotless recv'. It succeeds only once the
receiver has confirmed the SHA-256 of the whole file. Without --mode or --code it
chooses the mode as the channel changes. After an interruption, run both commands
again: only what the receiver lacks is sent.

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
	s.link.Register(flags)
	s.radio.Register(con, flags)
	return c
}

func (s *sendCommand) run(ctx context.Context, path, name string) error {
	config, err := s.link.Config()
	if err != nil {
		return err
	}
	in, err := s.open(ctx, path)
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
	stats, err := link.Send(ctx, radio.Radio, in.Reader, in.Size, patient(config))
	radio.Close()
	Summarise(s.con, "delivered", stats)
	if config.Mode != nil && stats.Mode != nil && stats.Mode != config.Mode {
		s.con.Warnf("the receiver is too old to read %s, so the link chose the mode", config.Mode.Name())
	}
	if err != nil {
		return TransferFailed(err, stats)
	}
	fmt.Fprintln(s.con.Err, "the receiver has confirmed the SHA-256")
	return nil
}

// open opens a regular file so that it can seek, which resuming needs. The link
// reads ahead, and must not take Ctrl-C for a fault of its input.
func (s *sendCommand) open(ctx context.Context, path string) (cli.Input, error) {
	info, err := os.Stat(path)
	if path == "-" || err != nil || !info.Mode().IsRegular() {
		return s.con.OpenInput(context.WithoutCancel(ctx), path)
	}
	file, err := os.Open(path)
	return cli.Input{Reader: file, Size: info.Size(), Close: func() { file.Close() }}, err
}
