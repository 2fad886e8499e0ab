package twoway

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

type sendCommand struct {
	con          *cli.Console
	to           stream.StationName
	uncompressed bool
	link         StationFlags
	radio        DuplexFlags
}

func NewSendCommand(con *cli.Console) *cobra.Command {
	s := sendCommand{con: con}
	c := &cobra.Command{
		Use:   "send FILE... RADIO",
		Short: "Send files to recv, repairing them until every byte has arrived",
		Long: `Sends FILE, or standard input for -, to 'pilotless recv'. Several files need 'recv --dir'.
It succeeds only once the receiver has confirmed the SHA-256 of each. It compresses where
that gains, and without --mode or --code it chooses the mode as the channel changes. After
an interruption, run the commands again: only what the receiver lacks is sent.

` + RadioHelp + KeyHelp,
		Example: `  pilotless send README.md udp://127.0.0.1:7355
  pilotless send README.md hackrf: --freq 433.92M --tx-gain 20 --call N0AAA --to N0BBB`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 2 {
				return errors.New("name a file and a radio, such as: pilotless send README.md udp://127.0.0.1:7355")
			}
			return nil
		},
		RunE: func(c *cobra.Command, args []string) error {
			return s.run(c.Context(), args[:len(args)-1], args[len(args)-1])
		},
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.Var(&s.to, "to", "the receiver's --call, if it has one")
	flags.BoolVar(&s.uncompressed, "no-compress", false, "send the bytes as they are")
	s.link.Register(flags)
	s.radio.Register(con, flags)
	return c
}

func (s *sendCommand) run(ctx context.Context, paths []string, name string) error {
	config, err := s.link.Config()
	if err != nil {
		return err
	}
	config.To, config.Uncompressed = string(s.to), s.uncompressed
	if slices.Contains(paths, "-") && len(paths) > 1 {
		return cli.AsUsage(errors.New("standard input cannot be one of several files"))
	}
	var list []link.File
	for _, path := range paths {
		in, err := s.open(ctx, path)
		if err != nil {
			return err
		}
		defer in.Close()
		list = append(list, link.File{Name: nameOf(path), Size: in.Size, Reader: in.Reader})
	}
	s.radio.Inputs = append(slices.Clone(paths), s.link.KeyFile())
	radio, err := s.radio.Open(ctx, name, config.Mode, config.Mode)
	if err != nil {
		return err
	}
	if config.Mode.Name() == "custom" {
		radio.Say("the receiver needs --code " + config.Mode.Code())
	}
	radio.Say("calling " + cmp.Or(config.To, "the receiver"))
	stats, err := link.SendFiles(ctx, radio.Radio, list, radio.Follow(patient(config)))
	radio.Close()
	Summarise(s.con, Delivered, stats)
	outputErr := printJSON(radio, summaryOf(config, stats, err))
	if err == nil {
		s.con.Sayf("%s", confirmation(config, stats, "the receiver has confirmed the SHA-256"))
		return outputErr
	}
	if stats.Files > 0 {
		s.con.Sayf("%d of %d files have arrived; not confirmed: %s", stats.Files, len(paths), strings.Join(paths[stats.Files:], ", "))
	}
	return transferFailed(err, stats)
}

// nameOf returns the name under which an inbox stores an input.
func nameOf(path string) string {
	if path == "-" {
		return ""
	}
	return filepath.Base(path)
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
