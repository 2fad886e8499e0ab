package tunnel

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts/airtest"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// between returns an IPv4 or IPv6 packet.
func between(from, to string, size int) []byte {
	source, destination := netip.MustParseAddr(from), netip.MustParseAddr(to)
	p := bytes.Repeat([]byte{byte(size)}, size)
	if source.Is4() {
		p[0] = 4 << 4
		binary.BigEndian.PutUint16(p[2:], uint16(size))
		copy(p[12:], append(source.AsSlice(), destination.AsSlice()...))
	} else {
		p[0] = 6 << 4
		binary.BigEndian.PutUint16(p[4:], uint16(size-40))
		copy(p[8:], append(source.AsSlice(), destination.AsSlice()...))
	}
	return p
}

// The addresses of three stations. Those of IPv6 are too long to be names as they are.
const (
	a4, b4, c4 = "10.73.0.1", "10.73.0.2", "10.73.0.3"
	a6, b6     = "fd73:1111:2222:3333:4444:5555:6666:1", "fd73:1111:2222:3333:4444:5555:6666:2"
)

func networks(addresses ...string) (n Networks) {
	for _, text := range addresses {
		a := netip.MustParseAddr(text)
		n = append(n, netip.PrefixFrom(a, a.BitLen()-8))
	}
	return n
}

// An end is the system's side of a tunnel's device.
type end struct {
	net.Conn
	t   *testing.T
	log chan string
}

func start(t *testing.T, radio link.Radio, c Config, addresses ...string) end {
	system, device := net.Pipe()
	system.SetDeadline(time.Now().Add(airtest.Patience))
	e := end{system, t, make(chan string, 100)}
	c.Link, c.Idle = airtest.Config, cmp.Or(c.Idle, time.Hour)
	c.Networks = func() Networks { return networks(addresses...) }
	c.Log = func(line string) { e.log <- line }
	airtest.Background(t, func(ctx context.Context) error {
		_, err := Run(ctx, radio, device, c)
		return err
	})
	return e
}

func (e end) gets(want []byte) {
	e.t.Helper()
	got := make([]byte, maxPacket)
	if n, err := e.Read(got); err != nil || !bytes.Equal(got[:n], want) {
		e.t.Fatalf("got %d bytes, %v; want a packet of %d", n, err, len(want))
	}
}

func (e end) logs(want string) {
	e.t.Helper()
	for timeout := time.After(airtest.Patience); ; {
		select {
		case line := <-e.log:
			if e.t.Log(line); strings.Contains(line, want) {
				return
			}
		case <-timeout:
			e.t.Fatalf("no %q", want)
		}
	}
}

func TestPacketsCrossWhoeverCalls(t *testing.T) {
	t.Parallel()
	radios := airtest.Pair(t)
	a, b := start(t, radios[0], Config{Idle: 500 * time.Millisecond}, a4, a6), start(t, radios[1], Config{Name: "N0BBB"}, b4, b6)
	b.Write(between(b6, "ff02::2", 48)) // multicast starts no call, and is dropped
	b.Write([]byte("no packet"))
	for size := 40; size < 80; size++ {
		b.Write(between(b4, a4, size))
	}
	for size := 40; size < 80; size++ {
		a.gets(between(b4, a4, size))
	}
	a.logs("no packets for 500ms")
	b.logs("hung up")

	a.Write(between(a6, b6, 1500))
	b.gets(between(a6, b6, 1500))
	b.Write(between(b4, a4, 1500))
	a.gets(between(b4, a4, 1500))
}

func TestCrossedCalls(t *testing.T) {
	t.Parallel()
	radios := airtest.Pair(t)
	a, b := start(t, radios[0], Config{Name: "A", Peer: "B"}, a4), start(t, radios[1], Config{Name: "B", Peer: "A"}, b4)
	a.Write(between(a4, b4, 100))
	b.Write(between(b4, a4, 100))
	a.gets(between(b4, a4, 100))
	b.gets(between(a4, b4, 100))
}

func TestEachPacketGoesToTheStationWithItsAddress(t *testing.T) {
	t.Parallel()
	radios := airtest.Radios(t, 3)
	a := start(t, radios[0], Config{Gateway: netip.MustParseAddr(c4)}, a4)
	b := start(t, radios[1], Config{}, b4)
	c := start(t, radios[2], Config{Allow: networks("192.0.2.0")}, c4)
	for _, to := range []string{c4, b4, "192.0.2.7"} {
		a.Write(between(a4, to, 100))
	}
	c.gets(between(a4, c4, 100))
	c.gets(between(a4, "192.0.2.7", 100))
	b.gets(between(a4, b4, 100))
}

func TestPacketsDoNotPileUpDuringACall(t *testing.T) {
	t.Parallel()
	a := start(t, airtest.Pair(t)[0], Config{}, a4)
	for range 10 * waitingPackets {
		_, err := a.Write(between(a4, b4, 100))
		airtest.Check(t, err)
	}
}

func TestStrangersGarbageAndOtherNetworksAreRefused(t *testing.T) {
	t.Parallel()
	radios := airtest.Pair(t)
	a, far := start(t, radios[0], Config{Name: "A", Peer: "B"}, a4), airtest.Station(t, radios[1])
	p := between(b4, a4, 30)
	for _, c := range []struct {
		from   string
		stream []byte
		log    string
	}{
		{"C", appendRecord(greeting(nil), p), "refused"},
		{"B", appendRecord(nil, p), "did not give its addresses"},
		{"B", appendRecord(greeting(nil), p[:29]), "not an IP packet"},
	} {
		if conn, err := far.Dial(t.Context(), c.from, "A"); err == nil {
			conn.Write(c.stream)
			<-conn.Done()
		}
		a.logs(c.log)
	}
	conn, err := far.Dial(t.Context(), "b", "a")
	airtest.Check(t, err)
	conn.Write(appendRecord(appendRecord(greeting(nil), between(b4, "192.0.2.1", 20)), p))
	a.gets(p)
	a.logs("to 192.0.2.1 is refused")
}

func TestWhatComesIn(t *testing.T) {
	r := router{own: networks(a4, a6), allowed: networks("198.51.100.0"), gateway: netip.MustParseAddr(c4)}
	for _, c := range []struct {
		station, from, to string
		want              bool
	}{
		{b4, b4, a4, true},
		{b4, b6, a6, true},
		{b4, b4, "10.73.0.255", true},
		{b4, "fe80::1", "ff02::1", true},
		{b4, b4, "198.51.100.9", true},
		{c4, "192.0.2.1", a4, true},
		{b4, "192.0.2.1", a4, false},
		{c4, c4, "192.0.2.1", false},
		{b4, b4, "127.0.0.1", false},
		{b4, b6, "::ffff:10.73.0.1", false},
		{b4, b4, "239.255.255.250", false},
	} {
		far := station{addresses: networks(c.station).addresses()}
		if r.admits(far, netip.MustParseAddr(c.from), netip.MustParseAddr(c.to)) != c.want {
			t.Errorf("%+v", c)
		}
	}
}

// A sender that never stops must keep every turn full, and wait only a few turns,
// as the link's rate rises and falls.
func TestLimitFollowsTheLink(t *testing.T) {
	l, queued := limit{floor: minQueue}, 0
	for _, turn := range []int{2000, 150_000, 12_000} {
		for range 80 {
			for l.admit(1502) {
				queued += 1502
			}
			queued -= min(turn, queued)
			l.observe(queued)
		}
		if queued < turn || queued > (queueTurns-1)*turn {
			t.Errorf("%d bytes are left after a turn of %d", queued, turn)
		}
	}
	for l.admit(1502) {
	}
	small := 0
	for ; l.admit(100); small++ {
	}
	if small < 50 || small > 120 {
		t.Errorf("a full queue took %d small packets", small)
	}
}

func FuzzStream(f *testing.F) {
	f.Add(appendRecord(appendRecord(nil, between(a4, b4, 21)), between(a6, b6, 41)))
	f.Fuzz(func(t *testing.T, stream []byte) {
		var again []byte
		for r, buffer := bytes.NewReader(stream), new([maxPacket]byte); ; {
			p, err := readPacket(r, buffer)
			if err != nil {
				if !bytes.HasPrefix(stream, again) || r.Len() > 0 && !errors.Is(err, errNotIP) {
					t.Errorf("read %q, then %v", again, err)
				}
				return
			}
			networks(a4).isChatter(p.to)
			again = appendRecord(again, p.bytes)
		}
	})
}
