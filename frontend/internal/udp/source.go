package udp

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
)

const (
	// Nothing arrives between turns, yet the receiver's filters need samples to
	// push the last burst through. So a silence is filled, once, with zeros.
	drainSymbols = 8192

	// Pauses are counted in ticks, and a tick that is late counts no more. So a
	// stall of this process is not taken for a pause of the sender's.
	tick = 25 * time.Millisecond

	// A caller announces itself by an empty datagram, so that the hub knows where
	// to answer, even after a restart.
	ticksPerAnnouncement = 10
)

type source struct {
	*socket
	*live.Queue
	twoWay  bool
	mixer   *mixer
	framing framingCheck
}

func newSource(socket *socket, twoWay bool) *source {
	s := &source{socket: socket, Queue: live.NewQueue(pcm.CF32, socket.info, socket.options), twoWay: twoWay}
	s.mixer = newMixer(s, s.shape)
	go func() { s.End(s.receive()) }()
	return s
}

// receive is the only goroutine that changes the socket, and so reads it unlocked.
func (s *source) receive() error {
	datagram := make([]byte, 1<<16)
	for ticks := 0; ; ticks++ {
		if s.calls && ticks%ticksPerAnnouncement == 0 {
			s.transmit(nil) // a lasting fault shows in Write
		}
		s.conn.SetReadDeadline(time.Now().Add(tick))
		if err := s.readUntilDeadline(datagram); err != nil {
			return err
		}
		s.mixer.age(tick)
		if s.hub != nil {
			s.mu.Lock()
			s.hub.age(tick)
			s.mu.Unlock()
		} else if s.calls {
			s.succeedHub()
		}
	}
}

func (s *source) readUntilDeadline(datagram []byte) error {
	for {
		n, from, err := s.conn.ReadFromUDPAddrPort(datagram)
		switch {
		case s.life.Err() != nil:
			return s.life.ReadErr()
		case errors.Is(err, os.ErrDeadlineExceeded):
			return nil
		case err == nil:
			s.take(from, datagram[:n])
		case nobodyListens(err):
			s.mu.Lock()
			s.vacated = true
			s.mu.Unlock()
		default:
			return err
		}
	}
}

// succeedHub takes the place of a hub that has left, so that the stations which
// remain still hear each other.
func (s *source) succeedHub() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.vacated && s.life.Err() == nil {
		s.becomeHub() // it fails if another was quicker, or the address is not this computer's
	}
	s.vacated = false
}

func (s *source) take(from netip.AddrPort, datagram []byte) {
	announcement := len(datagram) == 0
	if !announcement {
		if fault := s.framing.check(datagram, s.shape.frame); fault != "" {
			s.options.Warnf("%s: the sender must send cf32 without a header, in multiples of %d bytes", fault, s.shape.frame)
		}
	}
	datagram = datagram[:len(datagram)-len(datagram)%s.shape.frame]
	if len(datagram) > 0 {
		s.mixer.add(from, datagram)
	}
	if s.hub == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case announcement && s.hub.meet(from):
		s.conn.WriteToUDPAddrPort(nil, from) // shows that a hub is here
	case len(datagram) > 0:
		if s.twoWay { // a mere receiver sends nothing to those who have not asked
			s.hub.meet(from)
		}
		s.hub.relay(from, datagram)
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
		c.counter = binary.LittleEndian.Uint64(datagram)
		if c.counter == last+1 && last > 0 && last < 1<<23 {
			fault = "the datagrams start with a sequence number"
		}
	}
	c.warned = fault != ""
	return fault
}

func (s *source) hear(samples []byte) { s.Put(samples) }

func (s *source) silence() {
	samples := int(drainSymbols * s.info.Rate / s.info.SymbolRate)
	if s.options.Radio.WholeBand { // the search goes by long blocks, and knows no symbol rate
		samples = s.Capacity()
	}
	s.Pad(make([]byte, min(samples, s.Capacity()/2)*s.shape.frame))
}

func (s *source) Close() error {
	s.life.Close()
	return nil
}
