// Package overhear holds the command monitor.
package overhear

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/coding"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/record"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/twoway"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/twoway/folder"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/chart"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
	"github.com/pilotless-sdr/pilotless/modem/link/monitor"
)

type monitorCommand struct {
	con                          *cli.Console
	output, dir, keyFile, record string
	spec                         string
	json                         bool
	maxSpace                     cli.Quantity
	brief                        stream.BriefFlag
	maxCFO                       stream.MaxCFOFlag
	stream                       stream.Flags

	lines    *printer
	timeline *timeline // nil without -o
	failures []error   // that have not stopped it
}

var pictureFormats = map[string]chart.Format{".png": chart.PNG(144), ".svg": chart.SVG}

func NewMonitorCommand(con *cli.Console) *cobra.Command {
	m := monitorCommand{con: con, maxSpace: link.DefaultMaxSize}
	c := &cobra.Command{
		Use:   "monitor SOURCE",
		Short: "Show the frames of a two-way exchange, and keep its files",
		Long: `Prints a line for each burst in a capture or on a radio: seconds, stations, kind, mode,
SNR and particulars. It ends with the stations heard, and never transmits.
SOURCE is any that rx takes. A radio is read until Ctrl-C.

With --dir it stores what each connection carried, as DIR/SENDER/NAME. Where it has missed
something the name ends in .incomplete, and the gaps read as zeros.`,
		Example: `  echo hello | pilotless tx --call N0AAA -o called.sigmf-meta
  pilotless monitor called.sigmf-meta -o timeline.png
  pilotless monitor audio:USB --dir heard`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 || len(m.stream.Joined(args)) > 1 {
				return errors.New("name one source: a capture, - for a pipe, or a radio; or the parts of a recording, with --join")
			}
			return nil
		},
		RunE: func(c *cobra.Command, args []string) error { return m.run(c.Context(), args) },
	}
	flags := c.Flags()
	flags.SortFlags = false
	flags.BoolVar(&m.json, "json", false, "print each line as JSON")
	flags.StringVar(&m.dir, "dir", "", "`folder` for the files and streams of the connections")
	flags.Var(&m.maxSpace, "max-space", "most bytes in all of --dir")
	flags.StringVar(&m.keyFile, "key", "", "`file` with the key of private connections, to read them")
	flags.StringVarP(&m.output, "output", "o", "", "`file` for a picture of the timeline: .png or .svg")
	record.RegisterFlag(flags, &m.record)
	con.RegisterForce(flags)
	con.RegisterWeb(flags)
	flags.StringVar(&m.spec, "code", "", "`spec` of the sender's inner code, if it is outside the mode table")
	m.brief.Register(flags)
	m.maxCFO.Register(flags)
	m.stream.RegisterSource(con, flags)
	m.stream.RegisterJoin()
	return c
}

func (m *monitorCommand) run(ctx context.Context, sources []string) error {
	m.lines = &printer{con: m.con, json: m.json}
	config, err := m.config()
	if err != nil {
		return cli.AsUsage(err)
	}
	custom, err := coding.ModeFlags{Spec: m.spec}.Mode()
	if err != nil {
		return err
	}
	if err := cli.DistinctOutputs(append(record.Files(m.record, 1), m.output, "-")...); err != nil {
		return err
	}
	if stream.IsLive(sources[0]) {
		if err := m.con.RefuseExisting("-o", m.output); err != nil {
			return err
		}
	}
	var picture *outfile.File
	if m.timeline != nil {
		picture, err = m.con.CreateOutput(context.WithoutCancel(ctx), m.output, append(sources, m.keyFile)...)
		if err != nil {
			return err
		}
		defer picture.Abort()
	}
	source, err := m.stream.OpenSource(ctx, sources[0])
	if err != nil {
		return err
	}
	defer source.Close()
	if m.dir != "" {
		if err := os.MkdirAll(m.dir, 0o777); err != nil {
			return err
		}
	}

	follower := monitor.New(config)
	err = m.follow(ctx, source, custom, follower)
	m.note(follower.Close())
	if err != nil && m.lines.frames == 0 {
		return err
	}
	m.lines.summary(follower.Stations())
	if m.lines.frames == 0 && !source.Info().Live {
		err = fmt.Errorf("no bursts found\nTo find out why, run: pilotless inspect %s", cli.ShellPath(sources[0]))
	}
	if picture != nil && m.lines.frames > 0 {
		m.note(m.draw(picture))
	}
	return errors.Join(err, m.lines.err, cmp.Or(m.failures...))
}

// config checks the flags.
func (m *monitorCommand) config() (c monitor.Config, err error) {
	switch {
	case m.stream.Given("output") && m.pictureFormat() == nil:
		return c, errors.New("-o takes a name that ends in .png or .svg")
	case m.stream.Given("dir") && m.dir == "":
		return c, errors.New("--dir needs the name of a folder")
	case m.maxSpace < 1 || m.maxSpace > folder.MaxSpace:
		return c, errors.New("--max-space wants a number of bytes from 1 to 1e18, such as 500M")
	}
	if m.output != "" {
		m.timeline = new(timeline)
	}
	if m.dir != "" {
		c.Spool, c.MaxSize, c.Store = m.dir, int64(m.maxSpace), m.store
	}
	if m.stream.Given("key") || m.keyFile != "" {
		c.Key, err = twoway.ReadKey(m.keyFile)
	}
	return c, err
}

func (m *monitorCommand) pictureFormat() chart.Format {
	return pictureFormats[strings.ToLower(filepath.Ext(m.output))]
}

// note tells of an error that fails the run, but does not end it. The first is kept.
func (m *monitorCommand) note(err error) {
	if err != nil && len(m.failures) == 0 {
		m.failures = append(m.failures, errors.New("not everything was written: see the warnings above"))
	}
	if err != nil {
		m.con.Warnf("%v", err)
	}
}

// follow passes the bursts of a source to the monitor, and prints them.
func (m *monitorCommand) follow(ctx context.Context, source iq.Source, custom *modem.Mode, follower *monitor.Monitor) error {
	info := source.Info()
	config := m.maxCFO.Config(info, custom)
	config.Brief, config.Glimpse = m.brief.Modes(), m.con.Page.Glimpse()
	receiver, err := modem.NewReceiver(config)
	if err != nil {
		return cli.AsUsage(err)
	}
	recording, err := record.StartRecording(ctx, m.stream, m.record)
	if err != nil {
		return err
	}
	defer func() { m.note(recording.Close()) }()
	status := stream.Watch(m.con, source)
	defer status.Finish()
	m.con.Page.Sense(receiver.Busy)
	err = receiver.Receive(ctx, &record.Tap{Source: status, Copy: recording.Write}, func(b modem.Burst) error {
		status.Heard(b)
		seconds := m.stream.Clock.Seconds(b.Sample, info.Rate)
		m.lines.hold()
		frame, err := follower.Add(time.Duration(seconds*float64(time.Second)), b)
		m.lines.frame(frame, m.stream.Clock.Time(b.Sample, info.Rate))
		m.timeline.add(frame)
		m.note(err)
		return m.lines.err
	})
	if info.Live && errors.Is(err, context.Canceled) || err == m.lines.err {
		return nil // Ctrl-C is how listening ends, and the output's error is told once
	}
	return err
}

func (m *monitorCommand) draw(picture *outfile.File) error {
	if m.timeline.dropped > 0 {
		m.con.Warnf("the picture shows only the first %d bursts", maxDrawn)
	}
	if err := m.timeline.write(picture, m.pictureFormat()); err != nil {
		return err
	}
	return picture.Close()
}
