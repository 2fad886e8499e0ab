// Package blocking lets a context interrupt calls on pipes, FIFOs and devices,
// which the operating system may hold up for ever.
package blocking

import (
	"context"
	"os"
	"time"
)

// Open is os.OpenFile, which on a FIFO waits for the other end.
func Open(ctx context.Context, path string, flag int) (*os.File, error) {
	type opened struct {
		file *os.File
		err  error
	}
	done := make(chan opened)
	go func() {
		file, err := os.OpenFile(path, flag, 0)
		select {
		case done <- opened{file, err}:
		case <-ctx.Done():
			file.Close()
		}
	}()
	select {
	case o := <-done:
		return o.file, o.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// A Caller makes the calls of a Read or Write method on a goroutine of its own,
// so that one can be abandoned. The buffer of an abandoned call stays in use,
// and every later call fails.
type Caller struct {
	ctx      context.Context
	grace    time.Duration
	requests chan []byte
	results  chan result
	stop     context.CancelFunc
	err      error
}

type result struct {
	n   int
	err error
}

// NewCaller wraps call. Once ctx is done, a call is abandoned after grace.
func NewCaller(ctx context.Context, grace time.Duration, call func([]byte) (int, error)) *Caller {
	ctx, cancel := context.WithCancel(ctx)
	alive, kill := context.WithCancel(context.Background())
	c := &Caller{ctx: ctx, grace: grace, requests: make(chan []byte, 1), results: make(chan result, 1)}
	c.stop = func() { cancel(); kill() }
	go func() {
		for {
			select {
			case p := <-c.requests:
				n, err := call(p)
				c.results <- result{n, err}
			case <-alive.Done():
				return
			}
		}
	}()
	return c
}

// Call passes p to the wrapped method.
func (c *Caller) Call(p []byte) (int, error) {
	if c.err != nil {
		return 0, c.err
	}
	c.requests <- p
	select {
	case r := <-c.results:
		return r.n, r.err
	case <-c.ctx.Done():
	}
	select {
	case r := <-c.results:
		return r.n, r.err
	case <-time.After(c.grace):
		c.err = c.ctx.Err()
		return 0, c.err
	}
}

// Stop ends the goroutine and any call that is waiting.
func (c *Caller) Stop() { c.stop() }
