// Package diagnose holds the command inspect.
package diagnose

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/inspect"
)

type inspectCommand struct {
	con          *cli.Console
	output, spec string
	json         bool
	maxCFO       stream.MaxCFOFlag
	stream       stream.Flags
}

func NewCommand(con *cli.Console) *cobra.Command {
	in := inspectCommand{con: con}
	c := &cobra.Command{
		Use:   "inspect SOURCE [-o PAGE.html]",
		Short: "Say what a capture holds, and why it does not decode",
		Long: `Looks for bursts at any frequency and symbol rate, names the usual faults, and
prints the rx command that decodes what it found. It says which mode the channel
could carry. With -o it also draws the waterfall, the spectrum, and each burst's
channel, delay profile, word reliabilities and constellation.

A file is read to its end. Of a pipe it takes the first 32M samples, and of a radio
two seconds. The exit status is 0 whatever the diagnosis.`,
		Example: `  echo hello | pilotless tx --symbol-rate 50k --rate 2M --offset 600k -o wide.cs8
  pilotless inspect wide.cs8 --rate 2M -o wide.html`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 || len(in.stream.Joined(args)) > 1 {
				return errors.New("name one source: a capture, - for a pipe, or a radio; or the parts of a recording, with --join")
			}
			return nil
		},
		RunE: func(c *cobra.Command, args []string) error { return in.run(c.Context(), args[0]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringVarP(&in.output, "output", "o", "", "`file` for the pictures: .html or .png")
	flags.BoolVar(&in.json, "json", false, "print the diagnosis as JSON")
	flags.StringVar(&in.spec, "code", "", "`spec` of the sender's inner code, if it is outside the mode table")
	in.maxCFO.Register(flags)
	in.stream.RegisterSource(con, flags)
	in.stream.RegisterJoin()
	return c
}

var pictureWriters = map[string]func(*inspect.Report, io.Writer) error{
	".html": (*inspect.Report).WriteHTML, ".htm": (*inspect.Report).WriteHTML, ".png": (*inspect.Report).WritePNG,
}

func (in *inspectCommand) run(ctx context.Context, name string) error {
	custom, err := (coding.ModeFlags{Spec: in.spec}).Mode()
	if err != nil {
		return err
	}
	var pictures *outfile.File
	draw := pictureWriters[strings.ToLower(filepath.Ext(in.output))]
	if in.stream.Given("output") {
		if draw == nil {
			return cli.AsUsage(errors.New("-o takes a name that ends in .html or .png"))
		}
		pictures, err = in.con.CreateOutput(ctx, in.output, append([]string{name}, in.stream.Options.Join...)...)
		if err != nil {
			return err
		}
		defer pictures.Abort()
	}
	report, err := in.analyze(ctx, name, custom)
	if err != nil {
		return err
	}
	report, err = in.tryAgain(ctx, name, custom, report)
	if err != nil {
		return err
	}
	if pictures != nil {
		if err := draw(report, pictures); err != nil {
			return err
		}
		if err := pictures.Close(); err != nil {
			return err
		}
	}
	if in.json {
		return printDiagnosisJSON(in.con, name, report)
	}
	return printDiagnosis(in.con, report)
}

// analyze inspects a source as the flags describe it.
func (in *inspectCommand) analyze(ctx context.Context, name string, custom *modem.Mode) (*inspect.Report, error) {
	open, info, err := openRepeatedly(ctx, &in.stream, name)
	if err != nil {
		return nil, err
	}
	report, err := inspect.Analyze(ctx, inspect.Capture{
		Name: text.Printable(name), Open: open, Receiver: in.maxCFO.Config(info, custom), Format: info.Format, Freq: info.Freq, Audio: info.Real,
		Assumed: in.rateAssumed(info),
	})
	if err != nil {
		return nil, err
	}
	for i, s := range report.Signals {
		report.Signals[i].Command = in.rxCommand(name, info, s)
	}
	return report, nil
}

// rateAssumed reports whether the symbol rate is only a default.
func (in *inspectCommand) rateAssumed(info iq.Info) bool {
	return info.Assumed || info.SymbolRate == iq.DefaultSymbolRate && !in.stream.Given("symbol-rate")
}

func printDiagnosis(con *cli.Console, r *inspect.Report) error {
	lines := []string{r.Summary() + "."}
	for _, f := range r.Findings {
		lines = append(lines, f.Text)
	}
	for _, s := range r.Signals {
		lines = append(lines, "", r.Lead(s), "  "+s.Command)
	}
	_, err := fmt.Fprintln(con.Out, text.Printable(strings.Join(lines, "\n")))
	return err
}

func printDiagnosisJSON(con *cli.Console, name string, r *inspect.Report) error {
	type signal struct {
		SymbolRate float64 `json:"symbol_rate"`
		Bandwidth  float64 `json:"bandwidth_hz,omitempty"`
		Offset     float64 `json:"offset_hz"`
		SyncOnly   int     `json:"sync_only"`
		Headers    int     `json:"headers"`
		Packets    int     `json:"packets"`
		Command    string  `json:"command"`
		BestMode   string  `json:"best_mode,omitempty"`
	}
	signals := []signal{}
	for _, s := range r.Signals {
		var best string
		if s.BestMode != nil {
			best = s.BestMode.Name()
		}
		signals = append(signals, signal{s.SymbolRate, s.Bandwidth, s.Offset, s.Stats.SyncOnly, s.Stats.Headers, s.Stats.Packets, s.Command, best})
	}
	return json.NewEncoder(con.Out).Encode(struct {
		Source   string            `json:"source"`
		Samples  int64             `json:"samples"`
		Findings []inspect.Finding `json:"findings"`
		Signals  []signal          `json:"signals"`
	}{name, r.Samples, r.Findings, signals})
}

// rxCommand returns the command that receives a signal: the user's own flags,
// changed where the signal differs from what was expected.
func (in *inspectCommand) rxCommand(name string, info iq.Info, s inspect.Signal) string {
	values := map[string]string{}
	in.stream.FlagSet.Visit(func(f *pflag.Flag) { values[f.Name] = f.Value.String() })
	delete(values, "output")
	delete(values, "json")
	if s.SymbolRate != info.SymbolRate || s.Bandwidth != info.Bandwidth {
		delete(values, "symbol-rate")
		delete(values, "bandwidth")
		delete(values, "max-cfo")
		if s.Bandwidth != 0 {
			values["bandwidth"] = cli.Quantity(s.Bandwidth).String()
		} else {
			values["symbol-rate"] = cli.Quantity(s.SymbolRate).String()
		}
	}
	if track := in.stream.Options.Track; track > 0 {
		values["track"] = fmt.Sprint(track)
	}
	if in.stream.Options.Real {
		values["audio"] = "true"
	}
	if s.Offset != info.Offset && info.Live && info.Freq != 0 && !info.Real && !strings.HasPrefix(name, "udp:") && !strings.HasPrefix(name, "zmq:") {
		values["freq"] = cli.Quantity(info.Freq + s.Offset).String() // a radio is tuned by the signal's own frequency
	} else if s.Offset != info.Offset {
		values["offset"] = cli.Quantity(s.Offset).String()
	}
	values["format"] = cmp.Or(s.Format, in.stream.Options.Format)

	words := []string{"pilotless", "rx"}
	if s.TwoWay() {
		words[1] = "monitor"
	}
	for _, name := range append([]string{name}, in.stream.Options.Join...) {
		words = append(words, cli.ShellPath(name))
	}
	in.stream.FlagSet.VisitAll(func(f *pflag.Flag) {
		switch value, isSwitch := values[f.Name], f.NoOptDefVal != ""; {
		case isSwitch && value == f.NoOptDefVal:
			words = append(words, "--"+f.Name)
		case !isSwitch && value != "":
			words = append(words, "--"+f.Name, cli.ShellWord(value))
		}
	})
	if s.NeedsBrief {
		words = append(words, "--brief")
	}
	return strings.Join(words, " ")
}
