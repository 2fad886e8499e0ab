package oneway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

type rxCommand struct {
	con                      *cli.Console
	output, dir              string
	report, record, annotate string
	spec, decoder            string
	maxCFO                   stream.MaxCFOFlag
	stream                   stream.Flags

	custom *modem.Mode
	out    *Results
}

func NewRxCommand(con *cli.Console) *cobra.Command {
	r := rxCommand{con: con}
	c := &cobra.Command{
		Use:   "rx SOURCE... [-o FILE]",
		Short: "Decode captures or a radio",
		Long: `Finds the bursts in each SOURCE and writes their payloads in order, as they decode.
SOURCE is a capture, - for a pipe, or audio:[DEVICE], hackrf:, soapy:ARGS,
rtltcp://HOST:PORT or udp://HOST:PORT. A radio is read until Ctrl-C.

If packets are missing, rx keeps the rest, names the missing bytes and exits 1.
With --dir each transmission becomes a file, 0001.bin and so on, with every byte at its
own offset. Repeats fill its gaps, and until then it is named 0001.incomplete.`,
		Example: `  pilotless rx burst.sigmf-meta -o copy.md
  pilotless rx hello.cs8 --rate 2M --report bursts.jsonl
  pilotless rx burst.sigmf-meta --dir inbox
  pilotless rx hackrf: --freq 433.92M --record field.sigmf-meta`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("name a source: a capture, - for a pipe, or a radio")
			}
			return nil
		},
		RunE: func(c *cobra.Command, args []string) error { return r.run(c.Context(), args) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringVarP(&r.output, "output", "o", "-", "`file` for the payloads")
	flags.StringVar(&r.dir, "dir", "", "keep each transmission as a file in this `folder`, filling gaps from repeats")
	flags.StringVar(&r.report, "report", "", "`file` for one line of JSON per burst")
	flags.StringVar(&r.record, "record", "", "keep the samples in this new SigMF `capture`")
	flags.StringVar(&r.annotate, "annotate", "", "write the bursts as SigMF annotations to this new `file`, such as bursts.sigmf-meta")
	flags.StringVar(&r.spec, "code", "", "`spec` of the sender's inner code, if it is outside the mode table")
	coding.RegisterDecoder(flags, &r.decoder)
	r.maxCFO.Register(flags)
	r.stream.RegisterSource(con, flags)
	r.stream.RegisterJoin()
	return c
}

func (r *rxCommand) run(ctx context.Context, sources []string) (err error) {
	if r.custom, err = (coding.ModeFlags{Spec: r.spec}).Mode(); err != nil {
		return err
	}
	recordings := r.stream.Joined(sources)
	if err := r.checkOutputs(recordings); err != nil {
		return err
	}
	if r.out, err = CreateResults(ctx, r.con, r.output, r.report, sources...); err != nil {
		return err
	}
	defer r.out.Abort()
	r.out.Start()
	if r.dir != "" {
		if r.out.filing, err = openFiling(r.con, r.dir); err != nil {
			return err
		}
	}

	var failures []error
	for _, name := range recordings {
		err := r.receive(ctx, name)
		if err != nil {
			failures = append(failures, err)
		}
		if _, fatal := errors.AsType[outputError](err); fatal || ctx.Err() != nil {
			break
		}
	}
	if len(failures) > 0 && r.out.stats.Samples == 0 {
		return errors.Join(failures...)
	}
	return r.finish(sources[0], failures)
}

func (r *rxCommand) checkOutputs(sources []string) error {
	if len(sources) > 1 && (r.record != "" || r.annotate != "") {
		return cli.AsUsage(errors.New("--record and --annotate take one source at a time"))
	}
	if r.output == "" {
		return cli.AsUsage(errors.New("-o needs a file name, or - for standard output"))
	}
	if r.dir == "" && r.stream.Given("dir") {
		return cli.AsUsage(errors.New("--dir needs the name of a folder"))
	}
	if (r.report == "-" || r.dir != "") && !r.stream.Given("output") {
		r.output = "" // the report or the folder holds the payloads
	}
	paths := []string{r.output, r.report, r.annotate}
	if r.record != "" {
		paths = append(paths, frontend.SinkFiles(recordName(r.record), 1)...)
	}
	return cli.DistinctOutputs(paths...)
}

// An outputError ends the run, where a bad source only ends that source.
type outputError struct{ error }

func (e outputError) Unwrap() error { return e.error }

// receive decodes one source.
func (r *rxCommand) receive(parent context.Context, name string) error {
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	source, err := r.stream.OpenSource(ctx, name)
	if err != nil {
		return err
	}
	defer source.Close()
	info := source.Info()
	config := r.maxCFO.Config(info, r.custom)
	config.Decoder = r.decoder
	receiver, err := modem.NewReceiver(config)
	if err != nil {
		return cli.AsUsage(fmt.Errorf("%s: %w", name, err))
	}
	status := stream.Watch(r.con, source)
	defer status.Finish()
	tap := &tappedSource{source: status, bar: r.con.NewProgress(name, info.Samples)}
	var notes *frontend.Annotator
	if r.annotate != "" {
		if notes, err = r.stream.CreateAnnotator(parent, r.annotate); err != nil {
			return err
		}
		defer notes.Abort()
		tap.copies = append(tap.copies, notes)
	}
	var recording iq.Sink
	if r.record != "" {
		if recording, err = r.startRecording(parent, info); err != nil {
			return err
		}
		tap.copies = append(tap.copies, recording)
	}

	err = receiver.Receive(ctx, tap, func(b modem.Burst) error {
		status.CountPacket(b.Err == nil)
		err := r.out.Add(name, b)
		if notes != nil && err == nil {
			err = notes.Add(annotation(b, info))
		}
		if err != nil {
			cancel()
			return outputError{err}
		}
		return nil
	})
	tap.bar.Finish()
	r.out.AddStats(receiver.Stats())
	if info.Live && errors.Is(err, context.Canceled) {
		err = nil // Ctrl-C is how listening ends
	}
	if recording != nil {
		err = cmp.Or(err, recording.Close())
	}
	if notes != nil {
		err = cmp.Or(err, notes.Close())
	}
	return err
}

// finish completes the outputs and sums the run up.
func (r *rxCommand) finish(source string, failures []error) error {
	t := r.out
	if err := t.Close(); err != nil && !errors.Is(errors.Join(failures...), err) {
		failures = append(failures, err)
	}
	if bad := t.stats.BadSamples; bad > 0 {
		fmt.Fprintf(r.con.Err, "warning: %s NaN, infinite or absurd, and taken as 0\n", cli.Plural(bad, "sample"))
	}
	err := t.Verdict()
	if t.Packets > 0 {
		fmt.Fprintln(r.con.Err, t.Summary())
	} else {
		err = fmt.Errorf("%w\n%s", err, r.advice(source))
	}
	return errors.Join(append(failures, err)...)
}

// advice says how to find out why a source gave nothing.
func (r *rxCommand) advice(source string) string {
	const advice = "To find out why, run: pilotless inspect "
	switch {
	case r.record != "":
		return advice + cli.ShellPath(recordName(r.record)) + r.flagsAsGiven(func(name string) bool { return name == "code" || name == "max-cfo" })
	case r.stream.Source.Live || source == "-":
		return "To find out why, add --record FILE and run: pilotless inspect FILE"
	}
	parts := cli.ShellPath(source)
	for _, part := range r.stream.Options.Join {
		parts += " " + cli.ShellPath(part)
	}
	return advice + parts + r.flagsAsGiven(func(name string) bool { return !slices.Contains(outputFlags, name) })
}

// outputFlags are those of rx that say nothing of the signal, and that inspect lacks.
var outputFlags = []string{"output", "dir", "report", "record", "annotate", "decoder"}

// flagsAsGiven repeats some of the user's flags for a shell, each after a space.
func (r *rxCommand) flagsAsGiven(keep func(name string) bool) (words string) {
	r.stream.FlagSet.Visit(func(f *pflag.Flag) {
		switch value := f.Value.String(); {
		case !keep(f.Name):
		case f.NoOptDefVal == "":
			words += " --" + f.Name + " " + cli.ShellWord(value)
		case value == f.NoOptDefVal:
			words += " --" + f.Name
		}
	})
	return words
}
