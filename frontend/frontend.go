// Package frontend opens sources and sinks of samples by name.
//
// A name is a radio or socket (see the schemes in this file), "-" for standard
// input or output, or the path of a capture. Several channels in one file each
// are paths joined by commas, or one path with %d for the channel, from 0.
//
// Cancelling the context given at opening ends a Read that is waiting.
package frontend

import (
	"context"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/hackrf"
	"github.com/pilotless-sdr/pilotless/frontend/internal/limits"
	"github.com/pilotless-sdr/pilotless/frontend/internal/rtltcp"
	"github.com/pilotless-sdr/pilotless/frontend/internal/soapy"
	"github.com/pilotless-sdr/pilotless/frontend/internal/soundcard"
	"github.com/pilotless-sdr/pilotless/frontend/internal/udp"
	"github.com/pilotless-sdr/pilotless/frontend/internal/zmq"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// A scheme is a kind of stream. Its functions get the name without the prefix;
// a nil one means that the scheme cannot do that.
type scheme struct {
	prefix string
	source func(ctx context.Context, address string, o iq.Options) (iq.Source, error)
	sink   func(ctx context.Context, address string, o iq.Options) (iq.Sink, error)
	duplex func(ctx context.Context, address string, o iq.Options) (iq.Duplex, error)
}

var schemes = []scheme{
	// Radios.
	radio(hackrf.Prefix, hackrf.Open),
	radio(soapy.Prefix, soapy.Open),
	radio(soundcard.Prefix, soundcard.Open),
	{prefix: "rtltcp://", source: rtltcp.Open},
	{prefix: "udp://", source: udp.OpenSource, sink: udp.CreateSink, duplex: udp.OpenDuplex},
	{prefix: "zmq://", source: zmq.OpenSource, sink: zmq.CreateSink, duplex: zmq.OpenDuplex},

	// Files and pipes: the empty prefix takes every other name.
	{prefix: "", source: openCapture, sink: createCapture},
}

func lookup(name string) (s scheme, address string) {
	for _, s = range schemes {
		if strings.HasPrefix(name, s.prefix) {
			break
		}
	}
	return s, name[len(s.prefix):]
}

// withSymbolRate fills in the symbol rate that a bandwidth implies.
func withSymbolRate(o iq.Options) iq.Options {
	if o.Bandwidth != 0 {
		o.SymbolRate = iq.SymbolRateFor(o.Bandwidth)
	}
	return o
}

// OpenSource opens a stream for reading.
func OpenSource(ctx context.Context, name string, o iq.Options) (iq.Source, error) {
	if err := limits.Check(o); err != nil {
		return nil, err
	}
	o = withSymbolRate(o)
	s, address := lookup(name)
	if s.source == nil {
		return nil, iq.Usagef("%s cannot receive", name)
	}
	if err := s.checkAudio(name, o, false); err != nil {
		return nil, err
	}
	return s.source(ctx, address, o)
}

// CreateSink opens a stream for writing. A file appears, or replaces an older
// one, only when the sink is closed.
func CreateSink(ctx context.Context, name string, o iq.Options) (iq.Sink, error) {
	if err := limits.Check(o); err != nil {
		return nil, err
	}
	o = withSymbolRate(o)
	s, address := lookup(name)
	if s.sink == nil {
		return nil, iq.Usagef("%s cannot transmit", name)
	}
	if err := s.checkAudio(name, o, true); err != nil {
		return nil, err
	}
	return s.sink(ctx, address, o)
}

// OpenDuplex opens a device that both sends and receives.
func OpenDuplex(ctx context.Context, name string, o iq.Options) (iq.Duplex, error) {
	if err := limits.Check(o); err != nil {
		return iq.Duplex{}, err
	}
	o = withSymbolRate(o)
	s, address := lookup(name)
	if s.duplex == nil {
		return iq.Duplex{}, iq.Usagef("%s cannot both send and receive: use a radio that transmits, or udp://", name)
	}
	if err := s.checkAudio(name, o, true); err != nil {
		return iq.Duplex{}, err
	}
	return s.duplex(ctx, address, o)
}
