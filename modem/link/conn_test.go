package link_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/net/nettest"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

// connect has one station call another.
func connect(ctx context.Context, caller, called *link.Station) (a, b *link.Conn, err error) {
	listener, err := called.Listen("N1CALL")
	if err != nil {
		return nil, nil, err
	}
	defer listener.Close()
	if a, err = caller.Dial(ctx, "N0CALL", "N1CALL"); err == nil {
		b, err = listener.AcceptConn()
	}
	return a, b, err
}

func TestConn(t *testing.T) {
	nettest.TestConn(t, func() (c1, c2 net.Conn, stop func(), err error) {
		stations := link.WiredStations(link.Config{Turnaround: time.Microsecond, AckTimeout: 50 * time.Millisecond, Queue: 1 << 14})
		a, b, err := connect(t.Context(), stations[0], stations[1])
		return a, b, func() {
			a.Abort()
			b.Abort()
			stations[0].Close()
			stations[1].Close()
		}, err
	})
}

func TestStationsStayOpenBetweenConnections(t *testing.T) {
	onVirtualClock(t, func(t *testing.T) {
		var mu sync.Mutex
		var keyed, busy []bool
		record := func(list *[]bool) func(bool) {
			return func(on bool) {
				mu.Lock()
				defer mu.Unlock()
				*list = append(*list, on)
			}
		}
		radios := radioPair(t, 50e3, twoPaths(12))
		first := must(link.Open(radios[0], link.Config{Transmitting: record(&keyed), Busy: record(&busy)}))
		second := must(link.Open(radios[1], link.Config{}))
		for _, ends := range [][2]*link.Station{{first, second}, {second, first}} {
			a, b, err := connect(t.Context(), ends[0], ends[1])
			if err != nil {
				t.Fatal(err)
			}
			if _, err := ends[0].Dial(t.Context(), "", ""); !errors.Is(err, link.ErrBusy) {
				t.Errorf("a second call gives %v", err)
			}
			go func() {
				io.Copy(b, b)
				b.Close()
			}()
			message := randomFile(600)
			a.Write(message)
			if n := a.Unacknowledged(); n != len(message) {
				t.Errorf("%d bytes are unacknowledged as soon as they are written", n)
			}
			a.CloseWrite()
			echo, err := io.ReadAll(a)
			<-a.Done()
			<-b.Done()
			if err = errors.Join(err, a.Err(), b.Err()); err != nil || !bytes.Equal(echo, message) || a.Unacknowledged() != 0 || b.RemoteAddr().String() != "N0CALL" {
				t.Errorf("%v echoed %d bytes: %v", a.RemoteAddr(), len(echo), err)
			}
		}
		if err := errors.Join(first.Close(), second.Close()); err != nil {
			t.Error(err)
		}
		if len(keyed) < 8 || len(slices.Compact(slices.Clone(keyed))) != len(keyed) || !keyed[0] || keyed[len(keyed)-1] || !slices.Contains(busy, true) {
			t.Errorf("transmitting %v, busy %v", keyed, busy)
		}
	})
}

func TestClosingAStationDeliversOrAborts(t *testing.T) {
	for closed, want := range map[bool]error{true: nil, false: link.ErrPeer} {
		stations := link.WiredStations(link.Config{Turnaround: time.Millisecond})
		a, b, err := connect(t.Context(), stations[0], stations[1])
		if err != nil {
			t.Fatal(err)
		}
		if io.WriteString(a, "last words"); closed {
			a.Close()
		}
		stations[0].Close()
		if got, err := io.ReadAll(b); !errors.Is(err, want) || closed && string(got) != "last words" {
			t.Errorf("closed %v: read %q, %v", closed, got, err)
		}
		stations[1].Close()
	}
}

func TestStationRefusesBadNamesAndReportsItsRadio(t *testing.T) {
	onVirtualClock(t, func(t *testing.T) {
		radio := radioPair(t, 20e3, noisy(10))[0]
		station := must(link.Open(radio, link.Config{}))
		for _, name := range []string{"two words", "line\r", "é", strings.Repeat("A", link.MaxName+1)} {
			_, dialErr := station.Dial(t.Context(), "", name)
			if _, listenErr := station.Listen(name); dialErr == nil || listenErr == nil {
				t.Errorf("%q: %v, %v", name, dialErr, listenErr)
			}
		}
		listener := must(station.Listen())
		time.AfterFunc(time.Second, func() { radio.Source.Close() })
		_, dialErr := station.Dial(t.Context(), "A", "B")
		if _, err := listener.Accept(); dialErr == nil || err == nil || station.Close() == nil {
			t.Errorf("without a radio Dial gives %v, Accept %v and Err %v", dialErr, err, station.Err())
		}
	})
}
