package vara

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"sync"
	"time"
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
	wantsCQ   bool
	morse     bool
	width     float64 // Hz; 0 until it names one
	tuneLevel float64 // dB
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
	h := &host{conn: conn, lines: make(chan string, queuedReports), calls: s.Calls, tuneLevel: defaultTuneLevel}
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
	s.host = h
	s.reports.attach(h)
	s.listen(ctx)
	if h != nil {
		s.station.SetMorse(false)
		s.useWidth(0) // Serve has tried it
	}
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
			s.obey(ctx, h, line)
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return errors.New("it sent a line that is too long for a command")
	}
	return nil
}
