package oneway

import (
	"cmp"
	"context"
	"io"
	"os"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/internal/outfile"
	"github.com/pilotless-sdr/pilotless/modem"
)

// Results are the outputs of a command that receives: payloads and a report,
// each of which may be absent. Files appear as soon as they have content.
type Results struct {
	*tally
	con               *cli.Console
	path              string // of the payloads
	payloads, reports *outfile.File
	reportShown       bool // on the terminal
}

// CreateResults opens the outputs that have a path. Defer abort, and call start.
func CreateResults(ctx context.Context, con *cli.Console, payloads, report string, inputs ...string) (*Results, error) {
	r := &Results{con: con, path: payloads, reportShown: report == "-" && cli.IsTerminal(con.Out)}
	err := cli.DistinctOutputs(payloads, report)
	if err == nil && payloads != "" {
		r.payloads, err = con.CreateOutput(ctx, payloads, inputs...)
	}
	if err == nil && report != "" {
		r.reports, err = con.CreateOutput(ctx, report, inputs...)
	}
	if err != nil {
		r.Abort()
	}
	return r, err
}

// Start begins the tally, which writes the payloads to any further writers too.
func (r *Results) Start(writers ...io.Writer) {
	if r.payloads != nil {
		writers = append(writers, r.con.Guarded(r.payloads, r.path))
	}
	r.tally = newTally(io.MultiWriter(writers...))
}

func (r *Results) Add(source string, b modem.Burst) error {
	if err := r.tally.add(b); err != nil {
		return err
	}
	if r.payloads != nil && r.Packets > 0 {
		r.payloads.Publish()
	}
	if r.reports == nil {
		return nil
	}
	if r.reportShown {
		r.con.FreshLine()
	}
	r.reports.Publish()
	return writeReport(r.reports, source, b)
}

// Close completes the outputs. If nothing decoded, an older file of payloads stays.
func (r *Results) Close() (err error) {
	if _, absent := os.Stat(r.path); r.payloads != nil && (r.Packets > 0 || absent != nil) {
		err = r.payloads.Close()
	}
	if r.reports != nil {
		err = cmp.Or(err, r.reports.Close())
	}
	if r.filing != nil {
		err = cmp.Or(err, r.filing.inbox.Close())
	}
	r.con.FreshLine()
	return err
}

func (r *Results) Abort() {
	for _, f := range []*outfile.File{r.payloads, r.reports} {
		if f != nil {
			f.Abort()
		}
	}
}
