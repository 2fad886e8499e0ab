package udp

import (
	"errors"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

// Nothing arrives between turns, yet the receiver's filters need samples to
// push the last burst through. So a silence is filled, once, with zeros.
const (
	drainSymbols = 8192
	maxDrain     = 1 << 20 // samples

	// After a datagram of zeros no burst is under way, and zeros can follow
	// at once. After any other the sender may only have stalled.
	silenceAfterZeros  = 2 * time.Millisecond
	silenceAfterSignal = 500 * time.Millisecond
)

type source struct {
	*socket
	*live.Queue
}

func newSource(s *socket) source {
	src := source{s, live.NewQueue(pcm.CF32, s.info, s.options.SwapIQ)}
	s.conn.SetReadBuffer(socketBuffer) // the default also works, with less slack
	go func() { src.End(src.receive()) }()
	return src
}

func (s source) receive() error {
	datagram := make([]byte, 1<<16)
	warned := false
	for {
		n, from, err := s.conn.ReadFromUDPAddrPort(datagram)
		switch {
		case s.life.Err() != nil:
			return s.life.ReadErr()
		case errors.Is(err, os.ErrDeadlineExceeded):
			s.drain()
			continue
		case nobodyListens(err):
			continue
		case err != nil:
			return err
		}
		if s.answers {
			peer := from
			s.peer.Store(&peer)
		}
		if n == 0 {
			continue
		}
		if n%s.frameBytes() != 0 && !warned {
			warned = true
			s.options.Warnf("a datagram of %d bytes ends in part of a sample: the sender must send cf32 without a header, in multiples of %d bytes", n, s.frameBytes())
		}
		s.Put(datagram[:n])
		s.conn.SetReadDeadline(time.Now().Add(s.silenceAfter(datagram[:n])))
	}
}

// silenceAfter returns how long a wait after this datagram counts as silence.
func (s source) silenceAfter(datagram []byte) time.Duration {
	lasts := live.Duration(len(datagram)/s.frameBytes(), s.info.Rate)
	if slices.Max(datagram) == 0 {
		return 2*lasts + silenceAfterZeros
	}
	return 2*lasts + silenceAfterSignal
}

func (s source) drain() {
	samples := min(drainSymbols*s.info.Rate/s.info.SymbolRate, maxDrain, s.info.Rate)
	s.Put(make([]byte, int(samples)*s.frameBytes()))
	s.conn.SetReadDeadline(time.Time{})
}

func (s source) Close() error {
	s.life.Close()
	return nil
}

// nobodyListens reports whether err is the system's notice that an earlier
// datagram met a closed port. On the air that would go unnoticed too.
func nobodyListens(err error) bool {
	const windowsConnReset = syscall.Errno(10054)
	return errors.Is(err, syscall.ECONNREFUSED) || errors.Is(err, windowsConnReset)
}
