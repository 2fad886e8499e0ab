package tunnel

import (
	"bytes"
	"os"

	"github.com/vishvananda/netlink"
)

// avoidBBR has TCP use CUBIC on the routes that the interface's addresses made, if
// the system's choice is BBR. BBR sizes its window by the shortest round trip,
// that of an idle link. So it never fills a turn, and gets half the speed.
//
// TCP works either way, so a failure, as without root, is not an error.
func (c Interface) avoidBBR() {
	choice, _ := os.ReadFile("/proc/sys/net/ipv4/tcp_congestion_control")
	l, err := netlink.LinkByName(c.Name)
	if err != nil || !bytes.HasPrefix(choice, []byte("bbr")) {
		return
	}
	for _, p := range c.Addresses {
		family := netlink.FAMILY_V4
		if p.Addr().Is6() {
			family = netlink.FAMILY_V6
		}
		routes, err := netlink.RouteListFiltered(family, &netlink.Route{Dst: address(p.Masked()).IPNet}, netlink.RT_FILTER_DST)
		// With several routes to one network, a change might replace another interface's.
		if err != nil || len(routes) != 1 || routes[0].LinkIndex != l.Attrs().Index || routes[0].Congctl != "" {
			continue
		}
		routes[0].Congctl, routes[0].Flags = "cubic", 0 // the kernel refuses its own flag "linkdown"
		netlink.RouteChange(&routes[0])
	}
}
