package vector

import (
	"fmt"
	"strings"
	"testing"
)

func TestWhatMeetsAnExpectation(t *testing.T) {
	got := []Packet{{[]byte("a"), 2, 900}, {[]byte("ab"), 10, 1000}, {[]byte("x"), 1, 1000}, {[]byte("c"), 11, 1010}}
	for i, c := range []struct {
		Expectation
		want string
	}{
		{Expectation{Packets: 4, Payload: []byte("aabxc")}, "nil"},
		{Expectation{Packets: 2, Payload: []byte("abc")}, "4 packets decoded, not 2"},
		{Expectation{}, "not 0"},
		{Expectation{Packets: 2, AtLeast: true, Payload: []byte("abc"), SNR: Bounds{9, 12}, CFO: Bounds{950, 1050}}, "nil"},
		{Expectation{Packets: 2, AtLeast: true, Payload: []byte("cab")}, "payload differs"},
		{Expectation{Packets: 5, AtLeast: true}, "not at least 5"},
		{Expectation{Packets: 3, AtLeast: true, SNR: Bounds{9, 12}}, "SNR is 2.0 dB"},
		{Expectation{Packets: 4, AtLeast: true, CFO: Bounds{950, 1050}}, "off by 900.0 Hz"},
	} {
		if err := c.check(got); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("case %d: got %v, want %q", i, err, c.want)
		}
	}
}
