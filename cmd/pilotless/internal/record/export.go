package record

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"strings"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/analyser"
	"github.com/pilotless-sdr/pilotless/internal/export"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
	"github.com/pilotless-sdr/pilotless/internal/probe"
	"github.com/pilotless-sdr/pilotless/modem"
)

// An Export is the output of --export. A nil one takes bursts and does nothing.
type Export struct {
	con   *cli.Console
	file  *outfile.File
	clock *iq.Clock

	analyser *analyser.Analyser
	aligner  analyser.Aligner
	follower probe.Follower
	ceiling  float64 // since the last track; see [probe.Known]

	writer   *export.Writer // nil until a burst has come
	waveform modem.Waveform // of that burst
	err      error
}

// StartExport starts an export of the source that flags opened last, or returns nil if
// there is no path. The receiver must have the settings given, with Trace. Call Close.
func StartExport(ctx context.Context, flags stream.Flags, path, source string, c modem.ReceiverConfig) (*Export, error) {
	if path == "" {
		return nil, nil
	}
	if !strings.EqualFold(filepath.Ext(path), ".npz") {
		return nil, cli.AsUsage(errors.New("--export takes a name that ends in .npz"))
	}
	if flags.Source.Live {
		if err := flags.Con.RefuseExisting("--export", path); err != nil {
			return nil, err
		}
	}
	e := &Export{con: flags.Con, clock: flags.Clock, ceiling: math.Inf(1)}
	var err error
	e.analyser, err = analyser.New(c)
	if err != nil {
		return nil, err
	}
	e.file, err = flags.Con.CreateOutput(context.WithoutCancel(ctx), path, source)
	if err != nil {
		return nil, err
	}
	return e, nil
}

// Tap returns the source for the receiver to read.
func (e *Export) Tap(src modem.Source) modem.Source {
	if e == nil {
		return src
	}
	return e.analyser.Tap(src)
}

// Add takes a burst, unless it has another width than the first. After an error it warns
// once and drops them.
func (e *Export) Add(b modem.Burst) {
	if e == nil {
		return
	}
	defer e.analyser.Release(b)
	if e.writer == nil {
		e.writer, e.waveform = export.NewWriter(b.Waveform.SymbolRate), b.Waveform
	}
	if e.err != nil || b.Waveform != e.waveform {
		return
	}
	start := e.clock.Seconds(b.Sample, b.Waveform.SampleRate)
	e.err = e.writer.Add(b, start, e.track(b, start))
	if e.err != nil {
		e.con.Warnf("%v: there will be no export, and reception goes on", e.err)
	}
}

// track fits the channel of a burst that started at some second. A probe's own levels are
// no part of it.
func (e *Export) track(b modem.Burst, start float64) analyser.Track {
	sent := probe.Known{Send: func(t *modem.Transmitter) error { return t.Resend(b) }, Ceiling: math.Inf(1)}
	known := b.Trace != nil && b.Mode != nil
	if known && b.Kind == modem.Probe {
		sent, known = e.follower.Follow(b)
	}
	if !known {
		return analyser.Track{}
	}
	lowered := sent.Level + b.Waveform.Level(b.Mode)
	e.ceiling = min(e.ceiling, sent.Ceiling)
	m, ok := e.analyser.Measure(b, sent.Send)
	if !ok {
		if errors.Is(b.Err, modem.ErrPayload) {
			e.ceiling = min(e.ceiling, b.SNR-lowered)
		}
		return analyser.Track{}
	}
	m.Track.Fade = max(m.SNR()-lowered-e.ceiling, 0)
	e.ceiling = math.Inf(1)
	m.Track.Place(start-float64(b.Sample)/b.Waveform.SampleRate, sent.Level)
	e.aligner.Align(&m.Track)
	return m.Track
}

// Close writes the file. Without any burst there is none.
func (e *Export) Close() error {
	if e == nil {
		return nil
	}
	defer e.file.Abort()
	if e.writer == nil {
		return nil
	}
	defer e.writer.Discard()
	if err := e.writer.Finish(e.file); err != nil {
		return err
	}
	return e.file.Close()
}
