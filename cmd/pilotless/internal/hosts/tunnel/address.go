package tunnel

import (
	"encoding/hex"
	"net/netip"
	"slices"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

// nameOf returns the name by which the station with an address is called.
func nameOf(a netip.Addr) string {
	if name := a.String(); len(name) <= link.MaxName {
		return name
	}
	return hex.EncodeToString(a.AsSlice())
}

// Networks are addresses, each with the length of its network's prefix.
type Networks []netip.Prefix

func (n Networks) contain(a netip.Addr) bool {
	return slices.ContainsFunc(n, func(p netip.Prefix) bool { return p.Contains(a) })
}

func (n Networks) addresses() (all []netip.Addr) {
	for _, p := range n {
		all = append(all, p.Addr())
	}
	return all
}

// isChatter reports whether an address is for whoever is in reach, as are those by
// which a system looks for routers and printers.
func (n Networks) isChatter(a netip.Addr) bool {
	if a.IsMulticast() || a == netip.AddrFrom4([4]byte{255, 255, 255, 255}) || a.Is6() && a.IsLinkLocalUnicast() {
		return true
	}
	// A network of over two addresses keeps its last for broadcasts.
	return a.Is4() && slices.ContainsFunc(n, func(p netip.Prefix) bool { return p.Bits() < 31 && p.Contains(a) && !p.Contains(a.Next()) })
}

// A router knows which station a packet is for, and which packets may come in.
type router struct {
	own     Networks
	allowed Networks   // besides its own
	peer    string     // if set, the only other station, and the gateway
	gateway netip.Addr // if valid, of the station that takes packets for other networks
}

// A station is the other end of a connection.
type station struct {
	name      string
	addresses []netip.Addr
}

// nameFor returns the station to call for an address, or "" if there is none.
func (r router) nameFor(to netip.Addr) string {
	switch {
	case r.peer != "":
		return r.peer
	case r.own.contain(to):
		return nameOf(to)
	case r.gateway.IsValid():
		return nameOf(r.gateway)
	}
	return ""
}

func (r router) isGateway(s station) bool {
	return r.peer != "" || slices.Contains(s.addresses, r.gateway)
}

// reaches reports whether a packet for an address goes to a station.
func (r router) reaches(s station, to netip.Addr) bool {
	return slices.Contains(s.addresses, to) || r.own.isChatter(to) || !r.own.contain(to) && r.isGateway(s)
}

// admits reports whether a station's packet may come in. Linux takes a packet for
// any of a computer's addresses on any interface, so without this check the radio
// would reach the servers on its other networks.
func (r router) admits(s station, from, to netip.Addr) bool {
	known := func(a netip.Addr) bool { return r.own.contain(a) || r.allowed.contain(a) }
	local := r.own.isChatter(to) && (!to.IsMulticast() || to.IsLinkLocalMulticast())
	return (known(to) || local) && (known(from) || from.Is6() && from.IsLinkLocalUnicast() || r.isGateway(s))
}
