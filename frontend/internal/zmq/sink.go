package zmq

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/pilotless-sdr/pilotless/frontend/internal/live"
	"github.com/pilotless-sdr/pilotless/frontend/internal/pcm"
	"github.com/pilotless-sdr/pilotless/frontend/iq"
)

const (
	// A message lasts messageTime, within a size that bounds libzmq's queue
	// of 1000 messages to 32 MB.
	messageTime     = 4 * time.Millisecond
	maxMessageBytes = 32 << 10

	// maxLag is how much of a stall the sink makes up afterwards.
	maxLag = 5 * messageTime

	// A flowgraph computes only while samples come. So a transmission ends
	// with zeros, which push its last burst through every filter and the
	// receiver. There are tailSymbols of them, but at most a second.
	tailSymbols = 8192

	acceptPause = 100 * time.Millisecond // after a failure, such as too many open files
)

// stallTimeout is how long a client may take no samples. Tests shorten it.
var stallTimeout = 10 * time.Second

// A sink keeps to the sample rate, as a radio would, so a flowgraph needs no throttle.
type sink struct {
	*stream
	address string
	lossy   bool // samples that nobody takes are dropped, and are no error

	client  atomic.Pointer[client] // the latest
	arrived chan struct{}          // closed with the first

	framer  live.Framer
	message []byte
	due     time.Time // when the samples sent so far will have played
	sending bool      // written to since the last Flush
}

type client struct {
	*net.TCPConn
	gone chan struct{}
}

func listen(ctx context.Context, s *stream, address string, lossy bool) (iq.Sink, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w (name a port that is free; GNU Radio's source block must connect, not bind)", err)
	}
	s.life = live.Begin(ctx, func() { listener.Close() })
	k := &sink{stream: s, address: address, lossy: lossy, arrived: make(chan struct{}), framer: live.Framer{Format: pcm.CF32}}
	go k.serve(listener.(*net.TCPListener))
	return k, nil
}

// serve attends to one client at a time; others wait in the system's backlog.
// One that is not lossy has only one, so that no stream is split between two.
func (s *sink) serve(listener *net.TCPListener) {
	warned := false
	for s.life.Err() == nil && (s.lossy || s.client.Load() == nil) {
		conn, err := listener.AcceptTCP()
		if err != nil {
			s.life.Sleep(acceptPause)
		} else if err := s.attend(conn); errors.As(err, new(mismatch)) && !warned {
			warned = true // ZeroMQ tries again ten times a second
			s.options.Warnf("refused %v: %v", conn.RemoteAddr(), err)
		}
	}
}

func (s *sink) attend(conn *net.TCPConn) error {
	c := &client{conn, make(chan struct{})}
	defer close(c.gone)
	defer conn.Close()
	defer context.AfterFunc(s.life.Context(), func() { conn.Close() })()
	p, err := handshake(conn, sending)
	if err != nil {
		return err
	}
	if s.client.Swap(c) == nil {
		close(s.arrived)
	}
	for {
		flags, size, err := readHeader(p.in)
		if err != nil {
			return err
		}
		// A Write is whole, so an answer never falls within a message.
		if err := skipFrame(p.in, conn, flags, size); err != nil {
			return err
		}
	}
}

func (s *sink) Write(src [][]complex64) error {
	if err := live.CheckChannels(src, s.info.Channels); err != nil {
		return err
	}
	if !s.lossy && s.client.Load() == nil {
		s.await()
	}
	for from := 0; from < len(src[0]) && s.life.Err() == nil; from += s.messageSamples() {
		to := min(from+s.messageSamples(), len(src[0]))
		if lead := time.Until(s.due); lead > messageTime {
			s.life.Sleep(lead)
		} else if lead < -maxLag {
			s.due = time.Now()
		}
		s.sending = true
		s.send(src, from, to)
	}
	return s.life.Err()
}

// await waits for the first client, and says so unless that comes at once.
func (s *sink) await() {
	for notice := time.After(3 * redialEvery); ; {
		select {
		case <-notice:
			s.options.Warnf("waiting for a %s to connect to tcp://%s", sending.blocks, s.address)
		case <-s.arrived:
			return
		case <-s.life.Done():
			return
		}
	}
}

func (s *sink) messageSamples() int {
	return max(min(int(s.info.Rate*messageTime.Seconds()), maxMessageBytes/s.frameBytes()), 1)
}

// send sends samples from ≤ i < to as one message. A failure ends the sink's
// life, or if it is lossy only the connection.
func (s *sink) send(src [][]complex64, from, to int) {
	s.due = s.due.Add(live.Duration(to-from, s.info.Rate))
	c := s.client.Load()
	if c == nil {
		return
	}
	s.message = s.framer.Append(appendHeader(s.message[:0], 0, (to-from)*s.frameBytes()), src, from, to)
	c.SetWriteDeadline(time.Now().Add(stallTimeout))
	_, err := c.Write(s.message)
	switch {
	case err == nil:
	case s.lossy:
		c.Close()
	case errors.Is(err, os.ErrDeadlineExceeded):
		s.life.Fail(fmt.Errorf("the receiver at %v has taken no samples for %v", c.RemoteAddr(), stallTimeout))
	default:
		s.life.Fail(fmt.Errorf("the receiver at %v left before the end", c.RemoteAddr()))
	}
}

// Flush sends the tail at once. The next Write waits until it has played.
func (s *sink) Flush() error {
	if !s.sending {
		return s.life.Err()
	}
	s.sending = false
	zeros, silence := make([][]complex64, s.info.Channels), make([]complex64, s.messageSamples())
	for i := range zeros {
		zeros[i] = silence
	}
	tail := int(s.info.Rate * min(tailSymbols/s.info.SymbolRate, 1))
	for ; tail > 0 && s.life.Err() == nil; tail -= len(silence) {
		s.send(zeros, 0, min(tail, len(silence)))
	}
	return s.life.Err()
}

// Close waits until the client has read to the end: libzmq may drop what it has
// not yet read from a connection that is reset.
func (s *sink) Close() error {
	defer s.life.Close()
	if err := s.Flush(); err != nil {
		return err
	}
	if c := s.client.Load(); c != nil && !s.lossy {
		c.CloseWrite()
		select {
		case <-c.gone:
		case <-time.After(stallTimeout):
			s.options.Warnf("the receiver at %v has not read the last samples yet", c.RemoteAddr())
		}
	}
	return nil
}

func (s *sink) Abort() { s.life.Close() }
