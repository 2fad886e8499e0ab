package main

import (
	"cmp"
	"context"
	"io"
	"os"

	"github.com/pilotless-sdr/pilotless/frontend/outfile"
	"github.com/pilotless-sdr/pilotless/modem"
)

// results are the outputs of a command that receives: payloads and a report,
// each of which may be absent. Files appear as soon as they have content.
type results struct {
	*tally
	path              string // of the payloads
	payloads, reports *outfile.File
}

// createResults opens the outputs that have a path. Defer abort, and call start.
func createResults(ctx context.Context, payloads, report string, inputs ...string) (*results, error) {
	r := &results{path: payloads}
	err := distinctOutputs(payloads, report)
	if err == nil && payloads != "" {
		r.payloads, err = createOutput(ctx, payloads, inputs...)
	}
	if err == nil && report != "" {
		r.reports, err = createOutput(ctx, report, inputs...)
	}
	if err != nil {
		r.abort()
	}
	return r, err
}

// start begins the tally, which writes the payloads to any further writers too.
func (r *results) start(writers ...io.Writer) {
	switch {
	case r.path == "-" && isTerminal(os.Stdout):
		writers = append(writers, terminalWriter{r.payloads})
	case r.payloads != nil:
		writers = append(writers, r.payloads)
	}
	r.tally = newTally(io.MultiWriter(writers...))
}

func (r *results) add(source string, b modem.Burst) error {
	if err := r.tally.add(b); err != nil {
		return err
	}
	if r.payloads != nil && r.packets > 0 {
		r.payloads.Publish()
	}
	if r.reports == nil {
		return nil
	}
	r.reports.Publish()
	return writeReport(r.reports, source, b)
}

// close completes the outputs. If nothing decoded, an older file of payloads stays.
func (r *results) close() (err error) {
	if _, absent := os.Stat(r.path); r.payloads != nil && (r.packets > 0 || absent != nil) {
		err = r.payloads.Close()
	}
	if r.reports != nil {
		err = cmp.Or(err, r.reports.Close())
	}
	return err
}

func (r *results) abort() {
	for _, f := range []*outfile.File{r.payloads, r.reports} {
		if f != nil {
			f.Abort()
		}
	}
}

// A terminalWriter keeps bytes from the air from steering a terminal.
type terminalWriter struct{ w io.Writer }

func (t terminalWriter) Write(p []byte) (int, error) {
	_, err := io.WriteString(t.w, printable(string(p)))
	return len(p), err
}
