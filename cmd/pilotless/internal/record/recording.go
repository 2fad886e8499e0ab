// Package record keeps what a receiving command hears: its samples, for --record,
// and a line for each burst, for --report. Neither can be made again, so neither
// replaces a file unless forced, and a full disk does not stop the command.
package record

import (
	"context"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// RegisterFlag adds --record.
func RegisterFlag(flags *pflag.FlagSet, name *string) {
	flags.StringVar(name, "record", "", "keep the samples in this new SigMF `capture`")
}

// Name makes a bare name that of a SigMF capture.
func Name(name string) string {
	lower := strings.ToLower(name)
	if name == "-" || frontend.IsCaptureName(name) || frontend.FormatOf(name) != "" || strings.Contains(lower, ".sigmf") || frontend.CheckSinkName(name) != nil {
		return name
	}
	return name + ".sigmf-meta"
}

// Files lists what --record writes for a name, which may be empty.
func Files(name string, channels int) []string {
	if name == "" {
		return nil
	}
	return frontend.SinkFiles(Name(name), channels)
}

// A Recording is the output of --record. A nil one takes samples and does nothing.
type Recording struct {
	con  *cli.Console
	sink iq.Sink
	err  error
}

// StartRecording starts a recording of the source that flags opened last, or returns
// nil if there is no name. It keeps the source's own sample type, so that it decodes
// as the source did. Call Close, which leaves no file if no sample came.
func StartRecording(ctx context.Context, flags stream.Flags, name string) (*Recording, error) {
	if name == "" {
		return nil, nil
	}
	info := flags.Source
	paths := Files(name, info.Channels)
	if paths == nil {
		return nil, cli.AsUsage(iq.Usagef("--record takes the name of a capture, not %s", name))
	}
	flags.Options.Format, flags.Options.Recording = info.Format, true
	if info.Live {
		flags.Options.Description = "Recorded by pilotless"
		flags.Options.Hardware, flags.Options.Started = info.Origin, time.Now()
		flags.Options.Clock = flags.Clock
	}
	sink, err := flags.CreateSink(context.WithoutCancel(ctx), Name(name), info.Channels)
	if err != nil {
		return nil, err
	}
	if err := flags.Con.RefuseExisting("--record", paths...); err != nil {
		sink.Abort()
		return nil, err
	}
	return &Recording{con: flags.Con, sink: sink}, nil
}

// Write records samples. After an error it warns once and drops them.
func (r *Recording) Write(src [][]complex64) {
	if r == nil || r.err != nil || len(src[0]) == 0 {
		return
	}
	r.err = r.sink.Write(src)
	if r.err != nil {
		r.con.Warnf("%v: the recording ends here, and reception goes on", r.err)
	}
}

// Close completes the recording, and returns the error that cut it short, if any.
func (r *Recording) Close() error {
	if r == nil {
		return nil
	}
	if err := r.sink.Close(); r.err == nil {
		return err
	}
	return r.err
}

// A Tap is a source that passes each block that is read to Copy. It has none of the
// optional methods of its Source, so put it outside whatever needs those.
type Tap struct {
	iq.Source
	Copy func(block [][]complex64)

	view [][]complex64
}

func (t *Tap) Read(dst [][]complex64) (int, error) {
	n, err := t.Source.Read(dst)
	t.view = t.view[:0]
	for _, x := range dst {
		t.view = append(t.view, x[:n])
	}
	t.Copy(t.view)
	return n, err
}
