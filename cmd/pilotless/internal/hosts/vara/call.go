package vara

import (
	"context"
	"fmt"
	"sync"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

// A call lasts from CONNECT, or from a caller's connection, until DISCONNECTED.
type call struct {
	host     *host
	from, to string
	width    float64 // Hz, as its host would name it; under the server's mu

	ctx     context.Context // ends when the call is aborted
	abort   context.CancelCauseFunc
	closing chan struct{} // closed by DISCONNECT
	hangUp  func()        // closes closing
	over    chan struct{} // closed after DISCONNECTED

	relay *relay // nil until it is connected; under the server's mu
}

// ending reports whether the host has asked for the call's end.
func (c *call) ending() bool { return c.ctx.Err() != nil || isClosed(c.closing) }

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// disconnect ends a call once its data has been delivered. It needs mu.
func (c *call) disconnect() {
	if c.relay == nil {
		c.abort(nil)
	}
	c.hangUp()
}

// begin starts a host's call, after the one that is ending, if there is one. It
// needs mu.
func (s *server) begin(h *host, from, to string, width float64, open func(context.Context) (*link.Conn, error)) {
	c := &call{host: h, from: from, to: to, width: width, closing: make(chan struct{}), over: make(chan struct{})}
	c.ctx, c.abort = context.WithCancelCause(context.Background())
	c.hangUp = sync.OnceFunc(func() { close(c.closing) })
	previous := s.lastCall()
	s.calls = append(s.calls, c)
	unwatch := context.AfterFunc(h.ctx, func() {
		if !isClosed(c.closing) { // after DISCONNECT, a host need not stay
			s.station.SetMorse(false)
			c.abort(nil)
		}
	})
	s.workers.Go(func() {
		defer unwatch()
		defer c.abort(nil)
		if previous != nil {
			<-previous.over
		}
		s.endCall(from, to, s.conduct(c, open))
		s.awaitMorse(c)
		s.reports.endCall()
		s.mu.Lock()
		defer s.mu.Unlock()
		s.calls = s.calls[1:]
		h.report("DISCONNECTED")
		close(c.over)
	})
}

// conduct opens a call's connection and carries its data.
func (s *server) conduct(c *call, open func(context.Context) (*link.Conn, error)) error {
	s.mu.Lock()
	s.station.SetMorse(c.host.morse && c.ctx.Err() == nil)
	s.mu.Unlock()
	s.reports.expectKeying()
	s.logf("%s calls %s", c.from, c.to)
	conn, err := open(c.ctx)
	if err != nil {
		return err
	}
	r := &relay{server: s, call: c, conn: conn, wrote: make(chan struct{}, 1)}
	s.mu.Lock()
	c.relay, c.width = r, nameOfWidth(conn.Waveform())
	s.reports.setConnected()
	c.host.report(fmt.Sprintf("CONNECTED %s %s %v", c.from, c.to, c.width))
	s.mu.Unlock()
	s.logf("%s to %s: connected", c.from, c.to)
	defer s.count(conn)
	return r.run()
}

// awaitMorse keeps the host, which may have to key the radio, until the call sign has been sent.
func (s *server) awaitMorse(c *call) {
	ctx, cancel := context.WithTimeout(c.ctx, stallTimeout)
	defer cancel()
	s.station.Identified(ctx) // on a busy channel it is sent later
}

// lastCall returns the newest call that is not over, or nil. It needs mu.
func (s *server) lastCall() *call {
	if len(s.calls) == 0 {
		return nil
	}
	return s.calls[len(s.calls)-1]
}

// connection returns the relay of the call that is connected, or nil. It needs mu.
func (s *server) connection() *relay {
	if len(s.calls) == 0 {
		return nil
	}
	return s.calls[0].relay
}
