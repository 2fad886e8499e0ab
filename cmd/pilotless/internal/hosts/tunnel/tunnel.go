// Package tunnel carries IPv4 and IPv6 packets between two stations, as one
// stream on the link. So small packets share bursts, and none is lost or
// reordered on the air. They are dropped only before it, when the queue is full.
package tunnel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link"
)

// Config is the settings of [Run].
type Config struct {
	Link       link.Config   // without its callbacks and Queue
	Name, Peer string        // of this station and of the other
	Idle       time.Duration // without a packet, after which a connection is closed
	Log        func(string)  // told of connections
}

// Stats counts packets.
type Stats struct {
	Sent, Received int64
	Dropped        int64 // for a full queue, for want of a connection, or by the system
}

// waitingPackets is how many packets may wait for a connection to open.
const waitingPackets = 64

// minQueue is the least limit of the queue, in bytes: two Ethernet packets.
const minQueue = 3072

type tunnel struct {
	Config
	device   io.ReadWriteCloser
	station  *link.Station
	floor    int
	outbound chan []byte
	answered chan *link.Conn
	progress chan struct{} // bytes may have been acknowledged

	connected               atomic.Bool
	sent, received, dropped atomic.Int64
}

// Run joins a device, whose every Read and Write is one packet, to the station
// at the other end. Whichever has a packet first calls the other. It runs until
// ctx ends or the radio or the device fails, and closes the device.
func Run(ctx context.Context, radio link.Radio, device io.ReadWriteCloser, c Config) (Stats, error) {
	defer device.Close()
	t := &tunnel{
		Config: c, device: device,
		floor:    max(int(radio.Config.SymbolRate/8), minQueue), // a second at one bit per symbol
		outbound: make(chan []byte, waitingPackets), answered: make(chan *link.Conn), progress: make(chan struct{}, 1),
	}
	c.Link.Queue = 2 * maxQueue // the limit comes first, so Write never waits
	c.Link.Progress = func(link.Stats) {
		select {
		case t.progress <- struct{}{}:
		default:
		}
	}
	var err error
	if t.station, err = link.Open(radio, c.Link); err != nil {
		return Stats{}, err
	}
	listener, err := t.station.Listen(c.Name)
	if err != nil {
		t.station.Close()
		return Stats{}, err
	}

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var workers sync.WaitGroup
	workers.Go(func() { stop(t.readDevice(ctx)) })
	workers.Go(func() { t.accept(ctx, listener) })
	workers.Go(func() {
		<-t.station.Done()
		stop(t.station.Err())
	})
	for ctx.Err() == nil {
		if conn, first := t.connect(ctx); conn != nil {
			t.Log("connected to " + t.Peer)
			t.Log("disconnected: " + t.carry(ctx, conn, first).Error())
		}
	}
	t.station.Close()
	device.Close()
	workers.Wait()
	return Stats{t.sent.Load(), t.received.Load(), t.dropped.Load()}, context.Cause(ctx)
}

// readDevice passes packets on. Without a connection it drops those that have no
// room, so that they do not grow stale in the system's queue.
func (t *tunnel) readDevice(ctx context.Context) error {
	for buffer := make([]byte, maxPacket); ; {
		n, err := t.device.Read(buffer)
		if err != nil {
			return fmt.Errorf("the interface has failed: %w", err)
		}
		if _, ok := destination(buffer[:n]); !ok || !t.connected.Load() && len(t.outbound) == waitingPackets {
			t.dropped.Add(1)
			continue
		}
		select {
		case t.outbound <- slices.Clone(buffer[:n]):
		case <-ctx.Done():
			return nil
		}
	}
}

func (t *tunnel) accept(ctx context.Context, listener *link.Listener) {
	for {
		conn, err := listener.AcceptConn()
		if err != nil {
			return
		}
		if from := conn.RemoteAddr().String(); !strings.EqualFold(from, t.Peer) {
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

// connect waits for a call, or for a packet that is worth one, which it returns.
// Without a connection it returns nil.
func (t *tunnel) connect(ctx context.Context) (conn *link.Conn, first []byte) {
	select {
	case <-ctx.Done():
		return nil, nil
	case conn = <-t.answered:
		return conn, nil
	case first = <-t.outbound:
	}
	if isChatter(first) {
		return nil, nil
	}
	conn, err := t.station.Dial(ctx, t.Name, t.Peer)
	if errors.Is(err, link.ErrBusy) { // the other end called first
		select {
		case conn = <-t.answered:
			return conn, first
		case <-time.After(time.Second):
		}
	}
	if err != nil && ctx.Err() == nil {
		t.Log(fmt.Sprintf("calling %s failed: %v", t.Peer, err))
		t.dropped.Add(1)
		for len(t.outbound) > 0 { // they are stale, and would only start another call
			<-t.outbound
			t.dropped.Add(1)
		}
	}
	return conn, first
}

// carry moves packets until a connection is over, and says why it is.
func (t *tunnel) carry(ctx context.Context, conn *link.Conn, first []byte) error {
	t.connected.Store(true)
	defer t.connected.Store(false)
	idle := time.NewTimer(t.Idle)
	defer idle.Stop()
	active := func(p []byte) {
		if !isChatter(p) {
			idle.Reset(t.Idle)
		}
	}
	ended := make(chan error, 1)
	go func() { ended <- t.deliver(conn, active) }()

	queue := limit{floor: t.floor}
	var framed []byte
	send := func(p []byte) {
		active(p)
		framed = appendPacket(framed[:0], p)
		if queue.observe(conn.Unacknowledged()); !queue.admit(len(framed)) {
			t.dropped.Add(1)
		} else if _, err := conn.Write(framed); err != nil {
			t.dropped.Add(1)
		} else {
			t.sent.Add(1)
		}
	}
	if first != nil {
		send(first)
	}
	var why error
	for outbound, stopped := t.outbound, ctx.Done(); ; {
		select {
		case p := <-outbound:
			send(p)
		case <-t.progress:
			queue.observe(conn.Unacknowledged())
		case <-idle.C:
			if conn.Unacknowledged() > 0 {
				idle.Reset(t.Idle)
				continue
			}
			why, outbound = fmt.Errorf("no packets for %v", t.Idle), nil
			conn.CloseWrite()
		case <-stopped:
			why, stopped = errors.New("stopping"), nil
			conn.Abort()
		case err := <-ended:
			if err == io.EOF {
				err = errors.New("the other station hung up")
				conn.Close()
			} else {
				conn.Abort()
			}
			defer context.AfterFunc(ctx, conn.Abort)()
			<-conn.Done()
			return cmp.Or(why, err)
		}
	}
}

// deliver gives the system the packets that arrive.
func (t *tunnel) deliver(conn io.Reader, active func([]byte)) error {
	for buffer := new([maxPacket]byte); ; {
		p, err := readPacket(conn, buffer)
		if err != nil {
			return err
		}
		active(p)
		if _, err := t.device.Write(p); err != nil { // as when the interface is down
			t.dropped.Add(1)
		} else {
			t.received.Add(1)
		}
	}
}
