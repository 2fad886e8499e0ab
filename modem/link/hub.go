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

	// lastWords is how long, at the end, clients have to take their last frames,
	// and we to count those that they have already sent.
	lastWords = 100 * time.Millisecond
)

// A hub serves the clients of a TNC.
type hub struct {
	limit   int          // bytes in a frame
	queue   chan request // from all clients; none is empty
	dropped atomic.Int64
	unsent  atomic.Int64 // frames that came too late for the queue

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

// A request is a frame and the client that sent it.
type request struct {
	kiss.Frame
	from *client
}

func newHub(limit int, log func(string)) *hub {
	return &hub{limit: limit, queue: make(chan request, queuedToAir), clients: map[*client]bool{}, log: log}
}

func (h *hub) say(line string) {
	if h.log != nil {
		h.logMu.Lock()
		defer h.logMu.Unlock()
		h.log(line)
	}
}

func (h *hub) tell(c *client, news string) {
	h.say(fmt.Sprintf("client %v %s", c.conn.RemoteAddr(), news))
}

// finish follows serve. It takes the number of frames that left the queue but were
// never sent, and returns that of all the frames dropped.
func (h *hub) finish(unsent int64) int64 {
	for len(h.queue) > 0 {
		if r := <-h.queue; len(r.Payload()) > 0 {
			unsent++
		}
	}
	unsent += h.unsent.Load()
	if unsent > 0 {
		h.say(fmt.Sprint("stopping; frames not sent: ", unsent))
	}
	return h.dropped.Load() + unsent
}

// drop counts a frame. Only a client's first is logged, so none can flood the log.
func (h *hub) drop(c *client, why string) {
	h.dropped.Add(1)
	if !c.warned.Swap(true) {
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
	defer context.AfterFunc(ctx, func() { conn.SetDeadline(time.Now().Add(lastWords)) })()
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
	err := h.read(ctx, c)
	h.leave(c)
	conn.SetWriteDeadline(time.Now().Add(lastWords))
	writing.Wait()
	if errors.Is(err, kiss.ErrWeb) {
		h.tell(c, "dropped: "+err.Error())
	} else {
		h.tell(c, "left")
	}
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

// read queues a client's frames, and returns why there are no more.
func (h *hub) read(ctx context.Context, c *client) error {
	for frames := kiss.NewReader(c.conn, h.limit+kiss.TagBytes); ; {
		f, err := frames.Read()
		isData := len(f.Payload()) > 0
		switch {
		case errors.Is(err, kiss.ErrTooLong), len(f.Payload()) > h.limit:
			h.drop(c, fmt.Sprintf("it is over the limit of %d bytes", h.limit))
		case errors.Is(err, kiss.ErrEscape):
			h.drop(c, "it has a bad escape")
		case err != nil:
			return err
		case isData && f.Port() != 0:
			h.drop(c, fmt.Sprintf("it is for port %d, and there is only port 0", f.Port()))
		case !isData && f.Type == kiss.AckMode:
			h.drop(c, "it has nothing behind its tag")
		case len(f.Data) > 0:
			select {
			case h.queue <- request{f, c}:
			case <-ctx.Done():
				if isData {
					h.unsent.Add(1)
				}
			}
		}
	}
}

// broadcast hands a frame to every client.
func (h *hub) broadcast(data []byte) {
	wire := kiss.Frame{Type: kiss.Data, Data: data}.Append(nil)
	h.mu.Lock()
	defer h.mu.Unlock()
	for c := range h.clients {
		h.hand(c, wire)
	}
}

// confirm tells a client that its frame has been sent, if it asked for that.
func (h *hub) confirm(r request) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if r.Type == kiss.AckMode && h.clients[r.from] {
		h.hand(r.from, kiss.Frame{Type: kiss.AckMode, Data: r.Data[:kiss.TagBytes]}.Append(nil))
	}
}

// hand never waits. It needs mu.
func (h *hub) hand(c *client, wire []byte) {
	select {
	case c.out <- wire:
	default:
		h.drop(c, "it is not reading")
	}
}
