package twoway

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/twoway/folder"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

type recvCommand struct {
	con               *cli.Console
	output, dir, spec string
	maxSize, maxSpace cli.Quantity
	link              LinkFlags
	radio             DuplexFlags
}

func NewRecvCommand(con *cli.Console) *cobra.Command {
	r := recvCommand{con: con, maxSize: link.DefaultMaxSize, maxSpace: link.DefaultMaxSize}
	c := &cobra.Command{
		Use:   "recv RADIO (-o FILE | --dir DIR)",
		Short: "Receive one file from send, or keep an inbox",
		Long: `Waits for 'pilotless send' and receives one file. FILE appears, or replaces an older
one, only once all of it matches the sender's SHA-256. With -o - the bytes go to
standard output as they arrive, and only the exit status tells that they are complete.
If a transfer fails, what has arrived stays in .FILE.part, and the next one resumes.

With --dir it runs until Ctrl-C, and stores each file as DIR/SENDER/NAME. It replaces none.

` + RadioHelp + KeyHelp,
		Example: `  pilotless recv udp://127.0.0.1:7355 -o copy.md
  pilotless recv hackrf: --freq 433.92M --tx-gain 20 --call N0BBB --dir inbox`,
		Args: OneRadio,
		RunE: func(c *cobra.Command, args []string) error { return r.run(c.Context(), args[0]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringVarP(&r.output, "output", "o", "", "`file` for what arrives")
	flags.StringVar(&r.dir, "dir", "", "`folder` for any number of files from any number of callers")
	flags.Var(&r.maxSize, "max-size", "most bytes in a file")
	flags.Var(&r.maxSpace, "max-space", "most bytes in all of --dir")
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
	switch {
	case r.output == "" && r.dir == "":
		return cli.AsUsage(errors.New("say where the file goes with -o, such as -o copy.md, or keep an inbox with --dir"))
	case r.output != "" && r.dir != "":
		return cli.AsUsage(errors.New("-o takes one file and --dir any number: give one of the two"))
	case min(r.maxSize, r.maxSpace) < 1 || max(r.maxSize, r.maxSpace) > folder.MaxSpace:
		return cli.AsUsage(errors.New("--max-size and --max-space want a number of bytes from 1 to 1e18, such as 500M"))
	}
	custom, err := coding.ModeFlags{Spec: r.spec}.Mode()
	if err != nil {
		return err
	}
	config, err := r.link.config()
	if err != nil {
		return err
	}
	config.MaxSize = int64(r.maxSize)
	r.radio.Inputs, r.radio.Output = []string{r.link.keyFile}, r.output
	if r.dir != "" {
		return r.keepInbox(ctx, name, custom, config)
	}
	return r.receiveOne(ctx, name, custom, config)
}

func (r *recvCommand) receiveOne(ctx context.Context, name string, custom *modem.Mode, config link.Config) error {
	out, err := r.con.CreateOutput(ctx, r.output, r.radio.Inputs...)
	if err != nil {
		return err
	}
	defer out.Abort()
	partial, noResuming := out.Resume()
	if errors.Is(noResuming, outfile.ErrInUse) {
		return fmt.Errorf("another recv is writing %s: choose another name", r.output)
	}
	if noResuming == nil {
		defer partial.Keep() // also if the radio cannot be opened
	}
	radio, err := r.radio.Open(ctx, name, nil, custom)
	if err != nil {
		return err
	}
	radio.Say("waiting for a sender" + calledAs(config))
	var stats link.Stats
	if noResuming == nil {
		stats, err = link.Resume(ctx, radio.Radio, partial, radio.Follow(patient(config)))
	} else {
		stats, err = link.Receive(ctx, radio.Radio, r.con.Guarded(out), radio.Follow(patient(config)))
	}
	radio.Close()
	Summarise(r.con, received, stats)
	outputErr := printJSON(radio, summaryOf(config, stats, err))
	switch {
	case err == nil:
		r.con.Sayf("%s", confirmation(config, stats, "the SHA-256 matches"))
		return outputErr
	case out.Seekable():
		r.con.Sayf("%s was not written", r.output)
	case stats.Bytes > 0:
		r.con.Sayf("the output is incomplete")
	}
	// A pipe cannot be sent again from its start, and a wrong byte may be anywhere.
	fromPipe := stats.Size < 0 && stats.Bytes > 0
	if noResuming != nil || fromPipe || errors.Is(err, link.ErrHash) || errors.Is(err, link.ErrAltered) {
		out.Abort()
		return transferFailed(err, stats)
	}
	kept := partial.Keep()
	if kept > 0 {
		r.con.Sayf("%s holds %s: run both commands again to resume", partial.Name(), text.Plural(kept, "byte"))
	}
	return transferFailed(err, stats)
}

func calledAs(c link.Config) string {
	if c.Call == "" {
		return ""
	}
	return ", as " + c.Call
}
