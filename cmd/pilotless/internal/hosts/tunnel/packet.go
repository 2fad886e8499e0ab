package tunnel

import (
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"strings"
)

// On the link each record follows its length, in two bytes, high first. The first
// record of each direction lists the station's addresses as text, with spaces
// between them. Each further record is a packet.
const (
	lengthBytes = 2
	maxPacket   = 1<<16 - 1
)

var (
	errNotIP      = errors.New("the other station sent something that is not an IP packet")
	errNoGreeting = errors.New("the other station did not give its addresses")
)

// A packet is IPv4 or IPv6.
type packet struct {
	bytes    []byte
	from, to netip.Addr
}

// parsePacket fails unless p is as long as its header says.
func parsePacket(p []byte) (_ packet, ok bool) {
	const ipv4Header, ipv6Header = 20, 40
	switch {
	case len(p) >= ipv4Header && p[0]>>4 == 4:
		return packet{p, netip.AddrFrom4([4]byte(p[12:])), netip.AddrFrom4([4]byte(p[16:]))}, int(binary.BigEndian.Uint16(p[2:])) == len(p)
	case len(p) >= ipv6Header && p[0]>>4 == 6:
		return packet{p, netip.AddrFrom16([16]byte(p[8:])), netip.AddrFrom16([16]byte(p[24:]))}, int(binary.BigEndian.Uint16(p[4:])) == len(p)-ipv6Header
	}
	return packet{}, false
}

func appendRecord(dst, p []byte) []byte {
	return append(binary.BigEndian.AppendUint16(dst, uint16(len(p))), p...)
}

func readRecord(r io.Reader, buffer *[maxPacket]byte) ([]byte, error) {
	if _, err := io.ReadFull(r, buffer[:lengthBytes]); err != nil {
		return nil, err
	}
	p := buffer[:binary.BigEndian.Uint16(buffer[:])]
	_, err := io.ReadFull(r, p)
	return p, err
}

// readPacket reads the next packet into buffer.
func readPacket(r io.Reader, buffer *[maxPacket]byte) (packet, error) {
	record, err := readRecord(r, buffer)
	if err != nil {
		return packet{}, err
	}
	p, ok := parsePacket(record)
	if !ok {
		return packet{}, errNotIP
	}
	return p, nil
}

func greeting(addresses []netip.Addr) []byte {
	var words []string
	for _, a := range addresses {
		words = append(words, a.String())
	}
	return appendRecord(nil, []byte(strings.Join(words, " ")))
}

func readGreeting(r io.Reader, buffer *[maxPacket]byte) (addresses []netip.Addr, err error) {
	record, err := readRecord(r, buffer)
	if err != nil {
		return nil, err
	}
	for word := range strings.FieldsSeq(string(record)) {
		a, err := netip.ParseAddr(word)
		if err != nil {
			return nil, errNoGreeting
		}
		addresses = append(addresses, a)
	}
	return addresses, nil
}
