// Package twoway holds the commands send, recv and tnc, and opens a radio that
// works in both directions.
package twoway

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

const RadioHelp = `RADIO is hackrf:, soapy:ARGS, audio:[DEVICE], or udp://HOST:PORT with the same address at both ends.
The link is neither encrypted nor authenticated.`

// A Radio is an open front end with what the terminal shows of it: the
// live status, and then a bar once a transfer of known size has begun.
type Radio struct {
	link.Radio
	con    *cli.Console
	sink   iq.Sink
	status *stream.LiveStatus
	bar    TransferBar
	drop   context.CancelFunc // ends the front end at once
}

// Open opens a radio that will send in a mode and receive in any of the table,
// or in custom. Once open it outlasts ctx, so that the link can tell the other end
// of an interruption. Defer close.
func (f *DuplexFlags) Open(ctx context.Context, name string, mode, custom *modem.Mode) (*Radio, error) {
	life, drop := context.WithCancel(context.WithoutCancel(ctx))
	opening := context.AfterFunc(ctx, drop)
	duplex, err := f.OpenDuplex(life, name)
	if opening(); err != nil {
		drop()
		return nil, err
	}
	config := f.maxCFO.Config(duplex.Source.Info(), custom)
	if err := checkRadio(config, duplex.Sink.Info(), mode); err != nil {
		duplex.Sink.Abort()
		drop()
		return nil, cli.AsUsage(err)
	}
	status := stream.Watch(f.Con, duplex.Source)
	r := &Radio{Radio: link.Radio{Source: status, Sink: duplex.Sink, Config: config, IgnoreBusy: f.ignoreBusy}, con: f.Con, sink: duplex.Sink, status: status, bar: TransferBar{Con: f.Con}, drop: drop}
	context.AfterFunc(ctx, func() { r.allowLeave(life) })
	return r, nil
}

// slowLeave is how long telling the other end may take before the user is told
// why the command still runs. A signal before that is an echo: timeout(1) sends two.
const slowLeave = 800 * time.Millisecond

// allowLeave lets a second Ctrl-C close the radio. Killing the process could leave
// a transmitter keyed.
func (r *Radio) allowLeave(life context.Context) {
	select {
	case <-life.Done():
		return
	case <-time.After(slowLeave):
	}
	again, stop := signal.NotifyContext(life, os.Interrupt, syscall.SIGTERM)
	defer stop()
	r.Say("telling the other end; Ctrl-C again stops at once")
	<-again.Done()
	r.drop()
}

// Show follows a transfer.
func (r *Radio) Show(s link.Stats) {
	if s.Size > 0 && cli.IsTerminal(r.con.Err) {
		r.status.Finish()
	}
	for range s.Packets - r.bar.packets {
		r.status.CountPacket(true)
	}
	r.bar.Show(s)
}

// Say prints a line between redraws.
func (r *Radio) Say(text string) {
	r.status.Erase()
	fmt.Fprintln(r.con.Err, cli.Printable(text))
}

func (r *Radio) Close() {
	r.sink.Abort()
	r.drop()
	r.bar.Finish()
	r.status.Finish()
	if r.bar.Progress != nil {
		stream.WarnOfLosses(r.con.Err, r.status.Losses()) // the status made way before they could happen
	}
}

// A TransferBar is a progress that starts once the size is known.
type TransferBar struct {
	*cli.Progress
	Con            *cli.Console
	bytes, packets int64
}

func (b *TransferBar) Show(s link.Stats) {
	if b.Progress == nil {
		b.Progress = b.Con.NewProgress("transfer", s.Size)
	}
	b.Add(int(s.Carried - b.bytes))
	b.bytes, b.packets = s.Carried, s.Packets
}

// Summarise prints how a transfer went, if it got anywhere.
func Summarise(con *cli.Console, verb string, s link.Stats) {
	if s.Reports == 0 && s.Bytes == s.Resumed {
		return // nothing is known to have crossed
	}
	if s.Resumed > 0 {
		con.Sayf("resumed after %s", cli.Plural(s.Resumed, "byte"))
	}
	bytes := s.Bytes - s.Resumed
	line := fmt.Sprintf("%s %s in %v", verb, cli.Plural(bytes, "byte"), s.Elapsed.Round(10*time.Millisecond))
	if s.Elapsed > 0 {
		line += fmt.Sprintf(": goodput %.4g kbit/s", math.Round(8*float64(bytes)/s.Elapsed.Seconds())/1e3)
	}
	line += fmt.Sprintf(", SNR %.1f dB", s.SNR)
	if s.Mode != nil {
		line += ", last in mode " + s.Mode.Name()
	}
	fmt.Fprintf(con.Err, "%s\n%s in %s, with %s, %s and %s\n", line, cli.Plural(s.Packets, "packet"), cli.Plural(s.Turns, "turn"),
		cli.Plural(s.Repairs, "selective repair"), cli.Plural(s.Repeats, "whole repeat"), cli.Plural(s.Retries, "repeated poll"))
}

// TransferFailed says that a transfer failed, and after a timeout what to try.
func TransferFailed(err error, s link.Stats) error {
	switch {
	case errors.Is(err, context.Canceled):
		return errors.New("the transfer failed: interrupted")
	case errors.Is(err, link.ErrTimeout) && s.Turns == 0 && s.Packets == 0:
		return fmt.Errorf("the transfer failed: %w\nCheck that the other end runs, with the same --freq, --symbol-rate and --pair, or raise --wait", err)
	case errors.Is(err, link.ErrTimeout):
		return fmt.Errorf("the transfer failed: %w\nStart both ends again; on a poor channel try more --tx-gain, a lower --symbol-rate or a longer --timeout", err)
	}
	return fmt.Errorf("the transfer failed: %w", err)
}
