package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/frontend/outfile"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

type recvCommand struct {
	output, spec string
	link         linkFlags
	radio        duplexFlags
}

func newRecvCommand() *cobra.Command {
	var r recvCommand
	c := &cobra.Command{
		Use:   "recv RADIO -o FILE",
		Short: "Receive one file from send",
		Long: `Waits for 'pilotless send' and receives one file. FILE appears, or replaces an older
one, only once all of it matches the sender's SHA-256. With -o - the bytes go to
standard output as they arrive, and only the exit status tells that they are complete.

` + radioHelp,
		Example: `  pilotless recv udp://127.0.0.1:7355 -o copy.md
  pilotless recv hackrf: --freq 433.92M --tx-gain 20 -o copy.md`,
		Args: oneRadio,
		RunE: func(c *cobra.Command, args []string) error { return r.run(c.Context(), args[0]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringVarP(&r.output, "output", "o", "", "`file` for what arrives")
	flags.StringVar(&r.spec, "code", "", "`spec` of the sender's inner code, if it is outside the mode table")
	r.link.registerMeeting(flags)
	r.link.register(flags)
	r.radio.register(flags)
	return c
}

func oneRadio(_ *cobra.Command, args []string) error {
	if len(args) != 1 {
		return errors.New("name one radio, such as hackrf: or udp://127.0.0.1:7355")
	}
	return nil
}

func (r *recvCommand) run(ctx context.Context, name string) error {
	if r.output == "" {
		return asUsage(errors.New("say where the file goes with -o, such as -o copy.md"))
	}
	custom, err := modeFlags{spec: r.spec}.mode()
	if err != nil {
		return err
	}
	out, err := createOutput(ctx, r.output)
	if err != nil {
		return err
	}
	defer out.Abort()
	radio, err := r.radio.open(ctx, name, nil, custom)
	if err != nil {
		return err
	}
	radio.say("waiting for a sender")
	config := r.link.config()
	config.Progress = radio.show
	stats, err := link.Receive(ctx, radio.Radio, guarded(out, r.output), config)
	radio.close()
	summarise("received", stats)
	switch {
	case err == nil:
		fmt.Fprintln(os.Stderr, "the SHA-256 matches")
		return nil
	case out.Seekable():
		fmt.Fprintf(os.Stderr, "%s was not written\n", printable(r.output))
	case stats.Bytes > 0:
		fmt.Fprintln(os.Stderr, "the output is incomplete")
	}
	return transferFailed(err, stats)
}

// guarded returns an output through which the air cannot steer a terminal.
func guarded(out *outfile.File, path string) io.WriteCloser {
	if path != "-" || !isTerminal(os.Stdout) {
		return out
	}
	return writeCloser{terminalWriter{out}, out}
}

type writeCloser struct {
	io.Writer
	io.Closer
}
