// Package zmq exchanges samples with GNU Radio's ZeroMQ blocks: little-endian
// cf32, channels interleaved, without tags. As with those blocks' defaults, the
// end that sends listens, and the end that receives connects.
//
// The protocol is written here because go-zeromq/zmq4, the library without cgo,
// allocates whatever length a peer names, and cannot fit its socket type to the
// peer's.
package zmq

import (
	"cmp"
	"context"
	"net"
	"strconv"
	"strings"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// OpenSource receives from a PUSH or PUB socket at [HOST:]PORT. It waits for
// that socket to appear, and again whenever it goes away.
func OpenSource(ctx context.Context, address string, o iq.Options) (iq.Source, error) {
	s, addresses, err := newStream(o, address)
	if err != nil {
		return nil, err
	}
	s.life = live.Begin(ctx, func() {})
	return newSource(s, addresses[0]), nil
}

// CreateSink serves one PULL or SUB socket at [HOST:]PORT. The first Write waits
// for it, and a Write fails once it has gone.
func CreateSink(ctx context.Context, address string, o iq.Options) (iq.Sink, error) {
	s, addresses, err := newStream(o, address)
	if err != nil {
		return nil, err
	}
	return listen(ctx, s, addresses[0], false)
}

// OpenDuplex sends at the first of two addresses joined by a comma, and receives
// from the second. As on the air, what is sent while nobody listens is lost.
func OpenDuplex(ctx context.Context, address string, o iq.Options) (iq.Duplex, error) {
	own, other, two := strings.Cut(address, ",")
	if !two {
		return iq.Duplex{}, iq.Usagef("two ways need two ports, to send at and to receive from, such as zmq://5555,5556")
	}
	s, addresses, err := newStream(o, own, other)
	if err != nil {
		return iq.Duplex{}, err
	}
	if addresses[0] == addresses[1] {
		return iq.Duplex{}, iq.Usagef("the two ports are the same: name the one to send at, then the one to receive from")
	}
	sink, err := listen(ctx, s, addresses[0], true)
	if err != nil {
		return iq.Duplex{}, err
	}
	return iq.Duplex{Source: newSource(s, addresses[1]), Sink: sink}, nil
}

// A stream is what a source and a sink share.
type stream struct {
	info    iq.Info
	options iq.Options
	life    *live.Life
}

// newStream checks the options, and gives each address its host.
func newStream(o iq.Options, addresses ...string) (*stream, []string, error) {
	for i, address := range addresses {
		host, digits, err := net.SplitHostPort(address)
		if err != nil {
			digits = address
		}
		if port, err := strconv.ParseUint(digits, 10, 16); err != nil || port == 0 {
			return nil, nil, iq.Usagef("%q is not a port from 1 to 65535 or a host and a port, such as 127.0.0.1:5555", address)
		}
		addresses[i] = net.JoinHostPort(cmp.Or(host, "127.0.0.1"), digits)
	}
	info, err := live.SocketInfo("ZeroMQ", o)
	return &stream{info: info, options: o}, addresses, err
}

func (s *stream) Info() iq.Info { return s.info }

func (s *stream) frameBytes() int { return pcm.CF32.Size() * s.info.Channels }
