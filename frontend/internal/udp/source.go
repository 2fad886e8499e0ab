package udp

import (
	"encoding/binary"
	"errors"
	"fmt"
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
	var framing framingCheck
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
		if fault := framing.check(datagram[:n], s.frameBytes()); fault != "" {
			s.options.Warnf("%s: the sender must send cf32 without a header, in multiples of %d bytes", fault, s.frameBytes())
		}
		s.Put(datagram[:n])
		s.conn.SetReadDeadline(time.Now().Add(s.silenceAfter(datagram[:n])))
	}
}

// A framingCheck finds datagrams that are not bare samples.
type framingCheck struct {
	counter uint64 // the first eight bytes of the last datagram
	warned  bool
}

// check describes the first fault that it meets, and otherwise returns "".
func (c *framingCheck) check(datagram []byte, frameBytes int) (fault string) {
	if c.warned {
		return ""
	}
	if len(datagram)%frameBytes != 0 {
		fault = fmt.Sprintf("a datagram of %d bytes ends in part of a sample", len(datagram))
	} else {
		// GNU Radio's headers start with a count from 1. As a sample, a
		// number this small would be a denormal.
		last := c.counter
		if c.counter = binary.LittleEndian.Uint64(datagram); c.counter == last+1 && last > 0 && last < 1<<23 {
			fault = "the datagrams start with a sequence number"
		}
	}
	c.warned = fault != ""
	return fault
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
