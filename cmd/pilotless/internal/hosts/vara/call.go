package vara

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

const (
	// The two ports keep no order between them. So DISCONNECT takes effect, and
	// DISCONNECTED is reported, only when the data port has been quiet so long.
	portSkew = 250 * time.Millisecond

	chunkBytes = 4096
)

// stallTimeout is how long a host may take no data. Tests shorten it.
var stallTimeout = 30 * time.Second

// A call lasts from CONNECT, or PENDING, until DISCONNECTED.
type call struct {
	host      *host
	abort     context.CancelCauseFunc
	connected atomic.Bool
	closing   atomic.Bool
	hangUp    chan struct{} // closed by DISCONNECT
	fromHost  chan []byte
	over      chan struct{}
}

// disconnect ends a call, if there is one, once its data has been delivered.
func (c *call) disconnect() {
	switch {
	case c == nil:
	case !c.connected.Load():
		c.abort(nil)
	case !c.closing.Swap(true):
		close(c.hangUp)
	}
}

// begin starts a host's call. It needs mu.
func (s *server) begin(h *host, from, to string, open func(context.Context) (*link.Conn, error)) {
	ctx, abort := context.WithCancelCause(context.Background())
	c := &call{host: h, abort: abort, hangUp: make(chan struct{}), fromHost: make(chan []byte), over: make(chan struct{})}
	h.call = c
	s.reports.expectKeying()
	connected := fmt.Sprintf("CONNECTED %s %s %s", from, to, h.bandwidth)
	watch := context.AfterFunc(h.ctx, func() {
		if !c.closing.Load() { // after DISCONNECT, a host need not stay
			abort(nil)
		}
	})
	s.workers.Go(func() {
		defer watch()
		defer abort(nil)
		s.logf("%s calls %s", from, to)
		conn, err := open(ctx)
		if err == nil {
			s.mu.Lock()
			c.connected.Store(true)
			s.reports.setConnected()
			h.report(connected)
			s.mu.Unlock()
			s.logf("%s to %s: connected", from, to)
			err = s.carry(ctx, c, conn)
		}
		s.logEnd(from, to, err)
		s.reports.endCall()
		s.mu.Lock()
		defer s.mu.Unlock()
		h.call = nil
		h.report("DISCONNECTED")
		close(c.over)
	})
}

// carry moves a call's data until it is over on the air and the host has all of it.
func (s *server) carry(ctx context.Context, c *call, conn *link.Conn) error {
	defer context.AfterFunc(ctx, conn.Abort)()
	wrote := make(chan struct{}, 1)
	var moving sync.WaitGroup
	moving.Go(func() { c.send(conn, wrote) })
	moving.Go(func() {
		last, err := s.deliver(ctx, c, conn)
		if err != nil {
			c.abort(err)
			return
		}
		conn.Close()
		time.Sleep(time.Until(last.Add(portSkew)))
	})
	c.reportBuffer(conn, wrote, s.progress)
	moving.Wait()
	return cmp.Or(context.Cause(ctx), conn.Err())
}

// reportBuffer reports the bytes not yet acknowledged, until the call ends. It
// answers every write, even with an unchanged count: Pat adds to its own copy.
func (c *call) reportBuffer(conn *link.Conn, wrote, progress <-chan struct{}) {
	for reported, open := 0, true; open; {
		select {
		case <-wrote:
			reported = -1
		case <-progress:
		case <-conn.Done():
			open = false
		}
		if n := conn.Unacknowledged(); n != reported && conn.Err() == nil {
			reported = n
			c.host.report(fmt.Sprint("BUFFER ", n))
		}
	}
}

// send gives the host's data to the link.
func (c *call) send(conn *link.Conn, wrote chan struct{}) {
	hangUp := c.hangUp
	var quiet <-chan time.Time
	for {
		select {
		case chunk := <-c.fromHost:
			if _, err := conn.Write(chunk); err != nil {
				return // conn.Err has the cause
			}
			poke(wrote)
		case <-hangUp:
			hangUp = nil
		case <-quiet:
			hangUpOn(conn)
			return
		case <-conn.Done():
			return
		}
		if hangUp == nil {
			quiet = time.After(portSkew)
		}
	}
}

// hangUpOn ends a connection. It keeps reading for a while, in which a station like
// this one sends what it has queued and closes too.
func hangUpOn(conn *link.Conn) {
	conn.CloseWrite()
	select {
	case <-conn.Done():
	case <-time.After(stallTimeout):
		conn.Close()
	}
}

// deliver gives the link's data to the host until there is no more, and returns
// when it last did. An error is the host's.
func (s *server) deliver(ctx context.Context, c *call, conn io.Reader) (last time.Time, err error) {
	for chunk := make([]byte, chunkBytes); ; {
		n, readErr := conn.Read(chunk)
		if n > 0 && c.host.ctx.Err() == nil {
			if err := s.writeData(ctx, chunk[:n]); err != nil {
				return last, err
			}
			last = time.Now()
		}
		if readErr != nil {
			return last, nil
		}
	}
}

func (s *server) writeData(ctx context.Context, p []byte) error {
	s.mu.Lock()
	data := s.data
	s.mu.Unlock()
	if data == nil {
		return errors.New("the client is not connected to the data port")
	}
	data.SetWriteDeadline(time.Now().Add(stallTimeout))
	defer context.AfterFunc(ctx, func() { data.SetWriteDeadline(time.Now()) })()
	if _, err := data.Write(p); err != nil {
		return fmt.Errorf("the client takes no data: %w", err)
	}
	return nil
}

// attendData reads the data port. What comes outside a connection is dropped.
func (s *server) attendData(ctx context.Context, conn net.Conn) {
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	s.mu.Lock()
	s.data = conn
	s.mu.Unlock()
	for chunk := make([]byte, chunkBytes); ; {
		n, err := conn.Read(chunk)
		if err != nil {
			break
		}
		if c := s.connectedCall(); c != nil {
			select {
			case c.fromHost <- slices.Clone(chunk[:n]):
			case <-c.over:
			}
		}
	}
	s.connectedCall().disconnect()
	s.mu.Lock()
	s.data = nil
	s.mu.Unlock()
}

func (s *server) connectedCall() *call {
	s.mu.Lock()
	defer s.mu.Unlock()
	if h := s.host; h != nil && h.call != nil && h.call.connected.Load() {
		return h.call
	}
	return nil
}
