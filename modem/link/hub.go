package link

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/kiss"
)

const (
	maxClients   = 16
	queuedToAir  = 64  // frames; beyond them clients are made to wait
	queuedToHost = 256 // frames for each client; beyond them it misses some

	acceptPause = 100 * time.Millisecond // after a failure, such as too many open files
)

// A hub serves the clients of a TNC.
type hub struct {
	limit   int             // bytes in a frame
	queue   chan kiss.Frame // from all clients; none is empty
	dropped atomic.Int64

	mu      sync.Mutex
	clients map[*client]bool

	logMu sync.Mutex
	log   func(string)
}

type client struct {
	conn   net.Conn
	out    chan []byte // as on the wire
	warned atomic.Bool
}

func newHub(limit int, log func(string)) *hub {
	return &hub{limit: limit, queue: make(chan kiss.Frame, queuedToAir), clients: map[*client]bool{}, log: log}
}

func (h *hub) tell(c *client, news string) {
	if h.log != nil {
		h.logMu.Lock()
		defer h.logMu.Unlock()
		h.log(fmt.Sprintf("client %v %s", c.conn.RemoteAddr(), news))
	}
}

// drop counts a frame. Only a client's first is logged, so none can flood the log.
func (h *hub) drop(c *client, why string) {
	if h.dropped.Add(1); !c.warned.Swap(true) {
		h.tell(c, "lost a frame: "+why+" (further losses are only counted)")
	}
}

// serve returns once ctx has ended and every client is gone.
func (h *hub) serve(ctx context.Context, listener net.Listener) {
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	var clients sync.WaitGroup
	defer clients.Wait()
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(acceptPause)
		default:
			clients.Go(func() { h.attend(ctx, conn) })
		}
	}
}

// attend serves one client until it leaves.
func (h *hub) attend(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	c := &client{conn: conn, out: make(chan []byte, queuedToHost)}
	if !h.join(c) {
		h.tell(c, fmt.Sprintf("refused: there are already %d", maxClients))
		return
	}
	h.tell(c, "connected")
	var writing sync.WaitGroup
	writing.Go(func() {
		for wire := range c.out {
			conn.Write(wire) // a broken connection ends the reading too
		}
	})
	h.read(ctx, c)
	h.leave(c)
	conn.Close()
	writing.Wait()
	h.tell(c, "left")
}

func (h *hub) join(c *client) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.clients) < maxClients {
		h.clients[c] = true
	}
	return h.clients[c]
}

func (h *hub) leave(c *client) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.clients, c)
	close(c.out)
}

func (h *hub) read(ctx context.Context, c *client) {
	for frames := kiss.NewReader(c.conn, h.limit); ; {
		f, err := frames.Read()
		switch {
		case errors.Is(err, kiss.ErrTooLong):
			h.drop(c, fmt.Sprintf("it is over the limit of %d bytes", h.limit))
		case errors.Is(err, kiss.ErrEscape):
			h.drop(c, "it has a bad escape")
		case err != nil:
			return
		case len(f.Data) == 0:
		case f.Type != kiss.Data && f.Type&0x0F == kiss.Data:
			h.drop(c, fmt.Sprintf("it is for port %d, and there is only port 0", f.Type>>4))
		default:
			select {
			case h.queue <- f:
			case <-ctx.Done():
				return
			}
		}
	}
}

// broadcast hands a frame to every client, and waits for none.
func (h *hub) broadcast(data []byte) {
	wire := kiss.Frame{Type: kiss.Data, Data: data}.Append(nil)
	h.mu.Lock()
	defer h.mu.Unlock()
	for c := range h.clients {
		select {
		case c.out <- wire:
		default:
			h.drop(c, "it is not reading")
		}
	}
}
