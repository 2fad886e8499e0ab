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

type recvCommand struct {
	con          *cli.Console
	output, spec string
	link         LinkFlags
	radio        DuplexFlags
}

func NewRecvCommand(con *cli.Console) *cobra.Command {
	r := recvCommand{con: con}
	c := &cobra.Command{
		Use:   "recv RADIO -o FILE",
		Short: "Receive one file from send",
		Long: `Waits for 'pilotless send' and receives one file. FILE appears, or replaces an older
one, only once all of it matches the sender's SHA-256. With -o - the bytes go to
standard output as they arrive, and only the exit status tells that they are complete.
If a transfer fails, what has arrived stays in .FILE.part, and the next one resumes.

` + RadioHelp,
		Example: `  pilotless recv udp://127.0.0.1:7355 -o copy.md
  pilotless recv hackrf: --freq 433.92M --tx-gain 20 -o copy.md`,
		Args: OneRadio,
		RunE: func(c *cobra.Command, args []string) error { return r.run(c.Context(), args[0]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringVarP(&r.output, "output", "o", "", "`file` for what arrives")
	flags.StringVar(&r.spec, "code", "", "`spec` of the sender's inner code, if it is outside the mode table")
	r.link.registerMeeting(flags)
	r.link.Register(flags)
	r.radio.Register(con, flags)
	return c
}

func OneRadio(_ *cobra.Command, args []string) error {
	if len(args) != 1 {
		return errors.New("name one radio, such as hackrf: or udp://127.0.0.1:7355")
	}
	return nil
}

func (r *recvCommand) run(ctx context.Context, name string) error {
	if r.output == "" {
		return cli.AsUsage(errors.New("say where the file goes with -o, such as -o copy.md"))
	}
	custom, err := coding.ModeFlags{Spec: r.spec}.Mode()
	if err != nil {
		return err
	}
	out, err := r.con.CreateOutput(ctx, r.output)
	if err != nil {
		return err
	}
	defer out.Abort()
	radio, err := r.radio.Open(ctx, name, nil, custom)
	if err != nil {
		return err
	}
	radio.Say("waiting for a sender")
	config := patient(r.link.config())
	config.Progress = radio.Show
	var stats link.Stats
	partial, noResuming := out.Resume()
	if noResuming == nil {
		stats, err = link.Resume(ctx, radio.Radio, partial, config)
	} else {
		stats, err = link.Receive(ctx, radio.Radio, r.con.Guarded(out), config)
	}
	radio.Close()
	Summarise(r.con, "received", stats)
	switch {
	case err == nil:
		fmt.Fprintln(r.con.Err, "the SHA-256 matches")
		return nil
	case out.Seekable():
		r.con.Sayf("%s was not written", r.output)
	case stats.Bytes > 0:
		fmt.Fprintln(r.con.Err, "the output is incomplete")
	}
	// A pipe cannot be sent again from its start, and a wrong byte may be anywhere.
	if fromPipe := stats.Size < 0 && stats.Bytes > 0; noResuming == nil && !fromPipe && !errors.Is(err, link.ErrHash) {
		if kept := partial.Keep(); kept > 0 {
			r.con.Sayf("%s holds %s: run both commands again to resume", partial.Name(), cli.Plural(kept, "byte"))
		}
	}
	return TransferFailed(err, stats)
}
