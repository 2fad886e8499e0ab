package oneway

import (
	"context"
	"errors"
	"fmt"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/cli"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/record"
	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/stream"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
	"github.com/pilotless-sdr/pilotless/modem"
)

// receive decodes one source, and returns what it held.
func (r *rxCommand) receive(parent context.Context, name string) (heard tally, err error) {
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	var parts parts
	if !r.all {
		r.stream.Options.Retune = parts.retune
	}
	source, err := r.stream.OpenSource(ctx, name)
	if err != nil {
		return heard, err
	}
	defer source.Close()
	info := source.Info()

	recording, err := record.StartRecording(ctx, r.stream, r.record)
	if err != nil {
		return heard, err
	}
	defer r.closeCopy(recording.Close)
	notes, err := record.StartAnnotations(ctx, r.stream, r.annotate)
	if err != nil {
		return heard, err
	}
	defer r.closeCopy(notes.Close)
	export, err := record.StartExport(ctx, r.stream, r.export, name, r.config(info))
	if err != nil {
		return heard, err
	}
	defer r.closeCopy(export.Close)

	status := stream.Watch(r.con, source)
	defer status.Finish()
	bar := r.con.NewProgress(name, info.Samples)
	defer bar.Finish()
	parts.latest = info
	parts.source = &record.Tap{Source: status, Copy: func(block [][]complex64) {
		bar.Add(len(block[0]))
		recording.Write(block)
		notes.Write(block)
	}}
	if info.Live || isPipe(name) {
		stop := r.out.listen()
		defer stop()
	}

	take := func(signal string, b modem.Burst) error {
		heard.add(b)
		status.Heard(b)
		notes.Add(signal, b)
		export.Add(b)
		if err := r.out.Add(record.Origin{Source: name, Signal: signal, Clock: r.stream.Clock}, b); err != nil {
			cancel()
			return outputError{err}
		}
		return nil
	}
	if r.all {
		heard.stats, err = r.decodeAll(ctx, name, info, parts.source, take)
	} else {
		heard.stats, err = r.decode(ctx, name, &parts, export, take)
	}
	r.out.AddStats(heard.stats)
	if info.Live && errors.Is(err, context.Canceled) {
		err = nil // Ctrl-C is how listening ends
	}
	return heard, err
}

// decode passes on the bursts of each part of a source, with a receiver that suits it.
func (r *rxCommand) decode(ctx context.Context, name string, source *parts, export *record.Export, handle burstHandler) (modem.Stats, error) {
	var sum tally
	for info, more := source.latest, true; more; info, more = source.next() {
		first := source.sample
		if first > 0 {
			r.con.Sayf("%s, from sample %d: %s", name, first, stream.Describe(info))
		}
		receiver, err := r.newReceiver(name, info)
		if err != nil {
			return sum.stats, err
		}
		r.con.Page.Sense(receiver.Busy)
		err = receiver.Receive(ctx, export.Tap(source), func(b modem.Burst) error {
			b.Sample += first
			return handle("", b)
		})
		sum.addStats(receiver.Stats())
		if err != nil {
			return sum.stats, err
		}
	}
	return sum.stats, nil
}

func (r *rxCommand) config(info iq.Info) modem.ReceiverConfig {
	config := r.maxCFO.Config(info, r.custom)
	config.Decoder, config.Trace = r.decoder, r.export != ""
	config.Brief, config.Glimpse = r.brief.Modes(), r.con.Page.Glimpse()
	return config
}

func (r *rxCommand) newReceiver(name string, info iq.Info) (*modem.Receiver, error) {
	receiver, err := modem.NewReceiver(r.config(info))
	if err != nil && info.SymbolRate == iq.DefaultSymbolRate && info.Rate < 2*info.SymbolRate && !r.stream.Given("symbol-rate") {
		err = fmt.Errorf("%v samples/s cannot hold the default of %v symbols/s: give the sender's --symbol-rate or --bandwidth\n%s",
			cli.Quantity(info.Rate), cli.Quantity(info.SymbolRate), r.advice(name))
	}
	if err != nil {
		return nil, cli.AsUsage(fmt.Errorf("%s: %w", name, err))
	}
	return receiver, nil
}

// closeCopy completes a copy of the samples. Its failure fails the run, but leaves
// the payloads as whole as they are.
func (r *rxCommand) closeCopy(close func() error) {
	if err := close(); err != nil {
		r.failures = append(r.failures, err)
	}
}
