package tunnel

import "net/netip"

// An Interface describes a TUN interface.
type Interface struct {
	Name      string
	Addresses []netip.Prefix
	MTU       int // 0 leaves it as it is: 1500 on a new one
}
