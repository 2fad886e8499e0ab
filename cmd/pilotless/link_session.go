package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

const radioHelp = `RADIO is hackrf:, soapy:ARGS, or udp://HOST:PORT with the same address at both ends.
The link is neither encrypted nor authenticated.`

// A twoWayRadio is an open front end with what the terminal shows of it: the
// live status, and then a bar once a transfer of known size has begun.
type twoWayRadio struct {
	link.Radio
	sink   iq.Sink
	status *liveStatus
	bar    transferBar
}

// open opens a radio that will send in a mode and receive in any of the table,
// or in custom. Defer close.
func (f *duplexFlags) open(ctx context.Context, name string, mode, custom *modem.Mode) (*twoWayRadio, error) {
	duplex, err := f.openDuplex(ctx, name)
	if err != nil {
		return nil, err
	}
	config := f.maxCFO.config(duplex.Source.Info(), custom)
	if err := checkRadio(config, duplex.Sink.Info(), mode); err != nil {
		duplex.Sink.Abort()
		return nil, asUsage(err)
	}
	status := watch(duplex.Source)
	return &twoWayRadio{Radio: link.Radio{Source: status, Sink: duplex.Sink, Config: config}, sink: duplex.Sink, status: status}, nil
}

// show follows a transfer.
func (r *twoWayRadio) show(s link.Stats) {
	if s.Size > 0 && isTerminal(os.Stderr) {
		r.status.finish()
	}
	for range s.Packets - r.bar.packets {
		r.status.countPacket(true)
	}
	r.bar.show(s)
}

// say prints a line between redraws.
func (r *twoWayRadio) say(text string) {
	r.status.erase()
	fmt.Fprintln(os.Stderr, printable(text))
}

func (r *twoWayRadio) close() {
	r.sink.Abort()
	r.bar.finish()
	r.status.finish()
	if r.bar.progress != nil {
		warnOfLosses(os.Stderr, r.status.Losses()) // the status made way before they could happen
	}
}

// A transferBar is a progress that starts once the size is known.
type transferBar struct {
	*progress
	bytes, packets int64
}

func (b *transferBar) show(s link.Stats) {
	if b.progress == nil {
		b.progress = newProgress("transfer", s.Size)
	}
	b.add(int(s.Bytes - b.bytes))
	b.bytes, b.packets = s.Bytes, s.Packets
}

// summarise prints how a transfer went, if it began.
func summarise(verb string, s link.Stats) {
	if s.Turns == 0 && s.Packets == 0 {
		return
	}
	line := fmt.Sprintf("%s %s in %v", verb, plural(s.Bytes, "byte"), s.Elapsed.Round(10*time.Millisecond))
	if s.Elapsed > 0 {
		line += fmt.Sprintf(": goodput %.4g kbit/s", math.Round(8*float64(s.Bytes)/s.Elapsed.Seconds())/1e3)
	}
	line += fmt.Sprintf(", SNR %.1f dB", s.SNR)
	if s.Mode != nil {
		line += ", last in mode " + s.Mode.Name()
	}
	fmt.Fprintf(os.Stderr, "%s\n%s in %s, with %s, %s and %s\n", line, plural(s.Packets, "packet"), plural(s.Turns, "turn"),
		plural(s.Repairs, "selective repair"), plural(s.Repeats, "whole repeat"), plural(s.Retries, "repeated poll"))
}

// transferFailed says that a transfer failed, and after a timeout what to try.
func transferFailed(err error, s link.Stats) error {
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
