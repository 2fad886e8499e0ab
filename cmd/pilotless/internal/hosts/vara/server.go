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

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link"
)

// Config is the settings of [Serve].
type Config struct {
	Link    link.Config  // without Busy, Transmitting and Pending
	Version string       // the answer to VERSION
	Log     func(string) // told of clients and calls; may be called from any goroutine

	// HostRate, unless 0, is the most bytes a second that a host is given. BPQ
	// reads whatever comes, and discards what it cannot pass on.
	HostRate int

	// WidthGiven says that the user has chosen the radio's width. A host can then only narrow it.
	WidthGiven bool

	// Calls are a host's call signs until it names its own. If Telnet is set, a call to
	// them that no host listens for goes to the Winlink telnet listener at that address.
	Calls  []string
	Telnet string
}

// Stats counts a server's calls, in both directions, and the bytes that they have delivered.
type Stats struct {
	Calls    int      `json:"calls"`
	Failed   int      `json:"failed"` // or aborted
	Sent     int64    `json:"sent_bytes"`
	Received int64    `json:"received_bytes"`
	Peers    []string `json:"peers"` // the first maxPeers
}

const (
	// handover is how long a newcomer waits for a port's client to leave. Pat
	// closes its connections after each call, and may be back before we notice.
	handover = time.Second

	// lingerSymbols is as long as the link's own timeout, which a slow packet may need.
	lingerSymbols = 2e5

	maxPeers = 1000

	acceptPause = 100 * time.Millisecond // after a failure, such as too many open files
)

type server struct {
	Config
	station  *link.Station
	reports  *reporter
	progress chan struct{} // the count of unacknowledged bytes may have changed
	workers  sync.WaitGroup
	ownWidth float64       // Hz
	linger   time.Duration // after DISCONNECT, for the other end's next data

	mu         sync.Mutex // the station's callbacks never take it
	host       *host      // the command port's client
	data       net.Conn   // the data port's
	listener   *link.Listener
	names      []string // that it answers
	announcing *announcement
	stats      Stats
	calls      []*call // oldest first; each waits for the one before to end
}

// Serve serves one host program at a time, until ctx ends or the radio fails. It
// closes the listeners.
func Serve(ctx context.Context, radio link.Radio, commands, data net.Listener, c Config) (Stats, error) {
	defer commands.Close()
	defer data.Close()
	s := &server{Config: c, reports: newReporter(), progress: make(chan struct{}, 1), stats: Stats{Peers: []string{}}}
	s.linger = max(stallTimeout, time.Duration(lingerSymbols/radio.Config.SymbolRate*float64(time.Second)))
	s.ownWidth = link.WidthOf(radio.Config.Waveform)
	err := s.open(radio)
	if err != nil {
		return s.stats, err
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
	s.station.SetMorse(false) // stopping is as prompt as ABORT
	s.station.Close()
	dismiss()
	s.workers.Wait()
	return s.stats, err
}

// open starts the station, with its news going to the host.
func (s *server) open(radio link.Radio) (err error) {
	c := s.Link
	c.Busy, c.Transmitting, c.Pending = s.reports.setBusy, s.reports.setKeyed, s.reports.setPending
	c.Progress = func(stats link.Stats) {
		poke(s.progress)
		if s.Link.Progress != nil {
			s.Link.Progress(stats)
		}
	}
	observe := radio.Observe
	radio.Observe = func(b modem.Burst) {
		s.reports.observe(b)
		if observe != nil {
			observe(b)
		}
	}
	radio.Config = hearAllWidths(radio.Config)
	s.station, err = link.Open(radio, c)
	if err != nil {
		return err
	}
	if err := s.useWidth(0); err != nil {
		s.station.Close()
		return err
	}
	return nil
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
	s.reports.listen(s.host.answers(), s.host != nil && s.host.wantsCQ)
	calls := slices.Concat(s.telnetCalls(), s.host.answers())
	if slices.Equal(calls, s.names) {
		return
	}
	s.names = calls
	if s.listener != nil {
		s.listener.Close()
		s.listener = nil
	}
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
			earlier = s.lastCall()
			if earlier == nil {
				s.endAnnouncement()
				s.begin(h, from, to, nameOfWidth(conn.Waveform()), func(context.Context) (*link.Conn, error) { return conn, nil })
			}
		}
		s.mu.Unlock()
		switch {
		case earlier != nil: // over on the air, but the host has yet to hear so
			<-earlier.over
			continue
		case wanted:
		case slices.Contains(s.telnetCalls(), to):
			s.reports.setPending(from, to, false)
			s.logf("%s calls %s, at %s", from, to, s.Telnet)
			s.endCall(from, to, forward(ctx, conn, from, s.Telnet))
			s.count(conn)
		default:
			s.reports.setPending(from, to, false)
			conn.Abort()
		}
		return
	}
}

func (s *server) telnetCalls() []string {
	if s.Telnet == "" {
		return nil
	}
	return s.Calls
}

// count adds a connection that has ended to the totals.
func (s *server) count(conn *link.Conn) {
	sent, received := conn.Stats()
	peer := strings.ToUpper(conn.RemoteAddr().String())
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stats.Sent += sent.Bytes
	s.stats.Received += received.Bytes
	if len(s.stats.Peers) < maxPeers && !slices.Contains(s.stats.Peers, peer) {
		s.stats.Peers = append(s.stats.Peers, peer)
	}
}

// endCall counts a call, and logs its outcome.
func (s *server) endCall(from, to string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stats.Calls++
	if err != nil {
		s.stats.Failed++
	}
	switch {
	case errors.Is(err, context.Canceled), errors.Is(err, net.ErrClosed):
		s.logf("%s to %s: aborted", from, to)
	case err != nil:
		s.logf("%s to %s: failed: %v", from, to, err)
	default:
		s.logf("%s to %s: disconnected", from, to)
	}
}
