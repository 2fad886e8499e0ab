package tunnel

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/cmd/pilotless/internal/hosts/airtest"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// packet returns an IPv4 or IPv6 packet whose destination starts with a byte.
func packet(version, to byte, size int) []byte {
	p := bytes.Repeat([]byte{byte(size)}, size)
	if p[0] = version << 4; version == 4 {
		binary.BigEndian.PutUint16(p[2:], uint16(size))
		p[16] = to
	} else {
		binary.BigEndian.PutUint16(p[4:], uint16(size-40))
		p[24] = to
	}
	return p
}

// An end is the system's side of a tunnel's device.
type end struct {
	net.Conn
	t   *testing.T
	log chan string
}

func start(t *testing.T, radio link.Radio, name, peer string, idle time.Duration) end {
	system, device := net.Pipe()
	system.SetDeadline(time.Now().Add(airtest.Patience))
	e := end{system, t, make(chan string, 100)}
	airtest.Background(t, func(ctx context.Context) error {
		_, err := Run(ctx, radio, device, Config{Link: airtest.Config, Name: name, Peer: peer, Idle: idle, Log: func(line string) { e.log <- line }})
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
	a, b := start(t, radios[0], "A", "B", 500*time.Millisecond), start(t, radios[1], "B", "A", time.Hour)
	b.Write(packet(6, 0xFF, 48)) // multicast starts no call, and is dropped
	b.Write([]byte("no packet"))
	for size := 40; size < 80; size++ {
		b.Write(packet(4, 10, size))
	}
	for size := 40; size < 80; size++ {
		a.gets(packet(4, 10, size))
	}
	a.logs("no packets for 500ms")
	b.logs("hung up")

	p := packet(6, 0xFD, 1500)
	a.Write(p)
	b.gets(p)
	b.Write(p)
	a.gets(p)
}

func TestCrossedCalls(t *testing.T) {
	t.Parallel()
	radios := airtest.Pair(t)
	a, b := start(t, radios[0], "IP", "IP", time.Hour), start(t, radios[1], "IP", "IP", time.Hour)
	p := packet(4, 10, 100)
	a.Write(p)
	b.Write(p)
	a.gets(p)
	b.gets(p)
}

func TestPacketsDoNotPileUpDuringACall(t *testing.T) {
	t.Parallel()
	a := start(t, airtest.Pair(t)[0], "A", "B", time.Hour)
	for range 10 * waitingPackets {
		_, err := a.Write(packet(4, 10, 100))
		airtest.Check(t, err)
	}
}

func TestStrangersAndGarbageAreRefused(t *testing.T) {
	t.Parallel()
	radios := airtest.Pair(t)
	a, far := start(t, radios[0], "A", "B", time.Hour), airtest.Station(t, radios[1])
	p := packet(4, 10, 20)
	for _, c := range []struct {
		from   string
		stream []byte
		log    string
	}{
		{"C", appendPacket(nil, packet(4, 10, 30)), "refused"},
		{"B", appendPacket(nil, packet(4, 10, 30)[:29]), "not an IP packet"},
	} {
		if conn, err := far.Dial(t.Context(), c.from, "A"); err == nil {
			conn.Write(c.stream)
			<-conn.Done()
		}
		a.logs(c.log)
	}
	conn, err := far.Dial(t.Context(), "b", "a")
	airtest.Check(t, err)
	conn.Write(appendPacket(nil, p))
	a.gets(p)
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
	f.Add(appendPacket(appendPacket(nil, packet(4, 224, 21)), packet(6, 0xFD, 41)))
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
			isChatter(p)
			again = appendPacket(again, p)
		}
	})
}
