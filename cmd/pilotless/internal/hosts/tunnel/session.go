package tunnel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

// While packets wait for another station, a connection ends after this long
// without a packet, or this long in all.
const (
	yieldIdle  = time.Second
	yieldAfter = 10 * time.Second
)

// A session is a tunnel's connection to one station.
type session struct {
	*tunnel
	conn    *link.Conn
	far     station
	called  string // the name by which this end called it, if it did
	greeted bool   // far has its addresses
	queue   limit

	began  time.Time
	active chan struct{} // poked by each packet from the air that is not chatter
}

func (t *tunnel) newSession(conn *link.Conn) *session {
	return &session{
		tunnel: t, conn: conn, far: station{name: conn.RemoteAddr().String()},
		queue: limit{floor: t.floor}, began: time.Now(), active: make(chan struct{}, 1),
	}
}

// run moves packets until the connection is over, and says why it is.
func (s *session) run(ctx context.Context) error {
	s.connected.Store(true)
	defer s.connected.Store(false)
	greeted, ended := make(chan []netip.Addr), make(chan error, 1)
	go func(r router) { ended <- s.deliver(r, greeted) }(s.router)
	s.write(greeting(s.router.own.addresses()))
	s.sendWaiting()

	var why error // set once this end has begun to hang up
	lastPacket := time.Now()
	look := time.Tick(min(s.Idle, yieldIdle)/4 + time.Millisecond)
	for outbound, stopped := s.outbound, ctx.Done(); ; {
		select {
		case p := <-outbound:
			if s.route(p) && !s.router.own.isChatter(p.to) {
				lastPacket = time.Now()
			}
		case <-s.active:
			lastPacket = time.Now()
		case s.far.addresses = <-greeted:
			s.greeted = true
			if why == nil {
				s.sendWaiting()
			}
		case <-s.progress:
			s.queue.observe(s.conn.Unacknowledged())
		case <-look:
			if s.conn.Unacknowledged() > 0 {
				lastPacket = time.Now()
			}
			why = cmp.Or(why, s.reasonToLeave(time.Since(lastPacket)))
			if why != nil {
				outbound, look = nil, nil
				s.conn.CloseWrite()
			}
		case <-stopped:
			why, stopped = errors.New("stopping"), nil
			s.conn.Abort()
		case err := <-ended:
			if err == io.EOF {
				err = errors.New("the other station hung up")
				s.conn.Close()
			} else {
				s.conn.Abort()
			}
			defer context.AfterFunc(ctx, s.conn.Abort)()
			<-s.conn.Done()
			if s.called != "" && !s.greeted {
				s.dropFor(s.called) // or it would be called again at once
			}
			return cmp.Or(why, err)
		}
	}
}

// reasonToLeave returns nil while the connection is worth keeping.
func (s *session) reasonToLeave(idle time.Duration) error {
	switch {
	case idle >= s.Idle:
		return fmt.Errorf("no packets for %v", s.Idle)
	case s.greeted && len(s.waiting) > 0 && (idle >= yieldIdle || time.Since(s.began) >= yieldAfter):
		return errors.New("packets wait for " + s.router.nameFor(s.waiting[0].to))
	}
	return nil
}

func (s *session) sendWaiting() {
	waiting := s.waiting
	s.waiting = nil
	for _, p := range waiting {
		s.route(p)
	}
}

// route sends, holds or drops a packet, and reports whether it was for this station.
func (s *session) route(p packet) (isOurs bool) {
	name := s.router.nameFor(p.to)
	// A station that has answered to an address has it.
	calledFor := s.Peer == "" && name != "" && name == s.called
	switch {
	case calledFor || s.greeted && s.router.reaches(s.far, p.to):
		if s.write(appendRecord(nil, p.bytes)) {
			s.sent.Add(1)
		} else {
			s.dropped.Add(1)
		}
		return true
	case s.greeted && (s.Peer != "" || time.Since(s.absent[name]) < absentTime):
		s.dropped.Add(1)
	default:
		s.hold(p)
	}
	return false
}

// write reports whether there was room for a record.
func (s *session) write(record []byte) bool {
	s.queue.observe(s.conn.Unacknowledged())
	if !s.queue.admit(len(record)) {
		return false
	}
	_, err := s.conn.Write(record)
	return err == nil
}

// deliver gives the system the packets that arrive and may come in.
func (s *session) deliver(r router, greeted chan<- []netip.Addr) error {
	buffer := new([maxPacket]byte)
	addresses, err := readGreeting(s.conn, buffer)
	if err != nil {
		return err
	}
	greeted <- addresses
	var warned sync.Once
	for {
		p, err := readPacket(s.conn, buffer)
		if err != nil {
			return err
		}
		if !r.admits(station{addresses: addresses}, p.from, p.to) {
			s.refused.Add(1)
			warned.Do(func() {
				s.Log(fmt.Sprintf("a packet from %v to %v is refused: give --allow for networks besides the interface's", p.from, p.to))
			})
			continue
		}
		if !r.own.isChatter(p.to) {
			poke(s.active)
		}
		if _, err := s.device.Write(p.bytes); err != nil { // as when the interface is down
			s.dropped.Add(1)
		} else {
			s.received.Add(1)
		}
	}
}

func poke(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
