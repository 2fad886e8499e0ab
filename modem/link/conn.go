package link

import (
	"context"
	"net"
	"os"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A Conn is a [net.Conn] over the air: bytes arrive once and in order, both ways,
// or the connection fails. It stays up while idle, when either end may speak at once
// and the caller polls now and then. Under load, bytes wait for the turn on the air.
// An end holds 256 KiB and a window of packets for a slow reader, and then holds up the writer.
type Conn struct {
	station *Station
	done    chan struct{}
	writing sync.Mutex // keeps the bytes of one Write together

	// Under the station's lock.
	stream      *arq.Connection
	closed      bool
	read, write deadline
}

var _ net.Conn = (*Conn)(nil)

// newConn needs the lock.
func (s *Station) newConn(stream *arq.Connection) *Conn {
	c := &Conn{station: s, stream: stream, done: make(chan struct{})}
	if !c.settle() {
		s.conns = append(s.conns, c)
	}
	return c
}

// settle reports whether the connection has ended, and if so closes done.
func (c *Conn) settle() bool {
	done := c.stream.State() == arq.Closed
	if done {
		close(c.done)
	}
	return done
}

// transfer repeats a read or a write until it says that it is complete.
func (c *Conn) transfer(d *deadline, try func() (complete bool, err error)) (err error) {
	c.station.await(context.Background(), func() (complete bool) {
		switch {
		case c.closed:
			err = net.ErrClosed
		case d.passed():
			err = os.ErrDeadlineExceeded
		default:
			complete, err = try()
		}
		return complete || err != nil
	})
	return err
}

// Read returns io.EOF once the other end has closed and all its bytes have been
// read. Only then have they also passed the check of their hash.
func (c *Conn) Read(p []byte) (n int, err error) {
	err = c.transfer(&c.read, func() (complete bool, err error) {
		n, err = c.stream.Read(p)
		return n > 0 || len(p) == 0, err
	})
	return n, err
}

// Write queues p, and waits only while Config.Queue bytes are unsent. Whatever is
// queued when a turn begins shares its bursts.
func (c *Conn) Write(p []byte) (n int, err error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	err = c.transfer(&c.write, func() (bool, error) {
		queued, err := c.stream.Write(p[n:])
		n += queued
		if queued > 0 {
			c.station.prompt()
		}
		return n == len(p), err
	})
	return n, err
}

// Close returns at once. What has been written is still delivered, and then the
// connection ends; see [Conn.Done]. The station stays open.
func (c *Conn) Close() (err error) {
	c.station.order(func() {
		if c.closed {
			err = net.ErrClosed
		}
		c.closed = true
		c.read.stop()
		c.write.stop()
		c.stream.Close()
	})
	return err
}

// CloseWrite gives the other end io.EOF after what has been written. Reading goes on.
func (c *Conn) CloseWrite() error {
	c.station.order(c.stream.CloseWrite)
	return nil
}

// Abort drops what has not arrived and tells the other end, whose reads and writes
// fail with ErrPeer. It may follow Close.
func (c *Conn) Abort() { c.station.order(func() { c.stream.Stop(wire.Aborted, ErrAborted) }) }

// Done is closed once the connection has ended on the air. What has arrived can
// still be read.
func (c *Conn) Done() <-chan struct{} { return c.done }

// Err returns why the connection has failed. It is nil while it lasts, and if it
// has ended with every written byte delivered.
func (c *Conn) Err() error {
	c.station.mu.Lock()
	defer c.station.mu.Unlock()
	return c.stream.Err()
}

// Unacknowledged returns how many bytes have been written, and are not yet known
// to have arrived. Config.Progress is called when it falls.
func (c *Conn) Unacknowledged() int {
	c.station.mu.Lock()
	defer c.station.mu.Unlock()
	return c.stream.Unacknowledged()
}

// DropQueued forgets what has been written and has not been on the air, and returns
// how many bytes that was. The other end sees no gap.
func (c *Conn) DropQueued() (n int) {
	c.station.order(func() { n = c.stream.DropQueued() })
	return n
}

// Stats returns the totals of each direction. All symbols of this end count as sent.
func (c *Conn) Stats() (sent, received Stats) {
	c.station.mu.Lock()
	defer c.station.mu.Unlock()
	a, b := c.stream.Stats()
	return Stats(a), Stats(b)
}

// Waveform returns the one on which the two ends have met.
func (c *Conn) Waveform() modem.Waveform { return c.stream.Waveform }

// LocalAddr returns this end's name, as an [Addr].
func (c *Conn) LocalAddr() net.Addr { return Addr(c.stream.Local) }

// RemoteAddr returns the other end's name, as an [Addr].
func (c *Conn) RemoteAddr() net.Addr { return Addr(c.stream.Remote) }

// SetDeadline implements [net.Conn].
func (c *Conn) SetDeadline(t time.Time) error { return c.setDeadlines(t, &c.read, &c.write) }

// SetReadDeadline implements [net.Conn].
func (c *Conn) SetReadDeadline(t time.Time) error { return c.setDeadlines(t, &c.read) }

// SetWriteDeadline implements [net.Conn].
func (c *Conn) SetWriteDeadline(t time.Time) error { return c.setDeadlines(t, &c.write) }

func (c *Conn) setDeadlines(t time.Time, deadlines ...*deadline) (err error) {
	c.station.update(func() {
		if c.closed {
			err = net.ErrClosed
			return
		}
		for _, d := range deadlines {
			d.stop()
			d.at = t
			if !t.IsZero() {
				d.timer = time.AfterFunc(time.Until(t), func() { c.station.update(func() {}) })
			}
		}
	})
	return err
}

// A deadline is a time with the timer that wakes those who wait for it.
type deadline struct {
	at    time.Time
	timer *time.Timer
}

func (d *deadline) passed() bool { return !d.at.IsZero() && !time.Now().Before(d.at) }

func (d *deadline) stop() {
	if d.timer != nil {
		d.timer.Stop()
	}
}
