package kiss

import (
	"fmt"
	"strings"
)

// An AX25 is a frame of AX.25 version 2.2, as KISS carries it: without flags and checksum.
type AX25 struct {
	From, To string
	Via      []string // digipeaters; one that has repeated the frame ends in *
	Control  string   // such as "UI", "SABM P/F" or "I s=2 r=5", with numbers modulo 8
	Info     []byte
}

const (
	addressBytes = 7
	maxAddresses = 10
	pollBit      = 0x10
)

var (
	supervisory = [...]string{"RR", "RNR", "REJ", "SREJ"}
	unnumbered  = map[byte]string{0x03: "UI", 0x0F: "DM", 0x2F: "SABM", 0x43: "DISC", 0x63: "UA", 0x6F: "SABME", 0x87: "FRMR", 0xAF: "XID", 0xE3: "TEST"}
)

// ParseAX25 takes a frame apart, if its addresses are well formed.
func ParseAX25(b []byte) (f AX25, ok bool) {
	var names []string
	for last := false; !last; b = b[addressBytes:] {
		if len(b) <= addressBytes || len(names) == maxAddresses {
			return f, false
		}
		name, ok := address(b[:addressBytes], len(names) >= 2)
		if !ok {
			return f, false
		}
		names = append(names, name)
		last = b[addressBytes-1]&1 != 0
	}
	if len(names) < 2 {
		return f, false
	}
	f = AX25{To: names[0], From: names[1], Via: names[2:], Control: control(b[0]), Info: b[1:]}
	if hasProtocol := b[0]&1 == 0 || b[0]&^pollBit == 0x03; hasProtocol && len(f.Info) > 0 {
		f.Info = f.Info[1:]
	}
	return f, true
}

// address reads six shifted characters and an SSID.
func address(b []byte, isDigipeater bool) (name string, ok bool) {
	for _, c := range b[:addressBytes-1] {
		if c&1 != 0 {
			return "", false
		}
		name += string(rune(c >> 1))
	}
	name = strings.TrimRight(name, " ")
	ok = name != "" && strings.Trim(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789") == ""
	last := b[addressBytes-1]
	if ssid := last >> 1 & 0x0F; ssid != 0 {
		name += fmt.Sprint("-", ssid)
	}
	if isDigipeater && last&0x80 != 0 {
		name += "*"
	}
	return name, ok
}

func control(c byte) (text string) {
	switch {
	case c&1 == 0:
		text = fmt.Sprintf("I s=%d r=%d", c>>1&7, c>>5)
	case c&3 == 1:
		text = fmt.Sprintf("%s r=%d", supervisory[c>>2&3], c>>5)
	case unnumbered[c&^pollBit] != "":
		text = unnumbered[c&^pollBit]
	default:
		return fmt.Sprintf("U 0x%02x", c)
	}
	if c&pollBit != 0 {
		text += " P/F"
	}
	return text
}
