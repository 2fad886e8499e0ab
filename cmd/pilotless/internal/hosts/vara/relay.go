package vara

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

const (
	// The two ports keep no order between them. So DISCONNECT takes effect, and
	// DISCONNECTED is reported, only when the data port has been quiet so long.
	portSkew = 250 * time.Millisecond

	// farewellTime is how long DISCONNECTED waits for an aborted connection to end
	// on the air.
	farewellTime = time.Second

	chunkBytes = 4096

	// A host takes this many bytes at once before Config.HostRate applies: half
	// of what BPQ can hold.
	hostBurst = 128 << 10
)

// Tests shorten these.
var (
	stallTimeout = 30 * time.Second // in which a host must take some data
	bufferEvery  = 20 * time.Second // Pat gives up after a minute without a BUFFER
)

var errNoClient = errors.New("data came after the client had left the data port")

// A relay moves the bytes of a connection between the data port and the link.
type relay struct {
	server *server
	call   *call
	conn   *link.Conn

	writing   sync.Mutex
	lastWrite time.Time     // under writing
	cleaning  bool          // under writing: what comes without a pause was written before CLEANTXBUFFER
	wrote     chan struct{} // poked by each write
	refused   atomic.Int64  // bytes written after the connection's end
	received  atomic.Int64
}

// run returns once the connection is over on the air and the host has all its data.
func (r *relay) run() error {
	ctx := r.call.ctx
	defer context.AfterFunc(ctx, r.conn.Abort)()
	var undelivered error // set before delivered is closed
	delivered := make(chan struct{})
	go func() {
		defer close(delivered)
		undelivered = r.deliver(r.conn)
		if errors.Is(undelivered, os.ErrDeadlineExceeded) {
			r.call.abort(undelivered)
		}
	}()

	ended := make(chan struct{})
	var reporting sync.WaitGroup
	reporting.Go(func() { r.reportBuffer(ended) })
	select {
	case <-r.call.closing:
	case <-delivered:
	}
	r.closeWhenQuiet()
	r.awaitPeer(delivered)
	<-delivered
	r.conn.Close()
	select {
	case <-r.conn.Done():
	case <-ctx.Done():
		select {
		case <-r.conn.Done():
		case <-time.After(farewellTime):
		}
	}
	close(ended)
	reporting.Wait()

	if n := r.refused.Load(); n > 0 && undelivered == nil {
		undelivered = fmt.Errorf("%d bytes were written after the end, and not sent", n)
	}
	return cmp.Or(context.Cause(ctx), r.conn.Err(), undelivered)
}

// write gives the host's data to the link, and waits while its queue is full.
func (r *relay) write(p []byte) {
	r.writing.Lock()
	defer r.writing.Unlock()
	r.cleaning = r.cleaning && time.Since(r.lastWrite) < portSkew
	if !r.cleaning {
		n, err := r.conn.Write(p) // conn.Err has the cause
		r.cleaning = errors.Is(err, os.ErrDeadlineExceeded)
		if !r.cleaning {
			r.refused.Add(int64(len(p) - n))
		}
	}
	r.lastWrite = time.Now()
	poke(r.wrote)
}

// clean drops what has not been on the air, and returns the word that answers CLEANTXBUFFER. r may be nil.
func (r *relay) clean() string {
	if r == nil || r.unsent() == 0 {
		return "BUFFEREMPTY"
	}
	r.conn.SetWriteDeadline(time.Now()) // ends a write that waits for room
	r.writing.Lock()
	defer r.writing.Unlock()
	r.conn.SetWriteDeadline(time.Time{})
	r.conn.DropQueued()
	poke(r.wrote)
	return "OK"
}

// closeWhenQuiet ends this direction once the host has stopped writing. That also
// gives the host time to read the last data before it hears DISCONNECTED.
func (r *relay) closeWhenQuiet() {
	for quiet := false; !quiet; {
		since := time.Now()
		select {
		case <-r.call.ctx.Done():
			return
		case <-time.After(portSkew):
		}
		r.writing.Lock()
		quiet = r.lastWrite.Before(since) || isClosed(r.conn.Done())
		if quiet {
			r.conn.CloseWrite()
		}
		r.writing.Unlock()
	}
}

// awaitPeer lets the other end send what it has queued. One that sends nothing
// and does not close either is cut off.
func (r *relay) awaitPeer(delivered <-chan struct{}) {
	for {
		before := r.received.Load()
		select {
		case <-delivered:
			time.Sleep(portSkew)
			return
		case <-time.After(r.server.linger):
		}
		if r.received.Load() == before && r.conn.Unacknowledged() == 0 {
			r.conn.Close()
			return
		}
	}
}

// unsent returns how many of the host's bytes have not been acknowledged.
func (r *relay) unsent() int { return r.conn.Unacknowledged() + int(r.refused.Load()) }

// reportBuffer reports the unsent bytes until ended is closed. It answers every
// write, even with an unchanged count: Pat adds to its own copy.
func (r *relay) reportBuffer(ended <-chan struct{}) {
	repeat := time.NewTicker(bufferEvery)
	defer repeat.Stop()
	var rates bitRates
	for reported, open := 0, true; open; {
		due := false
		select {
		case <-r.wrote:
			due = true
		case <-repeat.C:
			due = reported > 0
		case <-r.server.progress:
		case <-ended:
			open = false
		}
		rates.report(r.call.host, r.conn)
		n := r.unsent()
		failed := r.conn.Err() != nil || r.call.ctx.Err() != nil
		if (due || n != reported) && (n > 0 || !failed) {
			reported = n
			r.call.host.report(fmt.Sprint("BUFFER ", n))
		}
	}
}

// deliver gives the link's data to the host until there is no more. An error is
// the host's.
func (r *relay) deliver(conn io.Reader) error {
	var due time.Time
	for chunk := make([]byte, chunkBytes); ; {
		n, readErr := conn.Read(chunk)
		if n > 0 {
			due = r.pace(due, n)
			if err := r.writeData(chunk[:n]); err != nil {
				return err
			}
			r.received.Add(int64(n))
		}
		if readErr != nil {
			return nil
		}
	}
}

// pace waits until n more bytes may go to the host. It takes and returns the time
// by which the bytes so far were allowed. A host that has said DISCONNECT only
// waits for the end, and is not paced.
func (r *relay) pace(due time.Time, n int) time.Time {
	rate := time.Duration(r.server.HostRate)
	if rate == 0 {
		return due
	}
	if earliest := time.Now().Add(-hostBurst * time.Second / rate); due.Before(earliest) {
		due = earliest
	}
	due = due.Add(time.Duration(n) * time.Second / rate)
	select {
	case <-time.After(time.Until(due)):
	case <-r.call.closing:
	case <-r.call.ctx.Done():
	}
	return due
}

func (r *relay) writeData(p []byte) error {
	r.server.mu.Lock()
	data := r.server.data
	r.server.mu.Unlock()
	if data == nil || r.call.host.ctx.Err() != nil {
		return errNoClient
	}
	data.SetWriteDeadline(time.Now().Add(stallTimeout))
	defer context.AfterFunc(r.call.ctx, func() { data.SetWriteDeadline(time.Now()) })()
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
		s.mu.Lock()
		r := s.connection()
		s.mu.Unlock()
		if r != nil {
			r.write(chunk[:n])
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.data = nil
	if r := s.connection(); r != nil {
		r.call.disconnect()
	}
}
