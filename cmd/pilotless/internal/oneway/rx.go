package oneway

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/record"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
)

type rxCommand struct {
	con                      *cli.Console
	output, dir              string
	report, record, annotate string
	export                   string
	all                      bool
	spec, decoder            string
	brief                    stream.BriefFlag
	maxCFO                   stream.MaxCFOFlag
	stream                   stream.Flags

	custom *modem.Mode
	out    *Results

	failures []error // so far
	partial  bool    // some source gave nothing, or was not read to its end
}

func NewRxCommand(con *cli.Console) *cobra.Command {
	r := rxCommand{con: con}
	c := &cobra.Command{
		Use:   "rx SOURCE... [-o FILE]",
		Short: "Decode captures or a radio",
		Long: `Finds the bursts in each SOURCE and writes their payloads in order, as they decode.
SOURCE is a capture, - for a pipe, or audio:[DEVICE], hackrf:, soapy:ARGS,
rtltcp://HOST:PORT or udp://HOST:PORT. A radio is read until Ctrl-C.

Every byte goes to its own offset, once. -o FILE appears only when it is whole. If
packets are missing, the rest is in FILE.incomplete, and rx names the gaps and exits 1.
In a pipe a gap reads as zeros. With --dir each transmission becomes a file, 0001.bin
and so on, or 0001.incomplete.

--all finds every signal, at any offset and width. Files and report lines then name their
signal, as in 0001_433.92MHz_100ksym.bin, and --freq is the centre of a radio's band.`,
		Example: `  pilotless rx burst.sigmf-meta -o copy.md
  pilotless rx hello.cs8 --rate 2M --report bursts.jsonl
  pilotless rx burst.sigmf-meta --all --dir inbox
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
	flags.StringVar(&r.dir, "dir", "", "keep each transmission as a file in this `folder`")
	flags.BoolVar(&r.all, "all", false, "find and decode every signal, at any offset and width")
	flags.StringVar(&r.report, "report", "", "`file` for one line of JSON per burst")
	record.RegisterFlag(flags, &r.record)
	flags.StringVar(&r.annotate, "annotate", "", "write the bursts as SigMF annotations to this new `file`, such as bursts.sigmf-meta")
	flags.StringVar(&r.export, "export", "", "`file` for each burst's channel, symbols and LLRs as NumPy arrays, such as walk.npz")
	con.RegisterForce(flags)
	con.RegisterWeb(flags)
	flags.StringVar(&r.spec, "code", "", "`spec` of the sender's inner code, if it is outside the mode table")
	r.brief.Register(flags)
	coding.RegisterDecoder(flags, &r.decoder)
	r.maxCFO.Register(flags)
	r.stream.RegisterSource(con, flags)
	r.stream.RegisterJoin()
	return c
}

func (r *rxCommand) run(ctx context.Context, sources []string) (err error) {
	r.custom, err = (coding.ModeFlags{Spec: r.spec}).Mode()
	if err != nil {
		return err
	}
	r.stream.Options.Radio.WholeBand = r.all
	recordings := r.stream.Joined(sources)
	if err := r.checkOutputs(recordings); err != nil {
		return err
	}
	outputs := Outputs{Payloads: r.output, Report: r.report, Dir: r.dir, Live: slices.ContainsFunc(sources, stream.IsLive)}
	r.out, err = CreateResults(ctx, r.con, outputs, sources...)
	if err != nil {
		return err
	}
	defer r.out.Abort()

	for _, name := range recordings {
		heard, err := r.receive(ctx, name)
		if err == nil && heard.Packets == 0 && len(recordings) > 1 {
			err = fmt.Errorf("%s: %w", name, heard.nothingDecoded())
		}
		if err != nil {
			r.failures = append(r.failures, err)
			// A pipe has no end but Ctrl-C, so all that it held has been read.
			r.partial = r.partial || !errors.Is(err, context.Canceled) || !isPipe(name)
		}
		if _, fatal := errors.AsType[outputError](err); fatal || ctx.Err() != nil {
			break
		}
	}
	if len(r.failures) > 0 && r.out.stats.Samples == 0 {
		return errors.Join(r.failures...)
	}
	return r.finish(sources[0])
}

// isPipe reports whether a source's samples come only as another program writes them.
func isPipe(name string) bool {
	info, err := os.Stat(name)
	if name == "-" {
		info, err = os.Stdin.Stat()
	}
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

func (r *rxCommand) checkOutputs(sources []string) error {
	if len(sources) > 1 && (r.record != "" || r.annotate != "" || r.export != "") {
		return cli.AsUsage(errors.New("--record, --annotate and --export take one source at a time"))
	}
	if r.all && r.export != "" {
		return cli.AsUsage(errors.New("--export takes one signal: give its --offset and width in place of --all"))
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
	paths := slices.Concat(payloadFiles(r.output), []string{r.report, r.export}, record.Files(r.record, 1))
	if r.annotate != "" {
		paths = append(paths, frontend.SinkFiles(r.annotate, 1)...)
	}
	return cli.DistinctOutputs(paths...)
}

// An outputError ends the run, where a bad source only ends that source.
type outputError struct{ error }

func (e outputError) Unwrap() error { return e.error }

// finish completes the outputs and sums the run up.
func (r *rxCommand) finish(source string) error {
	t, failures := r.out, r.failures
	if err := t.Close(!r.partial); err != nil && !errors.Is(errors.Join(failures...), err) {
		failures = append(failures, err)
	}
	if bad := t.stats.BadSamples; bad > 0 {
		fmt.Fprintf(r.con.Err, "warning: %s NaN, infinite or absurd, and taken as 0\n", text.Plural(bad, "sample"))
	}
	err := t.Verdict()
	switch {
	case t.Packets > 0:
		fmt.Fprintln(r.con.Err, t.Summary())
	case t.probes > 0 && r.export+r.report+r.record != "": // these are what a probe has to give
		r.con.Sayf("heard %s of a probe", text.Plural(t.probes, "burst"))
		err = nil
	case t.probes == 0:
		err = fmt.Errorf("%w\n%s", err, r.advice(source))
	}
	return errors.Join(append(failures, err)...)
}

// advice says how to find out why a source gave nothing.
func (r *rxCommand) advice(source string) string {
	advice := "To find out why, run: pilotless inspect "
	if r.out.linkFrames > 0 {
		advice = "To see the exchange, run: pilotless monitor "
	}
	switch {
	case r.record != "":
		return advice + cli.ShellPath(record.Name(r.record)) + r.flagsAsGiven(func(name string) bool { return name == "code" || name == "max-cfo" })
	case r.out.linkFrames > 0 && (r.stream.Source.Live || source == "-"):
		return advice + cli.ShellPath(source)
	case r.stream.Source.Live || source == "-":
		return "To find out why, add --record FILE and run: pilotless inspect FILE"
	}
	parts := cli.ShellPath(source)
	for _, part := range r.stream.Options.Join {
		parts += " " + cli.ShellPath(part)
	}
	return advice + parts + r.flagsAsGiven(func(name string) bool {
		if name == "brief" {
			return r.out.linkFrames > 0 // monitor needs it, and inspect lacks it
		}
		return !slices.Contains(outputFlags, name)
	})
}

// outputFlags are those of rx that say nothing of the signal, and that inspect lacks.
var outputFlags = []string{"output", "dir", "all", "report", "record", "annotate", "export", "force", "web", "decoder"}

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
