package files

import (
	"iter"
	"net"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// A Station is a port as a program that may wait sees it.
type Station struct {
	Port *arq.Port

	// Await calls try, which alone may use the port and its connections, again after
	// each change until it returns true.
	Await func(try func() bool)
}

func (s Station) do(work func()) {
	s.Await(func() bool {
		work()
		return true
	})
}

// A socket is a connection whose reads and writes wait.
type socket struct {
	Station
	conn *arq.Connection
}

func (s socket) Read(p []byte) (n int, err error) {
	s.Await(func() bool {
		n, err = s.conn.Read(p)
		return n > 0 || err != nil
	})
	return n, err
}

func (s socket) Write(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var queued int
		s.Await(func() bool {
			queued, err = s.conn.Write(p[n:])
			return queued > 0 || err != nil
		})
		n += queued
	}
	return n, err
}

// finish waits for the connection to close. A fault that is not the connection's own
// ends it first, and is then the result.
func (s socket) finish(fault error) (err error) {
	s.Await(func() bool {
		if fault != nil {
			s.conn.Stop(outcomeOf(fault), fault)
		}
		err = s.conn.Err()
		return s.conn.State() == arq.Closed
	})
	if _, own := fault.(stop); own || err == nil {
		return fault
	}
	return err
}

// A stop is a fault at this end, with what the other end is told of it.
type stop struct {
	error
	outcome wire.Outcome
}

func (s stop) Unwrap() error { return s.error }

func outcomeOf(fault error) wire.Outcome {
	if s, ok := fault.(stop); ok {
		return s.outcome
	}
	return wire.Malformed
}

// A Script is an air.Station that runs a program as a coroutine between its steps,
// so that on a virtual clock the program takes no time.
type Script struct {
	*arq.Port
	resume   func() (struct{}, bool)
	stop     func()
	finished bool
}

// NewScript returns a script, which closes its port when the program returns. Defer Stop.
func NewScript(port *arq.Port, program func(Station)) *Script {
	s := &Script{Port: port}
	s.resume, s.stop = iter.Pull(func(yield func(struct{}) bool) {
		program(Station{port, func(try func() bool) {
			for !try() {
				yield(struct{}{})
			}
		}})
		s.finished = true
		port.Interrupt(port.Now(), net.ErrClosed)
	})
	return s
}

// Step implements air.Station. A step may time out, which the program must then hear of.
func (s *Script) Step(now time.Duration, busy bool) (turn []air.Burst, wake time.Duration) {
	s.resume()
	turn, wake = s.Port.Step(now, busy)
	if len(turn) > 0 {
		return turn, wake
	}
	s.resume()
	return s.Port.Step(now, busy)
}

// Done implements air.Station.
func (s *Script) Done() bool { return s.finished && s.Port.Done() }

// Stop lets a program that has not returned fail with a cause.
func (s *Script) Stop(cause error) {
	s.Port.Fail(cause)
	s.stop()
}
