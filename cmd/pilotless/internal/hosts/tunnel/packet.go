package tunnel

import (
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
)

// On the link each packet follows its length, in two bytes, high first.
const (
	lengthBytes = 2
	maxPacket   = 1<<16 - 1
)

var errNotIP = errors.New("the other station sent something that is not an IP packet")

// destination returns where a packet goes, if it is IPv4 or IPv6 and as long as
// its header says.
func destination(p []byte) (to netip.Addr, ok bool) {
	const ipv4Header, ipv6Header = 20, 40
	switch {
	case len(p) >= ipv4Header && p[0]>>4 == 4:
		return netip.AddrFrom4([4]byte(p[16:])), int(binary.BigEndian.Uint16(p[2:])) == len(p)
	case len(p) >= ipv6Header && p[0]>>4 == 6:
		return netip.AddrFrom16([16]byte(p[24:])), int(binary.BigEndian.Uint16(p[4:])) == len(p)-ipv6Header
	}
	return to, false
}

// isChatter reports whether a packet is for everyone, as are those by which a
// system looks for routers and printers.
func isChatter(p []byte) bool {
	to, _ := destination(p)
	return to.IsMulticast() || to == netip.AddrFrom4([4]byte{255, 255, 255, 255})
}

func appendPacket(dst, p []byte) []byte {
	return append(binary.BigEndian.AppendUint16(dst, uint16(len(p))), p...)
}

// readPacket reads the next packet into buffer.
func readPacket(r io.Reader, buffer *[maxPacket]byte) ([]byte, error) {
	if _, err := io.ReadFull(r, buffer[:lengthBytes]); err != nil {
		return nil, err
	}
	p := buffer[:binary.BigEndian.Uint16(buffer[:])]
	if _, err := io.ReadFull(r, p); err != nil {
		return nil, err
	}
	if _, ok := destination(p); !ok {
		return nil, errNotIP
	}
	return p, nil
}
