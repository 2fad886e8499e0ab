package udp

import (
	"net"
	"net/netip"
	"slices"
	"time"
)

const (
	maxStations = 16 // on one address, besides the hub

	// forgetAfter outlasts many announcements, for a station on a busy computer.
	forgetAfter = 5 * time.Second
)

// A hub is the station that listens on a shared address. It sends each of the
// others, which call it, the sum of what all the rest transmit.
type hub struct {
	conn    *net.UDPConn
	shape   shape
	callers []*caller // in the order that they came
	warn    func(format string, args ...any)

	saidShared, saidFull bool
}

type caller struct {
	*hub
	address netip.AddrPort
	mixer   *mixer
	quiet   time.Duration
}

// meet notes a sign of life, and reports whether that station has a place.
func (h *hub) meet(from netip.AddrPort) bool {
	i := slices.IndexFunc(h.callers, func(c *caller) bool { return c.address == from })
	switch {
	case i < 0 && len(h.callers) == maxStations:
		if !h.saidFull {
			h.warn("%v gets no answer: at most %d stations can call one address", from, maxStations)
		}
		h.saidFull = true
		return false
	case i < 0:
		c := &caller{hub: h, address: from}
		c.mixer = newMixer(c, h.shape)
		h.callers = append(h.callers, c)
		return true
	case i < len(h.callers)-1 && !h.saidShared: // so the newer one is not this one restarted
		h.warn("more than two stations share %v: as on one frequency, each hears all the others", h.conn.LocalAddr())
		h.saidShared = true
	}
	h.callers[i].quiet = 0
	return true
}

// relay passes on a datagram. The hub's own come from the zero address.
func (h *hub) relay(from netip.AddrPort, datagram []byte) {
	for _, c := range h.callers {
		if c.address != from {
			c.mixer.add(from, datagram)
		}
	}
}

// age tells the hub that time has passed. It never forgets its only caller, which
// may be a program that does not announce itself.
func (h *hub) age(d time.Duration) {
	for i, c := range slices.Backward(h.callers) {
		c.mixer.age(d)
		c.quiet += d
		if c.quiet > forgetAfter && len(h.callers) > 1 {
			h.callers = slices.Delete(h.callers, i, i+1)
		}
	}
}

// One caller that cannot be reached must not stop the others, so errors are dropped.
func (c *caller) hear(samples []byte) {
	for datagram := range slices.Chunk(samples, c.shape.datagram) {
		c.conn.WriteToUDPAddrPort(datagram, c.address)
	}
}

func (c *caller) silence() {
	for _, datagram := range endOfTurn(c.shape.datagram) {
		c.hear(datagram)
	}
}
