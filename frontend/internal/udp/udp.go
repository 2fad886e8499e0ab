// Package udp carries samples in datagrams without a header: little-endian
// cf32, channels interleaved, as GNU Radio's UDP blocks read and write them.
package udp

import (
	"cmp"
	"context"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

// OpenSource listens on address, which is HOST:PORT. If another station of ours
// does so already, it hears what that one relays.
func OpenSource(ctx context.Context, address string, o iq.Options) (iq.Source, error) {
	own, _, err := resolve(ctx, address)
	if err != nil {
		return nil, err
	}
	s, err := newSocket(o)
	if err != nil {
		return nil, err
	}
	s.share(own)
	if err := s.becomeHub(); err != nil && !(inUse(err) && s.findHub()) {
		return nil, err
	}
	s.start(ctx)
	return newSource(s, false), nil
}

// findHub calls the shared address, and reports whether a hub answers.
func (s *socket) findHub() bool {
	const patience = time.Second
	if s.dial(s.shared) != nil {
		return false
	}
	s.transmit(nil) // a fault shows in the lack of an answer
	s.conn.SetReadDeadline(time.Now().Add(patience))
	n, err := s.conn.Read(make([]byte, 1))
	if n > 0 || err != nil {
		s.conn.Close()
		return false
	}
	return true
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
// on the first and sends to the second. With a single HOST:PORT, which all
// stations name, the first that can listen there becomes the hub, and the others
// call it.
func OpenDuplex(ctx context.Context, address string, o iq.Options) (iq.Duplex, error) {
	own, other, err := resolve(ctx, address)
	if err != nil {
		return iq.Duplex{}, err
	}
	s, err := newSocket(o)
	if err != nil {
		return iq.Duplex{}, err
	}
	if other.IsValid() {
		s.peer, err = other, s.listen(own)
	} else if s.share(own); s.becomeHub() != nil {
		err = s.dial(own)
	}
	if err != nil {
		return iq.Duplex{}, err
	}
	s.start(ctx)
	return iq.Duplex{Source: newSource(s, true), Sink: newSink(s)}, nil
}

// resolve reads HOST:PORT or HOST:PORT,[HOST:]PORT.
func resolve(ctx context.Context, address string) (own, other netip.AddrPort, err error) {
	first, second, two := strings.Cut(address, ",")
	own, err = resolveOne(ctx, first)
	if err != nil || !two {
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
		a = a.Unmap()
		if a.Is4() && !best.Is4() {
			best = a
		}
	}
	return netip.AddrPortFrom(best, uint16(port)), nil
}
