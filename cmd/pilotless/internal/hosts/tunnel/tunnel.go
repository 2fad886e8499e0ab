// Package tunnel carries IPv4 and IPv6 packets between stations, as one stream on
// each connection of the link. So small packets share bursts, and none is lost or
// reordered on the air. They are dropped only before it, when the queue is full.
package tunnel

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

// Config is the settings of [Run].
type Config struct {
	Link link.Config // without Queue

	// Networks returns the interface's addresses, by which the station is called.
	// It is asked again between connections.
	Networks func() Networks

	Allow   Networks   // others whose packets may come in
	Name    string     // of this station; by default its first address
	Peer    string     // if set, the only other station, which is called by this name
	Gateway netip.Addr // if valid, of the station that takes packets for other networks

	Idle time.Duration // without a packet, after which a connection is closed
	Log  func(string)  // told of connections
}

// Stats counts packets.
type Stats struct {
	Sent     int64 `json:"sent"`
	Received int64 `json:"received"`
	Dropped  int64 `json:"dropped"` // for a full queue, for want of a station, or by the system
	Refused  int64 `json:"refused"` // from the air, for or from a network that is not allowed
}

const (
	// waitingPackets is how many packets may wait for a connection to open.
	waitingPackets = 64

	// minQueue is the least limit of the queue, in bytes: two Ethernet packets.
	minQueue = 3072

	addressesEvery = time.Second // between looks at the interface

	// No connection is closed for the sake of a station that failed to answer so lately.
	absentTime = 5 * time.Minute
	maxAbsent  = 256
)

type tunnel struct {
	Config
	device   io.ReadWriteCloser
	station  *link.Station
	floor    int
	outbound chan packet
	answered chan *link.Conn
	progress chan struct{} // bytes may have been acknowledged
	workers  sync.WaitGroup

	// Only Run's goroutine has these.
	router   router
	listener *link.Listener
	waiting  []packet             // for a connection, oldest first
	absent   map[string]time.Time // when each station last failed to answer
	unrouted sync.Once

	connected                        atomic.Bool
	sent, received, dropped, refused atomic.Int64
}

// Run joins a device, whose every Read and Write is one packet, to the other
// stations. It calls the one that a packet is for. It runs until ctx ends or the
// radio or the device fails, and closes the device.
func Run(ctx context.Context, radio link.Radio, device io.ReadWriteCloser, c Config) (Stats, error) {
	defer device.Close()
	t := &tunnel{
		Config: c, device: device,
		floor:    max(int(radio.Config.SymbolRate/8), minQueue), // a second at one bit per symbol
		outbound: make(chan packet, waitingPackets), answered: make(chan *link.Conn), progress: make(chan struct{}, 1),
		router: router{allowed: c.Allow, peer: c.Peer, gateway: c.Gateway}, absent: map[string]time.Time{},
	}
	c.Link.Queue = 2 * maxQueue // the limit comes first, so Write never waits
	c.Link.Progress = func(stats link.Stats) {
		poke(t.progress)
		if t.Link.Progress != nil {
			t.Link.Progress(stats)
		}
	}
	var err error
	t.station, err = link.Open(radio, c.Link)
	if err != nil {
		return Stats{}, err
	}

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	t.workers.Go(func() { stop(t.readDevice(ctx)) })
	t.workers.Go(func() {
		<-t.station.Done()
		stop(t.station.Err())
	})
	for ctx.Err() == nil {
		if err := t.listen(ctx); err != nil {
			stop(err)
		} else if s := t.connect(ctx); s != nil {
			t.Log("connected to " + s.far.name)
			t.Log("disconnected: " + s.run(ctx).Error())
		}
	}
	t.station.Close()
	device.Close()
	t.workers.Wait()
	t.dropped.Add(int64(len(t.waiting)))
	return Stats{t.sent.Load(), t.received.Load(), t.dropped.Load(), t.refused.Load()}, context.Cause(ctx)
}

// readDevice passes packets on. Without a connection it drops those that have no
// room, so that they do not grow stale in the system's queue.
func (t *tunnel) readDevice(ctx context.Context) error {
	for buffer := make([]byte, maxPacket); ; {
		n, err := t.device.Read(buffer)
		if err != nil {
			return fmt.Errorf("the interface has failed: %w", err)
		}
		p, ok := parsePacket(slices.Clone(buffer[:n]))
		if !ok || !t.connected.Load() && len(t.outbound) == waitingPackets {
			t.dropped.Add(1)
			continue
		}
		select {
		case t.outbound <- p:
		case <-ctx.Done():
			return nil
		}
	}
}

// names returns what the station answers to. It calls as the first.
func (t *tunnel) names() (names []string) {
	if t.Name != "" {
		names = append(names, t.Name)
	}
	for _, a := range t.router.own.addresses() {
		names = append(names, nameOf(a))
	}
	return names
}

// listen makes the station answer to the addresses that the interface has now.
func (t *tunnel) listen(ctx context.Context) (err error) {
	own := t.Networks()
	if t.listener != nil && slices.Equal(own, t.router.own) {
		return nil
	}
	if t.listener != nil {
		t.listener.Close()
		t.listener = nil
	}
	t.router.own = own
	if len(t.names()) == 0 {
		return nil
	}
	listener, err := t.station.Listen(t.names()...)
	if err != nil {
		return err
	}
	t.listener = listener
	t.workers.Go(func() { t.accept(ctx, listener) })
	return nil
}

func (t *tunnel) accept(ctx context.Context, listener *link.Listener) {
	for {
		conn, err := listener.AcceptConn()
		if err != nil {
			return
		}
		if from := conn.RemoteAddr().String(); t.Peer != "" && !strings.EqualFold(from, t.Peer) {
			t.Log(fmt.Sprintf("call from %q refused: the peer is %q", from, t.Peer))
			conn.Abort()
			continue
		}
		select {
		case t.answered <- conn:
		case <-ctx.Done():
			return
		}
	}
}

// hold keeps a packet until there is a connection for it, if there can be one.
func (t *tunnel) hold(p packet) {
	switch {
	case t.router.own.isChatter(p.to): // not worth a call
	case t.router.nameFor(p.to) == "" || len(t.names()) == 0:
		t.dropped.Add(1)
		t.unrouted.Do(func() {
			t.Log(fmt.Sprintf("a packet for %v is dropped: it is outside the interface's networks, and there is no --gateway", p.to))
		})
	case len(t.waiting) == waitingPackets:
		t.dropped.Add(1)
	default:
		t.waiting = append(t.waiting, p)
	}
}

// connect waits a while for a call, or makes one for a packet. Without a
// connection it returns nil.
func (t *tunnel) connect(ctx context.Context) *session {
	for look := time.After(addressesEvery); len(t.waiting) == 0; {
		select {
		case <-ctx.Done():
			return nil
		case <-look:
			return nil
		case conn := <-t.answered:
			return t.newSession(conn)
		case p := <-t.outbound:
			t.hold(p)
		}
	}
	to := t.waiting[0].to
	name := t.router.nameFor(to)
	if name == "" || len(t.names()) == 0 { // the addresses have changed
		t.dropFor(name)
		return nil
	}
	conn, err := t.station.Dial(ctx, t.names()[0], name)
	if err == nil {
		s := t.newSession(conn)
		s.called = name
		return s
	}
	if errors.Is(err, link.ErrBusy) { // another station called first
		select {
		case conn = <-t.answered:
			return t.newSession(conn)
		case <-time.After(time.Second):
		}
	}
	if ctx.Err() == nil {
		t.Log(fmt.Sprintf("calling %s failed: %v", name, err))
		t.dropFor(name)
	}
	return nil
}

// dropFor gives up on a station. Its packets are stale, and would only start
// another call.
func (t *tunnel) dropFor(name string) {
	if len(t.absent) == maxAbsent {
		clear(t.absent)
	}
	t.absent[name] = time.Now()
	for range len(t.outbound) {
		t.hold(<-t.outbound)
	}
	before := len(t.waiting)
	t.waiting = slices.DeleteFunc(t.waiting, func(p packet) bool { return t.router.nameFor(p.to) == name })
	t.dropped.Add(int64(before - len(t.waiting)))
}
