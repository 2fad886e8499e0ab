package twoway

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/twoway/folder"
	"github.com/pilotless-sdr/pilotless/internal/text"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// reopenEvery is the time between tries to get a radio back.
const reopenEvery = 2 * time.Second

// An inboxSummary is the last line of --json, after one for each file.
type inboxSummary struct {
	Stored   int   `json:"stored"`
	Bytes    int64 `json:"bytes"`
	Failed   int   `json:"failed"`
	Restarts int   `json:"radio_restarts"`
}

// keepInbox serves a folder until ctx ends, and outlives its radio.
func (r *recvCommand) keepInbox(ctx context.Context, name string, custom *modem.Mode, config link.Config) error {
	if err := os.MkdirAll(r.dir, 0o777); err != nil {
		return err
	}
	probe, err := os.CreateTemp(r.dir, ".pilotless-")
	if err != nil {
		return fmt.Errorf("cannot write in %s: %w", r.dir, errors.Unwrap(err))
	}
	probe.Close()
	os.Remove(probe.Name())

	radio, err := r.radio.Open(ctx, name, nil, custom)
	if err != nil {
		return err
	}
	var totals inboxSummary
	inbox := &folder.Folder{Path: r.dir, Space: int64(r.maxSpace), Report: func(path string, stats link.Stats, err error) {
		totals.add(stats, err)
		radio.Say(time.Now().UTC().Format("2006-01-02 15:04:05Z ") + describeArrival(path, stats, err))
		summary := summaryOf(config, stats, err)
		summary.Path = path
		printJSON(radio, summary) // an error sticks until the last
	}}
	radio.Say(fmt.Sprintf("storing files in %s%s", r.dir, calledAs(config)))
	config = radio.Follow(config)
	config.Progress = radio.showOnPage // on the terminal the live status stays
	for ctx.Err() == nil {
		err := link.ServeInbox(ctx, radio.Radio, inbox, config)
		if ctx.Err() == nil {
			totals.Restarts++
			regain(ctx, radio, err)
		}
	}
	radio.Close()
	r.con.Sayf("stored %s with %s, and %s failed", text.Plural(totals.Stored, "file"), text.Plural(totals.Bytes, "byte"), text.Plural(totals.Failed, "transfer"))
	return printJSON(radio, totals)
}

func (t *inboxSummary) add(stats link.Stats, err error) {
	if err != nil {
		t.Failed++
		return
	}
	t.Stored++
	t.Bytes += stats.Bytes
}

func describeArrival(path string, stats link.Stats, err error) string {
	switch {
	case err == nil:
		return fmt.Sprintf("stored %s: %s from %s, SNR %.1f dB", path, text.Plural(stats.Bytes, "byte"), peerOf(stats), stats.SNR)
	case path != "":
		return fmt.Sprintf("a transfer from %s failed: %v; %s is kept for the next try", peerOf(stats), text.Explain(err), path)
	}
	return fmt.Sprintf("a transfer from %s failed: %v", peerOf(stats), text.Explain(err))
}

// regain opens a radio that has failed, again and again until that works or ctx ends.
func regain(ctx context.Context, radio *Radio, cause error) {
	radio.Say(fmt.Sprintf("the radio has failed: %v; trying to open it again every %v", cause, reopenEvery))
	radio.release()
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(reopenEvery):
		}
		if radio.acquire(ctx) == nil {
			radio.Say("the radio is back")
			return
		}
	}
}
