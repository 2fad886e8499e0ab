// Package vara lends the link to Winlink programs, through the TCP interface of
// the VARA modem: lines of text on a command port, and a connection's bytes on a
// data port. It follows EA5HVK's "VARA Protocol Native TNC Commands". Nothing on
// the air is VARA's.
package vara

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

// Config is the settings of [Serve].
type Config struct {
	Link    link.Config  // without its callbacks
	Version string       // the answer to VERSION
	Log     func(string) // told of clients and calls; may be called from any goroutine

	// HostRate, unless 0, is the most bytes a second that a host is given. BPQ
	// reads whatever comes, and discards what it cannot pass on.
	HostRate int

	// Calls to TelnetCalls that no host listens for go to the Winlink telnet
	// listener at the address Telnet.
	TelnetCalls []string
	Telnet      string
}

const (
	// handover is how long a newcomer waits for a port's client to leave. Pat
	// closes its connections after each call, and may be back before we notice.
	handover = time.Second

	// lingerSymbols is as long as the link's own timeout, which a slow packet may need.
	lingerSymbols = 2e5

	acceptPause = 100 * time.Millisecond // after a failure, such as too many open files
)

type server struct {
	Config
	station  *link.Station
	reports  *reporter
	progress chan struct{} // the count of unacknowledged bytes may have changed
	workers  sync.WaitGroup
	linger   time.Duration // after DISCONNECT, for the other end's next data

	mu       sync.Mutex // the station's callbacks never take it
	host     *host      // the command port's client
	data     net.Conn   // the data port's
	listener *link.Listener
	calls    []*call // oldest first; each waits for the one before to end
}

// Serve serves one host program at a time, until ctx ends or the radio fails. It
// closes the listeners.
func Serve(ctx context.Context, radio link.Radio, commands, data net.Listener, c Config) error {
	defer commands.Close()
	defer data.Close()
	s := &server{Config: c, reports: newReporter(), progress: make(chan struct{}, 1)}
	s.linger = max(stallTimeout, time.Duration(lingerSymbols/radio.Config.SymbolRate*float64(time.Second)))
	c.Link.Busy, c.Link.Transmitting = s.reports.setBusy, s.reports.setKeyed
	c.Link.Progress = func(link.Stats) { poke(s.progress) }
	var err error
	if s.station, err = link.Open(radio, c.Link); err != nil {
		return err
	}

	// Clients outlast the station, so that they hear its last PTT OFF.
	clients, dismiss := context.WithCancel(context.WithoutCancel(ctx))
	s.mu.Lock()
	s.listen(clients)
	s.mu.Unlock()
	s.workers.Go(func() { s.servePort(clients, commands, "command", s.attendHost) })
	s.workers.Go(func() { s.servePort(clients, data, "data", s.attendData) })
	select {
	case <-ctx.Done():
		err = ctx.Err()
	case <-s.station.Done():
		err = s.station.Err()
	}
	s.station.Close()
	dismiss()
	s.workers.Wait()
	return err
}

func (s *server) logf(format string, args ...any) { s.Log(fmt.Sprintf(format, args...)) }

func poke(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// servePort attends to one client at a time, and turns others away.
func (s *server) servePort(ctx context.Context, l net.Listener, port string, attend func(context.Context, net.Conn)) {
	defer context.AfterFunc(ctx, func() { l.Close() })()
	seat := make(chan struct{}, 1)
	for {
		conn, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(acceptPause)
			continue
		}
		select {
		case seat <- struct{}{}:
			s.workers.Go(func() {
				attend(ctx, conn)
				conn.Close()
				<-seat
			})
		case <-time.After(handover):
			s.logf("client %v refused: another has the %s port", conn.RemoteAddr(), port)
			conn.Close()
		}
	}
}

// listen makes the station answer the call signs that are wanted now. It needs mu.
func (s *server) listen(ctx context.Context) {
	if s.listener != nil {
		s.listener.Close()
		s.listener = nil
	}
	calls := slices.Concat(s.TelnetCalls, s.host.answers())
	if len(calls) == 0 {
		return
	}
	l, err := s.station.Listen(calls...)
	if err != nil {
		return // the station has stopped, which Serve reports
	}
	s.listener = l
	s.workers.Go(func() {
		for {
			conn, err := l.AcceptConn()
			if err != nil {
				return
			}
			s.answer(ctx, conn)
		}
	})
}

// answer hands a call from the air to whoever listens for it.
func (s *server) answer(ctx context.Context, conn *link.Conn) {
	from, to := strings.ToUpper(conn.RemoteAddr().String()), strings.ToUpper(conn.LocalAddr().String())
	if !IsCallSign(from) {
		s.logf("call from %q refused: that is no call sign", from)
		conn.Abort()
		return
	}
	for {
		s.mu.Lock()
		h := s.host
		wanted := slices.Contains(h.answers(), to)
		var earlier *call
		if wanted {
			if earlier = s.lastCall(); earlier == nil {
				h.report("PENDING")
				s.begin(h, from, to, func(context.Context) (*link.Conn, error) { return conn, nil })
			}
		}
		s.mu.Unlock()
		switch {
		case earlier != nil: // over on the air, but the host has yet to hear so
			<-earlier.over
			continue
		case wanted:
		case slices.Contains(s.TelnetCalls, to):
			s.logf("%s calls %s, at %s", from, to, s.Telnet)
			s.logEnd(from, to, forward(ctx, conn, from, s.Telnet))
		default:
			conn.Abort()
		}
		return
	}
}

func (s *server) logEnd(from, to string, err error) {
	switch {
	case errors.Is(err, context.Canceled):
		s.logf("%s to %s: aborted", from, to)
	case err != nil:
		s.logf("%s to %s: failed: %v", from, to, err)
	default:
		s.logf("%s to %s: disconnected", from, to)
	}
}
