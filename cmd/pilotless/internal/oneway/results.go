package oneway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/record"
	"github.com/pilotless-sdr/pilotless/internal/assembly"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
)

// Outputs names where received packets go. Any may be empty.
type Outputs struct {
	Payloads, Report, Dir string
	Live                  bool // the source is a radio
}

// Results are the outputs of a command that receives one way.
type Results struct {
	tally
	con      *cli.Console
	payloads payloads
	report   *record.Report

	mu        sync.Mutex // for the assembler, which a clock also drives
	assembler *assembly.Assembler
	listening bool  // the source may go on for ever
	signals   int   // that a search has found
	epoch     int64 // samples of the earlier sources

	// What Close found.
	totals            assembly.Totals
	files, incomplete int    // in the folder
	keptAs            string // where the payloads are, if they are not whole
}

// reorderWait is how long the reader of a pipe waits at a gap that no repeat will fill.
const reorderWait = time.Second

// CreateResults opens the outputs. Defer Abort, and call Close to keep them.
func CreateResults(ctx context.Context, con *cli.Console, o Outputs, inputs ...string) (*Results, error) {
	r := &Results{con: con, payloads: payloads{writer: io.Discard}}
	if err := r.open(ctx, o, inputs); err != nil {
		r.Abort()
		return nil, err
	}
	return r, nil
}

func (r *Results) open(ctx context.Context, o Outputs, inputs []string) (err error) {
	config := assembly.Config{Reorder: reorderWait}
	if o.Payloads != "" || o.Dir == "" {
		config.Output = &r.payloads
	}
	if err := cli.DistinctOutputs(append(payloadFiles(o.Payloads), o.Report)...); err != nil {
		return err
	}
	if o.Payloads != "" {
		if err := r.con.PrepareOutputs(payloadFiles(o.Payloads), inputs); err != nil {
			return err
		}
		r.payloads.file, err = r.con.CreateOutput(ctx, o.Payloads, inputs...)
		if err != nil {
			return err
		}
		r.payloads.writer = r.con.Guarded(r.payloads.file)
	}
	if r.payloads.regular() {
		config.SpoolDir = filepath.Dir(o.Payloads)
	}
	r.report, err = record.CreateReport(ctx, r.con, o.Report, o.Live, inputs...)
	if err != nil {
		return err
	}
	if o.Dir != "" {
		config.SpoolDir = o.Dir
		config.Folder, err = assembly.OpenFolder(o.Dir, r.announce)
		if err != nil {
			return fmt.Errorf("--dir: %w", err)
		}
	}
	r.assembler = assembly.New(config)
	return nil
}

// payloadFiles lists the names that -o may write.
func payloadFiles(path string) []string {
	if path == "" || path == "-" {
		return []string{path}
	}
	return []string{path, path + assembly.IncompleteSuffix}
}

// CopyTo gives w the payloads too, without their gaps.
func (r *Results) CopyTo(w io.Writer) { r.payloads.writer = io.MultiWriter(r.payloads.writer, w) }

// announce says what became of a transmission in the folder.
func (r *Results) announce(file assembly.File) {
	r.files++
	line := file.Path + ": " + text.Plural(file.Bytes, "byte")
	if file.Mixed {
		line += "; " + assembly.ErrMixed.Error()
	} else if !file.Complete() {
		line += "; missing " + file.Missing.String()
	}
	if !file.Complete() {
		r.incomplete++
	}
	r.con.Sayf("%s", line)
}

// Add takes the next burst. It fails only if an output does.
func (r *Results) Add(from record.Origin, b modem.Burst) error {
	r.tally.add(b)
	if err := r.report.Add(from, b); err != nil || b.Mode == nil {
		return err
	}
	packet := assembly.Packet{
		Signal: from.Signal, Kind: assembly.Kind(b.Kind), Tag: b.Tag, Body: b.Body(), Lost: b.Err != nil,
		Start: r.epoch + b.Sample, Length: b.Samples,
		Airtime: time.Duration(float64(b.Samples) / b.Waveform.SampleRate * float64(time.Second)),
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	err := r.assembler.Add(packet)
	if err == nil && r.listening && r.payloads.regular() && r.assembler.Settled() {
		r.payloads.file.Show("")
	}
	return err
}

// AddStats ends a source.
func (r *Results) AddStats(s modem.Stats) {
	r.tally.addStats(s)
	r.epoch += s.Samples
}

// listen is for a source that delivers in real time. Until stop is called, the reader
// of a pipe waits only so long for what is missing, and a file is in place whenever
// all that was heard is whole.
func (r *Results) listen() (stop func()) {
	const step = 100 * time.Millisecond
	r.listening = true
	done := make(chan struct{})
	var clock sync.WaitGroup
	if !r.payloads.regular() {
		clock.Go(func() {
			for {
				select {
				case <-done:
					return
				case <-time.After(step):
				}
				r.mu.Lock()
				r.assembler.Tick(step) // an error comes again with the next packet
				r.mu.Unlock()
			}
		})
	}
	return func() {
		close(done)
		clock.Wait()
		r.listening = false
	}
}

// Close completes the outputs. allRead says that every source was read to its end.
func (r *Results) Close(allRead bool) error {
	var err error
	r.totals, err = r.assembler.Close()
	var closeErr error
	r.keptAs, closeErr = r.payloads.close(allRead && err == nil && r.Verdict() == nil)
	r.con.FreshLine()
	return cmp.Or(err, closeErr, r.report.Close())
}

// Abort discards what Close has not kept.
func (r *Results) Abort() {
	if r.payloads.file != nil {
		r.payloads.file.Abort()
	}
	r.report.Abort()
}

// Summary says what arrived, once the outputs are closed.
func (r *Results) Summary() string {
	line := fmt.Sprintf("received %s in %s", text.Plural(r.totals.Bytes, "byte"), text.Plural(r.Packets, "packet"))
	if r.Packets > 0 {
		line += fmt.Sprintf(", SNR %.1f dB", r.snr/float64(r.Packets))
	}
	if r.totals.Transmissions > 1 {
		line += "; " + text.Plural(r.totals.Transmissions, "transmission")
	}
	if r.signals > 0 {
		line += "; " + text.Plural(r.signals, "signal")
	}
	if r.failed > 0 {
		line += "; " + text.Plural(r.failed, "burst") + " failed"
	}
	if r.linkFrames > 0 {
		line += "; " + text.Plural(r.linkFrames, "burst") + " of a two-way link left out: see 'pilotless monitor'"
	}
	if r.sender != "" {
		line += "; call sign " + r.sender
	}
	if r.keptAs != "" {
		line += "\nwhat arrived is in " + text.Printable(r.keptAs)
	}
	return line
}

// Verdict returns an error unless everything arrived, once the outputs are closed.
func (r *Results) Verdict() error {
	if r.Packets == 0 {
		return r.nothingDecoded()
	}
	var failures []error
	if r.incomplete > 0 {
		failures = append(failures, fmt.Errorf("%d of %s incomplete", r.incomplete, text.Plural(r.files, "file")))
	}
	if r.totals.Gaps.Count > 0 {
		failures = append(failures, fmt.Errorf("missing %v", r.totals.Gaps))
	}
	if r.totals.Mixed {
		failures = append(failures, assembly.ErrMixed)
	}
	if r.totals.TooLong {
		failures = append(failures, assembly.ErrTooLong)
	}
	if r.totals.Lost > 0 {
		failures = append(failures, fmt.Errorf("nothing decoded of %s", text.Plural(r.totals.Lost, "transmission")))
	}
	if r.unreadable != nil {
		failures = append(failures, fmt.Errorf("not everything was decoded: %s", r.whyUnreadable()))
	}
	return errors.Join(failures...)
}
