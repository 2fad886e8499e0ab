// Package twoway holds the commands send, recv, ping, key and tnc, and opens a radio that
// works in both directions.
package twoway

import (
	"cmp"
	"context"
	"encoding/json"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/page"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/record"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

const RadioHelp = `RADIO is hackrf:, soapy:ARGS, audio:[DEVICE], or udp://HOST:PORT with the same address at both ends.`

// KeyHelp follows RadioHelp in a command that has --key.
const KeyHelp = `
Without --key, anyone in range can read a connection, stop it or make one.`

// A Radio is an open front end, with what is recorded of it and what the terminal
// shows: the live status, and then a bar once a transfer of known size has begun.
type Radio struct {
	link.Radio
	con          *cli.Console
	flags        *DuplexFlags
	name         string
	mode, custom *modem.Mode

	mu     sync.Mutex // for end, which a second Ctrl-C calls
	end    context.CancelFunc
	sink   iq.Sink
	status *stream.LiveStatus
	bar    TransferBar

	recording *record.Recording
	report    *record.Report
	closed    chan struct{}
	outputErr error
}

// Open opens a radio that will send in a mode and receive in any of the table,
// or in custom. Once open it outlasts ctx, so that the link can tell the other end
// of an interruption. Defer Close, and end with Served or printJSON.
func (f *DuplexFlags) Open(ctx context.Context, name string, mode, custom *modem.Mode) (*Radio, error) {
	if err := f.checkOutputs(); err != nil {
		return nil, err
	}
	r := &Radio{con: f.Con, flags: f, name: name, mode: mode, custom: custom, bar: TransferBar{Con: f.Con}, closed: make(chan struct{})}
	var err error
	r.report, err = record.CreateReport(context.WithoutCancel(ctx), f.Con, f.report, true, f.Inputs...)
	if err != nil {
		return nil, err
	}
	if err := r.acquire(ctx); err != nil {
		r.report.Abort()
		return nil, err
	}
	r.recording, err = record.StartRecording(ctx, f.Flags, f.record)
	if err != nil {
		r.report.Abort()
		r.release()
		return nil, err
	}
	context.AfterFunc(ctx, r.allowLeave)
	return r, nil
}

// checkOutputs refuses outputs that would share a file, or replace an input.
func (f *DuplexFlags) checkOutputs() error {
	paths := append(record.Files(f.record, 1), f.report, f.Output)
	if err := f.Con.PrepareOutputs(paths, f.Inputs); err != nil {
		return err
	}
	if f.json {
		paths = append(paths, "-")
	}
	return cli.DistinctOutputs(paths...)
}

// acquire opens the front end, for the first time or after release.
func (r *Radio) acquire(ctx context.Context) error {
	f := r.flags
	life, end := context.WithCancel(context.WithoutCancel(ctx))
	opening := context.AfterFunc(ctx, end)
	duplex, err := f.OpenDuplex(life, r.name)
	opening()
	if err != nil {
		end()
		return err
	}
	config := f.maxCFO.Config(duplex.Source.Info(), r.custom)
	config.Glimpse = f.Con.Page.Glimpse()
	if err := checkRadio(config, duplex.Sink.Info(), r.mode); err != nil {
		duplex.Sink.Abort()
		end()
		return cli.AsUsage(err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.end, r.sink = end, duplex.Sink
	r.status = stream.Watch(f.Con, duplex.Source)
	r.Radio = link.Radio{
		Source: &record.Tap{Source: r.status, Copy: func(block [][]complex64) { r.recording.Write(block) }},
		Sink:   duplex.Sink, Config: config, IgnoreBusy: f.ignoreBusy, Observe: r.observe, Sensed: f.Con.Page.Sensed,
	}
	return nil
}

func (r *Radio) observe(b modem.Burst) {
	r.status.Heard(b)
	r.report.Add(record.Origin{Source: r.name, Clock: r.flags.Clock}, b) // a pipe's error comes again at Close
}

// drop ends the front end at once.
func (r *Radio) drop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.end()
}

func (r *Radio) release() {
	r.sink.Abort()
	r.drop()
	r.bar.Finish()
	r.status.Finish()
}

// slowLeave is how long telling the other end may take before the user is told
// why the command still runs. A signal before that is an echo: timeout(1) sends two.
const slowLeave = 800 * time.Millisecond

// allowLeave lets a second Ctrl-C close the radio. Killing the process could leave
// a transmitter keyed.
func (r *Radio) allowLeave() {
	select {
	case <-r.closed:
		return
	case <-time.After(slowLeave):
	}
	again := make(chan os.Signal, 1)
	signal.Notify(again, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(again)
	r.Say("telling the other end; Ctrl-C again stops at once")
	select {
	case <-r.closed:
	case <-again:
		r.drop()
	}
}

// Follow returns c with the functions that show a transfer, and the calls that are refused.
func (r *Radio) Follow(c link.Config) link.Config {
	c.Notice = func(err error) { r.Say("a call was not taken: " + err.Error()) }
	c.Progress = r.show
	return c
}

func (r *Radio) show(s link.Stats) {
	if s.Size > 0 && cli.IsTerminal(r.con.Err) {
		r.status.Finish()
	}
	r.bar.Show(s)
	r.showOnPage(s)
}

func (r *Radio) showOnPage(s link.Stats) {
	if s.Peer == "" && s.Turns == 0 && s.Carried == 0 {
		return // nobody has answered yet
	}
	t := page.Transfer{Verb: "link with", Peer: peerOf(s), Done: s.Carried, Size: s.Size, Unit: "B", SNR: &s.SNR}
	if s.Elapsed > 0 {
		t.BitRate = 8 * float64(s.Carried-s.Resumed) / s.Elapsed.Seconds()
	}
	if s.Size == 0 && s.Files == 0 {
		t.Size = -1 // a connection has no end in sight
	}
	if s.Mode != nil {
		t.Mode = s.Mode.Name()
	}
	r.con.Page.Transfer(t)
}

// Say prints a line between redraws.
func (r *Radio) Say(text string) { r.con.Sayf("%s", text) }

// Close closes the front end, the recording and the report. Further calls do nothing.
func (r *Radio) Close() {
	select {
	case <-r.closed:
		return
	default:
		close(r.closed)
	}
	r.release()
	if r.bar.Progress != nil {
		stream.WarnOfLosses(r.con.Err, r.status.Losses()) // the status made way before they could happen
	}
	r.outputErr = cmp.Or(r.outputErr, r.recording.Close(), r.report.Close())
}

// printJSON prints a command's totals as a line of JSON, if that was asked for. It
// returns the first error of this or any other output.
func printJSON[T any](r *Radio, totals T) error {
	if r.flags.json {
		r.con.FreshLine()
		r.outputErr = cmp.Or(r.outputErr, json.NewEncoder(r.con.Out).Encode(totals))
	}
	return r.outputErr
}
