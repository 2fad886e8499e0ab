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
	source, err := r.stream.OpenSource(ctx, name)
	if err != nil {
		return heard, err
	}
	defer source.Close()
	info := source.Info()
	receiver, err := r.newReceiver(name, info)
	if err != nil {
		return heard, err
	}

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

	status := stream.Watch(r.con, source)
	defer status.Finish()
	bar := r.con.NewProgress(name, info.Samples)
	defer bar.Finish()
	tap := &record.Tap{Source: status, Copy: func(block [][]complex64) {
		bar.Add(len(block[0]))
		recording.Write(block)
		notes.Write(block)
	}}
	if info.Live || isPipe(name) {
		stop := r.out.listen()
		defer stop()
	}

	err = receiver.Receive(ctx, tap, func(b modem.Burst) error {
		heard.add(b)
		status.CountPacket(b.Err == nil)
		notes.Add(b)
		if err := r.out.Add(record.Origin{Source: name}, b); err != nil {
			cancel()
			return outputError{err}
		}
		return nil
	})
	heard.addStats(receiver.Stats())
	r.out.AddStats(heard.stats)
	if info.Live && errors.Is(err, context.Canceled) {
		err = nil // Ctrl-C is how listening ends
	}
	return heard, err
}

func (r *rxCommand) newReceiver(name string, info iq.Info) (*modem.Receiver, error) {
	config := r.maxCFO.Config(info, r.custom)
	config.Decoder = r.decoder
	receiver, err := modem.NewReceiver(config)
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
