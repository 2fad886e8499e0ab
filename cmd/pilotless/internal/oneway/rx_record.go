package oneway

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

// recordName makes a bare name that of a SigMF capture.
func recordName(name string) string {
	if name == "-" || frontend.FormatOf(name) != "" || strings.Contains(strings.ToLower(name), ".sigmf") || strings.HasSuffix(strings.ToLower(name), ".wav") {
		return name
	}
	return name + ".sigmf-meta"
}

// startRecording returns the sink for --record. It keeps the source's
// own sample type, so that the recording decodes as the source did.
func (r *rxCommand) startRecording(ctx context.Context, info iq.Info) (iq.Sink, error) {
	name := recordName(r.record)
	if frontend.SinkFiles(name, info.Channels) == nil {
		return nil, cli.AsUsage(iq.Usagef("--record takes the name of a capture, not %s", name))
	}
	flags := r.stream
	flags.Options.Format, flags.Options.Description = info.Format, "Recorded by pilotless rx"
	if info.Live {
		flags.Options.Hardware, flags.Options.Started = info.Origin, time.Now()
	}
	return flags.CreateSink(context.WithoutCancel(ctx), name, info.Channels)
}

// annotation describes a burst for a viewer such as inspectrum.
func annotation(b modem.Burst, info iq.Info) frontend.Annotation {
	a := frontend.Annotation{
		Sample: b.Sample, Samples: b.Samples, Offset: info.Offset + b.CFO, Bandwidth: modem.Bandwidth * info.SymbolRate,
		Label: "failed", Comment: fmt.Sprintf("%v, SNR %.1f dB", b.Kind, b.SNR),
	}
	if b.Err != nil {
		a.Comment += ": " + b.Err.Error()
	} else {
		a.Label = fmt.Sprintf("%s, %s", b.Mode.Name(), cli.Plural(len(b.Data), "byte"))
	}
	return a
}

// A tappedSource shows its progress, and copies its samples to other outputs.
type tappedSource struct {
	source modem.Source
	bar    *cli.Progress
	copies []modem.Sink
	view   [][]complex64
}

func (t *tappedSource) Read(dst [][]complex64) (int, error) {
	n, err := t.source.Read(dst)
	t.bar.Add(n)
	t.view = t.view[:0]
	for _, x := range dst {
		t.view = append(t.view, x[:n])
	}
	for _, sink := range t.copies {
		if err := sink.Write(t.view); err != nil {
			return n, outputError{err}
		}
	}
	return n, err
}
