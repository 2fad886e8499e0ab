package tunnel

import "net/netip"

// The least MTUs that the two protocols allow, and the most that they can state.
const (
	MinMTU4 = 68
	MinMTU6 = 1280
	MaxMTU  = maxPacket
)

// An Interface describes a TUN interface.
type Interface struct {
	Name      string
	Addresses []netip.Prefix
	MTU       int // 0 leaves it as it is: 1500 on a new one
}
