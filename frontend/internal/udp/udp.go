// Package udp carries samples in datagrams without a header: little-endian
// cf32, channels interleaved, as GNU Radio's UDP blocks read and write them.
package udp

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	datagramBytes = 1472 // fills an Ethernet frame; GNU Radio's default

	// socketBuffer is asked for; the system may grant less.
	socketBuffer = 4 << 20
)

// OpenSource listens on address, which is HOST:PORT.
func OpenSource(ctx context.Context, address string, o iq.Options) (iq.Source, error) {
	own, _, err := resolve(ctx, address)
	if err != nil {
		return nil, err
	}
	s, err := newSocket(o)
	if err != nil {
		return nil, err
	}
	if err := s.listen(own); err != nil {
		return nil, err
	}
	s.start(ctx)
	return newSource(s), nil
}

// CreateSink sends to address, which is HOST:PORT.
func CreateSink(ctx context.Context, address string, o iq.Options) (iq.Sink, error) {
	own, other, err := resolve(ctx, address)
	if err != nil {
		return nil, err
	}
	s, err := newSocket(o)
	if err != nil {
		return nil, err
	}
	if err := s.dial(cmp.Or(other, own)); err != nil {
		return nil, err
	}
	s.start(ctx)
	return newSink(s), nil
}

// OpenDuplex sends and receives. With address HOST:PORT,[HOST:]PORT it listens
// on the first and sends to the second. With a single HOST:PORT, which both
// ends name, the end that can listen there first does so and answers whoever
// calls; the other end calls it.
func OpenDuplex(ctx context.Context, address string, o iq.Options) (iq.Duplex, error) {
	own, other, err := resolve(ctx, address)
	if err != nil {
		return iq.Duplex{}, err
	}
	s, err := newSocket(o)
	if err != nil {
		return iq.Duplex{}, err
	}
	err = s.listen(own)
	switch {
	case other.IsValid():
		s.peer.Store(&other)
	case err == nil:
		s.answers = true
	default:
		err = s.dial(own)
	}
	if err != nil {
		return iq.Duplex{}, err
	}
	s.start(ctx)
	if s.calls {
		go s.announce()
	}
	return iq.Duplex{Source: newSource(s), Sink: newSink(s)}, nil
}

// resolve reads HOST:PORT or HOST:PORT,[HOST:]PORT.
func resolve(ctx context.Context, address string) (own, other netip.AddrPort, err error) {
	first, second, two := strings.Cut(address, ",")
	if own, err = resolveOne(ctx, first); err != nil || !two {
		return own, other, err
	}
	if !strings.Contains(second, ":") {
		second = net.JoinHostPort(own.Addr().String(), second)
	}
	other, err = resolveOne(ctx, second)
	switch {
	case err != nil:
	case own == other:
		err = iq.Usagef("the two ports are the same: name this end's first, then the other end's")
	case own.Addr().Is4() != other.Addr().Is4():
		err = iq.Usagef("one address is IPv4 and the other IPv6: use one kind for both")
	}
	return own, other, err
}

func resolveOne(ctx context.Context, address string) (netip.AddrPort, error) {
	host, digits, err := net.SplitHostPort(address)
	port, portErr := strconv.ParseUint(digits, 10, 16)
	if err != nil || portErr != nil || host == "" || port == 0 {
		return netip.AddrPort{}, iq.Usagef("%q is not a host and a port from 1 to 65535, such as 127.0.0.1:7355", address)
	}
	found, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil {
		return netip.AddrPort{}, err
	}
	best := found[0].Unmap()
	for _, a := range found { // GNU Radio's blocks default to IPv4
		if a = a.Unmap(); a.Is4() && !best.Is4() {
			best = a
		}
	}
	return netip.AddrPortFrom(best, uint16(port)), nil
}

// A socket is what a source and a sink share.
type socket struct {
	info    iq.Info
	options iq.Options

	conn    *net.UDPConn
	calls   bool // conn is connected to its peer
	answers bool // the peer is whoever sent last
	peer    atomic.Pointer[netip.AddrPort]

	life *live.Life
}

func newSocket(o iq.Options) (*socket, error) {
	symbolRate := cmp.Or(o.SymbolRate, iq.DefaultSymbolRate)
	s := &socket{options: o}
	s.info = iq.Info{
		Rate:       cmp.Or(o.Rate, 4*symbolRate),
		SymbolRate: symbolRate,
		Freq:       o.Freq,
		Offset:     o.Offset,
		Channels:   cmp.Or(o.Channels, 1),
		Format:     "cf32",
		Samples:    -1,
		Live:       true,
		Origin:     "rate as given",
	}
	if o.Rate == 0 {
		s.info.Origin = "UDP carries no rate: 4 samples per symbol assumed"
	}
	if f, _ := pcm.Parse(cmp.Or(o.Format, "cf32")); f != pcm.CF32 {
		return nil, iq.Usagef("UDP carries cf32 samples, not --format %s", o.Format)
	}
	return s, nil
}

func (s *socket) listen(own netip.AddrPort) (err error) {
	network := "udp6" // plain "udp" would widen 0.0.0.0 to IPv6 as well
	if own.Addr().Is4() {
		network = "udp4"
	}
	if s.conn, err = net.ListenUDP(network, net.UDPAddrFromAddrPort(own)); err != nil {
		return fmt.Errorf("%w (name an address of this machine and a port that is free)", err)
	}
	return nil
}

func (s *socket) dial(other netip.AddrPort) (err error) {
	s.calls = true
	s.conn, err = net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(other))
	return err
}

func (s *socket) start(ctx context.Context) {
	s.life = live.Begin(ctx, func() { s.conn.Close() })
}

func (s *socket) Info() iq.Info { return s.info }

func (s *socket) frameBytes() int { return pcm.CF32.Size() * s.info.Channels }
