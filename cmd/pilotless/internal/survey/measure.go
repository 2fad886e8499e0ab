package survey

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/record"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/chart"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
	"github.com/pilotless-sdr/pilotless/internal/probe"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
)

type measureCommand struct {
	con    *cli.Console
	output string
	record string
	json   bool
	maxCFO stream.MaxCFOFlag
	brief  stream.BriefFlag
	stream stream.Flags

	refusal error // of the latest plan that was refused
}

func NewMeasureCommand(con *cli.Console) *cobra.Command {
	m := measureCommand{con: con}
	c := &cobra.Command{
		Use:   "measure SOURCE [-o FILE]",
		Short: "Count a probe's packets, and measure the channel and the radios",
		Long: `Learns a probe's plan from the air, and gives for each mode and level the loss, the
raw bit error rate, EVM, SNR and goodput. It names the radios' faults, and advises
a level and a mode. SOURCE is any that rx takes.

A radio is read until the probe ends, or until Ctrl-C, which keeps what was measured.`,
		Example: `  pilotless probe -o probe.sigmf-meta --count 5
  pilotless measure probe.sigmf-meta
  pilotless measure hackrf: --freq 433.92M -o field.html`,
		Args: cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error { return m.run(c.Context(), args[0]) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.StringVarP(&m.output, "output", "o", "", "`file` for the charts: .html, .png or .svg")
	flags.BoolVar(&m.json, "json", false, "print one JSON object for each step")
	record.RegisterFlag(flags, &m.record)
	con.RegisterForce(flags)
	con.RegisterWeb(flags)
	m.maxCFO.Register(flags)
	m.brief.Register(flags)
	m.stream.RegisterSource(con, flags)
	return c
}

func (m *measureCommand) run(parent context.Context, name string) error {
	var page *outfile.File // created first, so that a bad path does not waste a test
	ending := strings.ToLower(filepath.Ext(m.output))
	if m.output != "" {
		if ending != ".html" && chart.Formats[ending] == nil {
			return cli.AsUsage(fmt.Errorf("-o %s: the name must end in .html, .png or .svg", m.output))
		}
		if stream.IsLive(name) {
			if err := m.con.RefuseExisting("-o", m.output); err != nil {
				return err
			}
		}
		var err error
		page, err = m.con.CreateOutput(context.WithoutCancel(parent), m.output, name)
		if err != nil {
			return err
		}
		defer page.Abort()
	}
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	source, err := m.stream.OpenSource(ctx, name)
	if err != nil {
		return err
	}
	meter, failure := m.listen(ctx, cancel, source)
	source.Close()
	if meter == nil {
		return failure
	}
	plan, ok := meter.Plan()
	if !ok {
		return cmp.Or(m.refusal, failure, noPlan(meter))
	}

	report := meter.Report()
	summary := describePlan(plan)
	if page != nil {
		m.con.Sayf("simulating the measured channel, for %s", m.output)
		patience, stop := signal.NotifyContext(context.WithoutCancel(parent), os.Interrupt)
		report.Simulate(patience)
		stop()
	}
	failure = errors.Join(failure, m.print(report, summary))
	switch {
	case page == nil:
		return failure
	case ending == ".html":
		err = report.WriteHTML(page, name, summary+". "+stream.Describe(source.Info()))
	default:
		err = report.WritePicture(page, chart.Formats[ending], name)
	}
	if err == nil {
		err = page.Close()
	}
	return errors.Join(failure, err)
}

func noPlan(meter *probe.Meter) error {
	if meter.Waiting() > 0 {
		return fmt.Errorf("heard %s of a probe, but not its plan: listen for longer", text.Plural(meter.Waiting(), "packet"))
	}
	return errors.New("heard no probe: run pilotless probe at the other end, at the same frequency and rate")
}

// listen measures a source to its end. The meter is nil if that could not begin.
func (m *measureCommand) listen(ctx context.Context, cancel func(), source iq.Source) (*probe.Meter, error) {
	info := source.Info()
	config := m.maxCFO.Config(info, nil)
	config.Trace, config.Brief = true, m.brief.Modes()
	config.Glimpse = m.con.Page.Glimpse()
	receiver, err := modem.NewReceiver(config)
	if err != nil {
		return nil, cli.AsUsage(err)
	}
	meter, err := probe.NewMeter(config)
	if err != nil {
		return nil, cli.AsUsage(err)
	}
	meter.Seconds = func(sample int64) float64 { return m.stream.Clock.Seconds(sample, info.Rate) }
	recording, err := record.StartRecording(ctx, m.stream, m.record)
	if err != nil {
		return nil, err
	}
	status := stream.Watch(m.con, source)
	defer status.Finish()
	m.con.Page.Sense(receiver.Busy)
	table := &liveTable{con: m.con}
	defer table.erase()
	err = receiver.Receive(ctx, meter.Tap(&record.Tap{Source: status, Copy: recording.Write}), func(b modem.Burst) error {
		status.Heard(b)
		refusal := meter.Add(b)
		if refusal != nil && m.refusal == nil && info.Live {
			table.erase()
			m.con.Warnf("%v", refusal)
		}
		m.refusal = cmp.Or(refusal, m.refusal)
		table.draw(meter)
		if info.Live && meter.Closed() {
			cancel()
		}
		return nil
	})
	meter.End(receiver.Stats())
	showResults(m.con, meter.Results())
	if info.Live && errors.Is(err, context.Canceled) {
		err = nil // that is how listening ends
	}
	return meter, errors.Join(err, recording.Close())
}

// print writes the results to standard output. With --json the words go to standard error.
func (m *measureCommand) print(report *probe.Report, summary string) error {
	var results, words strings.Builder
	if m.json {
		for _, result := range report.Results {
			if err := json.NewEncoder(&results).Encode(result); err != nil {
				return err
			}
		}
	} else {
		fmt.Fprintf(&results, "%s\n\n%s\n\n", summary, strings.Join(tableLines(report.Results), "\n"))
	}
	if m.refusal != nil {
		fmt.Fprintf(&words, "Another probe was not measured: %s.\n", text.Printable(m.refusal.Error()))
	}
	for _, fact := range report.Radios {
		fmt.Fprintf(&words, "%s: %s.\n", fact.Name, fact.Text)
	}
	if len(report.Radios) == 0 {
		fmt.Fprintln(&words, "The radios show no fault.")
	}
	fmt.Fprintln(&words, strings.Join(report.Findings, "\n"))
	if m.json {
		defer io.WriteString(m.con.Err, words.String())
	} else {
		results.WriteString(words.String())
	}
	_, err := io.WriteString(m.con.Out, results.String())
	return err
}
