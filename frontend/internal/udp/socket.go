package udp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	datagramBytes = 1472 // fills an Ethernet frame; GNU Radio's default

	// A fast stream that stays within this computer, between stations of ours,
	// takes fewer system calls in datagrams that last up to longDatagram. macOS
	// takes none above 9216 bytes.
	longDatagram     = 250 * time.Microsecond
	maxDatagramBytes = 6 * datagramBytes

	// socketBuffer is asked for; the system may grant less.
	socketBuffer = 4 << 20
)

// A shape says how samples lie in datagrams.
type shape struct {
	rate            float64
	frame, datagram int // bytes of one sample of every channel, and in a datagram that we send
}

func (s shape) bytesIn(d time.Duration) int { return int(d.Seconds()*s.rate) * s.frame }

// A socket is what a source and a sink share.
type socket struct {
	info    iq.Info
	options iq.Options
	shape   shape
	life    *live.Life

	mu     sync.Mutex // for all below: a caller can become the hub
	conn   *net.UDPConn
	calls  bool           // conn is connected to its peer
	peer   netip.AddrPort // or else it sends here, if this is valid
	shared netip.AddrPort // the address that all stations name, if there is one
	hub    *hub           // nil unless conn listens on shared

	vacated bool // a datagram has met a closed port
}

func newSocket(o iq.Options) (*socket, error) {
	info, err := live.SocketInfo("UDP", o)
	if err != nil {
		return nil, err
	}
	frame := pcm.CF32.Size() * info.Channels
	return &socket{info: info, options: o, shape: shape{rate: info.Rate, frame: frame, datagram: datagramBytes - datagramBytes%frame}}, nil
}

func (s *socket) listen(own netip.AddrPort) error {
	network := "udp6" // plain "udp" would widen 0.0.0.0 to IPv6 as well
	if own.Addr().Is4() {
		network = "udp4"
	}
	conn, err := net.ListenUDP(network, net.UDPAddrFromAddrPort(own))
	if err != nil {
		return fmt.Errorf("%w (name an address of this machine and a port that is free)", err)
	}
	s.use(conn, false)
	return nil
}

func (s *socket) dial(other netip.AddrPort) error {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(other))
	if err == nil {
		s.use(conn, true)
	}
	return err
}

func (s *socket) use(conn *net.UDPConn, calls bool) {
	if s.conn != nil {
		s.conn.Close()
	}
	conn.SetReadBuffer(socketBuffer) // the default also works, with less slack
	s.conn, s.calls = conn, calls
}

// share makes address the one that all stations name.
func (s *socket) share(address netip.AddrPort) {
	s.shared = address
	if address.Addr().IsLoopback() {
		s.shape.datagram *= max(1, min(s.shape.bytesIn(longDatagram), maxDatagramBytes)/s.shape.datagram)
	}
}

// becomeHub tries to listen on the shared address.
func (s *socket) becomeHub() error {
	err := s.listen(s.shared)
	if err == nil {
		s.hub = &hub{conn: s.conn, shape: s.shape, warn: s.options.Warnf}
	}
	return err
}

func (s *socket) start(ctx context.Context) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.life = live.Begin(ctx, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.conn.Close()
	})
}

func (s *socket) transmit(datagram []byte) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.hub != nil:
		s.hub.relay(netip.AddrPort{}, datagram)
	case s.calls:
		if _, err = s.conn.Write(datagram); nobodyListens(err) {
			s.vacated = true
			_, err = s.conn.Write(datagram) // the notice was about an earlier one
		}
	default:
		_, err = s.conn.WriteToUDPAddrPort(datagram, s.peer)
	}
	if nobodyListens(err) {
		return nil
	}
	return err
}

func (s *socket) Info() iq.Info { return s.info }

// nobodyListens reports whether err is the system's notice that an earlier
// datagram met a closed port. On the air that would go unnoticed too.
func nobodyListens(err error) bool {
	const windowsConnReset = syscall.Errno(10054)
	return errors.Is(err, syscall.ECONNREFUSED) || errors.Is(err, windowsConnReset)
}

func inUse(err error) bool {
	const windowsAddrInUse = syscall.Errno(10048)
	return errors.Is(err, syscall.EADDRINUSE) || errors.Is(err, windowsAddrInUse)
}
