package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/arq"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ident"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// MaxName is the length of the longest name of a station.
const MaxName = wire.MaxName

// An Addr is the name of a station, such as a call sign: up to MaxName printable
// ASCII characters, without spaces. It may be empty.
type Addr string

// Network returns "pilotless".
func (Addr) Network() string { return "pilotless" }

func (a Addr) String() string { return string(a) }

// Check returns an error if the name cannot go on the air.
func (a Addr) Check() error {
	if !wire.ValidName(string(a)) {
		return fmt.Errorf("the name %.40q is not up to %d printable ASCII characters without spaces", string(a), MaxName)
	}
	return nil
}

func checkNames(names ...string) error {
	for _, name := range names {
		if err := Addr(name).Check(); err != nil {
			return err
		}
	}
	return nil
}

// A Station keeps a radio listening, and makes and answers calls on it. It has
// one connection at a time, and any number in turn. It is safe for concurrent use.
type Station struct {
	stop  context.CancelFunc
	nudge chan struct{} // tells the radio's goroutine that there is something to do
	done  chan struct{}
	wait  time.Duration // for the other end to appear

	waveforms []modem.Waveform // that the radio hears, its own first

	mu         sync.Mutex
	changed    chan struct{} // closed and replaced whenever a waiter should look again
	port       *arq.Port
	identified *ident.Station // the port with its call sign
	stopped    bool           // the radio's goroutine has ended
	conns      []*Conn        // that have not ended
	listener   *Listener
	strongPing bool // the last ping went unanswered, or barely arrived
	closed     bool
	err        error
}

// Open starts a station, which owns the radio until [Station.Close].
func Open(radio Radio, c Config) (*Station, error) {
	settings, err := c.settings(radio.Config.Waveform, radio.pace(), freshRand())
	if err == nil {
		_, err = modem.NewReceiver(radio.Config)
	}
	if err != nil {
		radio.Source.Close()
		return nil, err
	}
	s := start(c, settings, func(ctx context.Context, s air.Station, nudge <-chan struct{}) error {
		return air.Run(ctx, air.Radio(radio), s, nudge)
	})
	s.waveforms = air.Waveforms(radio.Config)
	return s, nil
}

// start starts a station whose port is driven by run, as by [air.Run].
func start(c Config, settings arq.Settings, run func(context.Context, air.Station, <-chan struct{}) error) *Station {
	ctx, stop := context.WithCancel(context.Background())
	s := &Station{stop: stop, wait: settings.Wait, nudge: make(chan struct{}, 1), done: make(chan struct{}), changed: make(chan struct{})}
	o := &operator{station: s, config: c, hold: 2*settings.Turnaround + busyEvery}
	o.watch(&settings)
	s.port = arq.NewPort(settings)
	go settings.Link().Prepare()
	s.identified = &ident.Station{
		Station: s.port, Call: c.Call, Morse: c.Morse, Engaged: s.port.Engaged,
		Own: settings.Waveform, Turnaround: settings.Turnaround, Keying: settings.Keying,
	}
	go func() {
		err := run(ctx, o, s.nudge)
		o.transmitting(false)
		s.finish(err)
	}()
	return s
}

// finish ends whatever the radio's end has left.
func (s *Station) finish(err error) {
	s.update(func() {
		if !errors.Is(err, context.Canceled) {
			s.err = err
		}
		s.closed, s.stopped = true, true
		s.port.Fail(s.closedError())
	})
	close(s.done)
}

func (s *Station) closedError() error { return cmp.Or(s.err, net.ErrClosed) }

// update changes the station under its lock, and wakes those who wait.
func (s *Station) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	s.conns = slices.DeleteFunc(s.conns, (*Conn).settle)
	close(s.changed)
	s.changed = make(chan struct{})
}

// order is update for a change that the radio must act on.
func (s *Station) order(change func()) {
	s.update(change)
	s.prompt()
}

func (s *Station) prompt() {
	select {
	case s.nudge <- struct{}{}:
	default:
	}
}

// await calls try under the lock, again after each change, until it succeeds or ctx ends.
func (s *Station) await(ctx context.Context, try func() bool) error {
	for {
		s.mu.Lock()
		ok, changed := try(), s.changed
		s.mu.Unlock()
		if ok {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Dial calls the station named to, until it answers, ctx ends or Config.Wait is
// over. Both names go out in clear. It waits for a connection that has been
// closed to finish, and fails with ErrBusy if one is open.
func (s *Station) Dial(ctx context.Context, from, to string) (*Conn, error) {
	if err := cmp.Or(checkNames(from, to), ctx.Err()); err != nil {
		return nil, err
	}
	var conn *Conn
	var failed error
	err := s.await(ctx, func() bool {
		switch stream := s.port.Connection(); {
		case s.closed:
			failed = s.closedError()
		case s.port.Occupied():
		case stream == nil:
			conn = s.newConn(s.port.Dial(from, to, wire.Stream, false))
		case !stream.Released():
			failed = ErrBusy
		}
		return conn != nil || failed != nil
	})
	if conn == nil {
		return nil, cmp.Or(failed, err)
	}
	s.prompt()
	err = s.await(ctx, func() bool {
		if !conn.stream.Met() {
			failed = conn.stream.Err()
		}
		return conn.stream.State() != arq.Calling
	})
	err = cmp.Or(failed, err)
	if err != nil {
		conn.Abort()
		return nil, err
	}
	return conn, nil
}

// Listen answers calls to the given names, in upper or lower case. With no names
// it answers every call. A station has one listener at a time, and may dial meanwhile.
func (s *Station) Listen(names ...string) (l *Listener, err error) {
	if err := checkNames(names...); err != nil {
		return nil, err
	}
	s.update(func() {
		switch {
		case s.closed:
			err = s.closedError()
		case s.listener != nil:
			err = errors.New("the station is listening already")
		default:
			l = &Listener{station: s, addr: Addr(cmp.Or(names...))}
			s.listener = l
			s.port.Listen(arq.Listener{Service: wire.Stream, Names: slices.Clone(names)})
		}
	})
	return l, err
}

// Close waits for a connection that has been closed to deliver what it holds,
// aborts one that is still open, and closes the radio. It returns what Err does.
func (s *Station) Close() error {
	s.update(func() { s.closed = true })
	s.stop()
	<-s.done
	return s.Err()
}

// Done is closed once the station has been closed, or its radio has failed.
func (s *Station) Done() <-chan struct{} { return s.done }

// Err returns the radio's failure, if there was one.
func (s *Station) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// A Listener is a [net.Listener] for the calls to a station.
type Listener struct {
	station *Station
	addr    Addr
}

// Accept is AcceptConn for [net.Listener].
func (l *Listener) Accept() (net.Conn, error) {
	conn, err := l.AcceptConn()
	if err != nil {
		return nil, err
	}
	return conn, nil
}

// AcceptConn waits for the next connection. Its LocalAddr is the name that was called.
func (l *Listener) AcceptConn() (conn *Conn, err error) {
	s := l.station
	s.await(context.Background(), func() bool {
		if s.closed || s.listener != l {
			err = s.closedError()
		} else if stream := s.port.Accept(); stream != nil {
			conn = s.newConn(stream)
		}
		return conn != nil || err != nil
	})
	return conn, err
}

// Close stops answering. A connection that has been accepted goes on.
func (l *Listener) Close() error {
	s := l.station
	s.order(func() {
		if s.listener == l {
			s.listener = nil
			s.port.Unlisten()
		}
	})
	return nil
}

// Addr returns the first name that is listened for.
func (l *Listener) Addr() net.Addr { return l.addr }
