package page

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// pipes is a listener in memory. Nothing is buffered, so a client that does not read stalls the server.
type pipes struct {
	arrivals chan net.Conn
	closing  sync.Once
}

var ownAddress = &net.TCPAddr{IP: net.IPv4(192, 0, 2, 7), Port: 8080}

type serverEnd struct{ net.Conn }

func (serverEnd) LocalAddr() net.Addr { return ownAddress }
func (p *pipes) Addr() net.Addr       { return ownAddress }

func (p *pipes) Close() error {
	p.closing.Do(func() { close(p.arrivals) })
	return nil
}

func (p *pipes) Accept() (net.Conn, error) {
	if conn, ok := <-p.arrivals; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

// serve shows a page, and returns what sends it a request.
func serve(t *testing.T, page *Page) (ask func(request, headers string) net.Conn) {
	listener := &pipes{arrivals: make(chan net.Conn)}
	t.Cleanup(page.Serve(listener, "shack.example"))
	return func(request, headers string) net.Conn {
		client, server := net.Pipe()
		t.Cleanup(func() { client.Close() })
		listener.arrivals <- serverEnd{server}
		fmt.Fprintf(client, "%s HTTP/1.1\r\n%s\r\n\r\n", request, headers)
		return client
	}
}

func response(t *testing.T, conn net.Conn) *http.Response {
	r, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestWhomThePageAnswers(t *testing.T) {
	ask := serve(t, New("rx", ""))
	for _, c := range []struct {
		request, headers string
		want             int
	}{
		{"GET /", "Host: 192.0.2.7:8080", 200},
		{"GET /page.js", "Host: localhost:9000", 200},
		{"GET /events", "Host: [::1]:8080", 200},
		{"GET /", "Host: Shack.example", 200},
		{"GET /", "Host: other.example:8080", 403},
		{"GET /events", "Host: localhost.other.example", 403},
		{"GET /events", "Host: 192.0.2.8:8080", 403},
		{"GET /events", "Host: ", 403},
		{"GET /events", "Host: localhost\r\nOrigin: http://other.example", 403},
		{"POST /events", "Host: localhost", 405},
		{"PUT /", "Host: localhost\r\nContent-Length: 1000000000", 405},
		{"GET /server.go", "Host: localhost", 404},
	} {
		conn := ask(c.request, c.headers)
		if got := response(t, conn).StatusCode; got != c.want {
			t.Errorf("%s with %q: status %d, want %d", c.request, c.headers, got, c.want)
		}
		conn.Close()
	}
}

func TestStalledBrowsersHoldUpNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		page := New("rx", "")
		page.Tune("radio", "", narrowIQ)
		ask := serve(t, page)
		for range maxViewers {
			ask("GET /events", "Host: localhost")
		}
		synctest.Wait()
		if got := response(t, ask("GET /events", "Host: localhost")).StatusCode; got != http.StatusServiceUnavailable {
			t.Errorf("beyond the limit, status %d", got)
		}
		start := time.Now()
		page.Received(make([]complex64, 10_000))
		if waited := time.Since(start); waited > 0 {
			t.Errorf("the receiver waited for %v", waited)
		}

		time.Sleep(patience + time.Second)
		events := response(t, ask("GET /events", "Host: localhost"))
		first, err := bufio.NewReader(events.Body).ReadString('\n')
		if strings.Count(first, `"levels"`) != 10 {
			t.Errorf("once the stalled are dropped, a browser gets %.200q: %v", first, err)
		}
		go io.Copy(io.Discard, events.Body)
	})
}
