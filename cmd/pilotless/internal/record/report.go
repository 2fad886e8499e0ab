package record

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/internal/assembly"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
)

// An Origin says where a burst was heard.
type Origin struct {
	Source string    // the capture or radio
	Signal string    // its name, if all were sought
	Clock  *iq.Clock // its true time; may be nil
}

// A Report is the output of --report. A nil one takes bursts and does nothing.
type Report struct {
	con  *cli.Console
	file *outfile.File
	err  error
}

// CreateReport starts a report, or returns nil if there is no path. That of a live
// source cannot be made again, so it replaces no file unless forced. Defer Abort.
func CreateReport(ctx context.Context, con *cli.Console, path string, live bool, inputs ...string) (*Report, error) {
	if path == "" {
		return nil, nil
	}
	if live {
		if err := con.RefuseExisting("--report", path); err != nil {
			return nil, err
		}
	}
	file, err := con.CreateOutput(ctx, path, inputs...)
	if err != nil {
		return nil, err
	}
	return &Report{con: con, file: file}, nil
}

// Add writes the line of a burst. It fails only if the report is a pipe. A file that
// cannot grow keeps its whole lines, and Close returns the error.
func (r *Report) Add(from Origin, b modem.Burst) error {
	if r == nil || r.err != nil {
		return nil
	}
	line, err := json.Marshal(describe(from, b))
	if err != nil {
		return err
	}
	if r.file.IsTerminal() {
		r.con.FreshLine()
	}
	before := r.file.Length()
	_, err = r.file.Write(append(line, '\n'))
	if err == nil {
		r.file.Publish()
	}
	if err == nil || !r.file.Seekable() {
		return err
	}
	r.err = err
	r.con.Warnf("%v: the report ends here, and reception goes on", err)
	if before > 0 {
		r.file.Rewind(before)
	}
	return nil
}

// Close completes the report.
func (r *Report) Close() error {
	if r == nil {
		return nil
	}
	if err := r.file.Close(); r.err == nil {
		return err
	}
	return r.err
}

// Abort discards a report that has no line yet.
func (r *Report) Abort() {
	if r != nil {
		r.file.Abort()
	}
}

// A burstReport is one line of --report.
type burstReport struct {
	Source string `json:"source,omitempty"`
	*signalReport
	Sample      int64     `json:"sample"`
	Samples     int64     `json:"samples"`
	Time        time.Time `json:"time,omitzero"`
	OK          bool      `json:"ok"`
	Error       string    `json:"error,omitempty"`
	Kind        string    `json:"kind"`
	Mode        string    `json:"mode"`
	Code        string    `json:"code"`
	Tag         int       `json:"tag"`
	Offset      *int64    `json:"stream_offset,omitempty"`
	SNR         float64   `json:"snr_db"`
	Signal      *float64  `json:"signal_dbfs,omitempty"`
	Noise       *float64  `json:"noise_dbfs,omitempty"`
	EVM         float64   `json:"evm_percent,omitempty"`
	CFO         float64   `json:"cfo_hz"`
	ClockPPM    float64   `json:"clock_ppm"`
	Drift       float64   `json:"drift_hz_per_sec"`
	Doppler     float64   `json:"doppler_hz"`
	DelaySpread float64   `json:"delay_spread_us"`
	Notched     float64   `json:"notched,omitempty"`
	Blanked     float64   `json:"blanked,omitempty"`
	Separation  *float64  `json:"separation,omitempty"`
	Decoder     string    `json:"decoder"`
	EvalsPerBit float64   `json:"evals_per_bit"`
	Passes      int       `json:"passes"`
	Payload     []byte    `json:"payload,omitzero"` // empty but present for an empty packet
}

// A signalReport says which of several signals a burst belongs to, and how to hear it alone.
type signalReport struct {
	Name       string  `json:"signal"`
	Centre     float64 `json:"offset_hz"`
	SymbolRate float64 `json:"symbol_rate"`
	Bandwidth  float64 `json:"bandwidth_hz,omitempty"`
}

func describe(from Origin, b modem.Burst) burstReport {
	line := burstReport{
		Source: from.Source, Sample: b.Sample, Samples: b.Samples, OK: b.Err == nil,
		SNR: text.Tenths(b.SNR), CFO: text.Tenths(b.CFO), ClockPPM: text.Tenths(b.ClockPPM), Passes: b.Passes, Payload: b.Data,
		Drift: text.ThreeDigits(b.Drift), Doppler: text.ThreeDigits(b.Doppler), DelaySpread: text.ThreeDigits(1e6 * b.DelaySpread),
		Notched: text.ThreeDigits(b.Notched), Blanked: text.ThreeDigits(b.Blanked),
		Decoder: b.Decoder, EvalsPerBit: text.ThreeDigits(b.EvalsPerBit),
	}
	if b.Mode != nil && b.Mode.Streams() > 1 {
		line.Separation = new(text.ThreeDigits(b.Separation))
	}
	if w := b.Waveform; from.Signal != "" {
		line.signalReport = &signalReport{from.Signal, w.Offset, w.SymbolRate, w.Bandwidth}
	}
	line.Time = from.Clock.Time(b.Sample, b.Waveform.SampleRate).UTC().Round(time.Microsecond)
	line.Tag, line.EVM = b.Tag, text.ThreeDigits(100*b.EVM)
	if offset, ok := assembly.Offset(assembly.Kind(b.Kind), b.Body()); ok {
		line.Offset = &offset
	}
	if !errors.Is(b.Err, modem.ErrUnknown) {
		line.Kind = b.Kind.String()
	}
	if b.Mode != nil {
		line.Mode, line.Code = b.Mode.Name(), b.Mode.Code()
		line.Signal, line.Noise = new(text.Tenths(b.Signal)), new(text.Tenths(b.Noise))
	}
	if b.Err != nil {
		line.Error = b.Err.Error()
	}
	return line
}
