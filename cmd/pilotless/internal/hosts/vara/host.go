package vara

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

const (
	queuedReports = 1024 // lines; a host that lets more pile up is dropped
	aliveEvery    = time.Minute

	// lastWords is how long the lines queued for a leaving host may take.
	lastWords = time.Second
)

// A host is the client of the command port. Its settings end with it.
type host struct {
	conn  net.Conn
	lines chan string
	ctx   context.Context // ends when it leaves, or is to leave
	drop  context.CancelCauseFunc

	// Under the server's mu.
	calls     []string
	listening bool
	bandwidth string // Hz, only to repeat in CONNECTED
}

// answers returns the call signs that a host, if there is one, listens for.
func (h *host) answers() []string {
	if h == nil || !h.listening {
		return nil
	}
	return h.calls
}

// report queues a line, and never waits.
func (h *host) report(line string) {
	select {
	case h.lines <- line:
	default:
		h.drop(errors.New("it does not read its reports"))
	}
}

// write sends reports until the host leaves, and then those still queued.
func (h *host) write() {
	alive := time.NewTicker(aliveEvery)
	defer alive.Stop()
	for h.ctx.Err() == nil || len(h.lines) > 0 {
		select {
		case line := <-h.lines:
			if _, err := io.WriteString(h.conn, line+"\r"); err != nil {
				return // its last commands may still be unread
			}
		case <-alive.C:
			h.report("IAMALIVE")
		case <-h.ctx.Done():
		}
	}
}

func (s *server) attendHost(ctx context.Context, conn net.Conn) {
	h := &host{conn: conn, lines: make(chan string, queuedReports), bandwidth: "2300"}
	h.ctx, h.drop = context.WithCancelCause(ctx)
	context.AfterFunc(h.ctx, func() {
		conn.SetReadDeadline(time.Now())
		conn.SetWriteDeadline(time.Now().Add(lastWords))
	})
	s.logf("client %v connected", conn.RemoteAddr())
	s.setHost(ctx, h)
	var writing sync.WaitGroup
	writing.Go(h.write)
	h.drop(s.readCommands(ctx, h))
	s.setHost(ctx, nil)
	writing.Wait()
	if why := context.Cause(h.ctx); why != context.Canceled {
		s.logf("client %v dropped: %v", conn.RemoteAddr(), why)
	} else {
		s.logf("client %v left", conn.RemoteAddr())
	}
}

func (s *server) setHost(ctx context.Context, h *host) {
	s.mu.Lock()
	defer s.mu.Unlock()
	listened := s.host.answers() != nil
	if s.host = h; listened {
		s.listen(ctx)
	}
	s.reports.attach(h)
}

// readCommands returns nil if the host leaves, or why it must.
func (s *server) readCommands(ctx context.Context, h *host) error {
	lines := scanLines(h.conn)
	for h.ctx.Err() == nil && lines.Scan() {
		switch line := lines.Text(); {
		case strings.Contains(line, " HTTP/"):
			// Or any web page could make a browser post commands to us.
			return errors.New("it speaks HTTP")
		case line != "":
			s.obey(ctx, h, parse(line))
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return errors.New("it sent a line that is too long for a command")
	}
	return nil
}

func (s *server) obey(ctx context.Context, h *host, c command) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case c.verb == version:
		h.report("VERSION " + s.Version)
		return
	case c.verb == wrong, c.verb == connect && s.lastCall() != nil && !s.lastCall().ending():
		h.report("WRONG")
		return
	case c.verb == connect && c.args == nil:
		h.report("WRONG")
		h.report("DISCONNECTED") // Pat ignores WRONG, and would wait for ever
		return
	}
	defer h.report("OK") // under mu, so before any report of a call that begins here
	answered := h.answers()
	switch c.verb {
	case myCall:
		h.calls = c.args
	case listenOn, listenOff:
		h.listening = c.verb == listenOn
	case bandwidth:
		h.bandwidth = c.args[0]
	case connect:
		from, to := c.args[0], c.args[1]
		s.begin(h, from, to, func(ctx context.Context) (*link.Conn, error) { return s.station.Dial(ctx, from, to) })
	case disconnect:
		if last := s.lastCall(); last != nil {
			last.disconnect()
		}
	case abort:
		for _, call := range s.calls {
			call.abort(nil)
		}
	}
	if !slices.Equal(answered, h.answers()) {
		s.listen(ctx)
	}
}
