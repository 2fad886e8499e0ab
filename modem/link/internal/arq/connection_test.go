package arq

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

func TestCallsNameBothEndsInClear(t *testing.T) {
	e := ethertest.New(1)
	a, b := startCall(e, settingsOf(e), 100_000, 30_000)
	e.Run(t, time.Minute)
	mustHaveConversed(t, a, b)
	if !bytes.Contains(e.Log[0].Data, []byte("N0CALL n1call")) || !bytes.Contains(e.Log[1].Data, []byte("n1call N0CALL")) || b.conn.Remote != "N0CALL" {
		t.Errorf("the call is %q, its answer %q", e.Log[0].Data, e.Log[1].Data)
	}
	for _, end := range []*talker{a, b} {
		if sent, _ := end.conn.Stats(); sent.Retries+sent.Repeats > 0 {
			t.Errorf("turns have collided on a clean channel: %+v", sent)
		}
	}
}

func TestCallsToOthersGoUnanswered(t *testing.T) {
	e := ethertest.New(2)
	a, b := startCall(e, settingsOf(e), 0, 0)
	b.Listen(Listener{Names: []string{"N2CALL"}})
	e.At(89*time.Second, func() { b.node.Killed = true })
	e.Run(t, 2*time.Minute)
	if !errors.Is(a.conn.err, ErrTimeout) || slices.ContainsFunc(e.Log, func(b air.Burst) bool { return !isFrame(&b, wire.Call) }) {
		t.Errorf("the caller says %v, after %d bursts", a.conn.err, len(e.Log))
	}
}

// Pings come at any moment of the keep-alives, for longer than the timeout.
func TestIdleConnectionAnswersPingsAtOnce(t *testing.T) {
	e := ethertest.New(3)
	a, b := startCall(e, settingsOf(e), 84*100, 0)
	var pinged time.Duration
	var delays []time.Duration
	b.program = func(time.Duration) {
		b.read()
		b.says = b.heard
		b.write(84)
	}
	a.program = func(now time.Duration) {
		if a.read(); len(a.heard) > 84*len(delays) {
			delays = append(delays, now-pinged)
		}
	}
	for at, i := time.Second, 0; i < 100; i++ {
		e.At(at, func() { pinged = e.Now; a.write(84); e.Step(a.node) })
		at += 300*time.Millisecond + time.Duration(e.Rand.Int64N(int64(3*time.Second)))
	}
	e.At(4*time.Minute, func() { a.conn.Close(); e.Step(a.node) })
	e.Run(t, 5*time.Minute)
	if len(delays) != 100 || slices.Max(delays) > 300*time.Millisecond || a.conn.err != nil || b.conn.err != nil || b.readErr != io.EOF {
		t.Errorf("errors %v and %v; delays %v", a.conn.err, b.conn.err, delays)
	}
}

func TestSmallWritesShareBursts(t *testing.T) {
	e := ethertest.New(4)
	a, b := startCall(e, settingsOf(e), 1000, 0)
	a.program = func(time.Duration) {
		for range 100 {
			a.write(10)
		}
		a.converse(0)
	}
	e.Run(t, time.Minute)
	mustHaveConversed(t, a, b)
	if sent, _ := a.conn.Stats(); sent.Packets != 5 {
		t.Errorf("100 writes of 10 bytes took %d packets of up to 200", sent.Packets)
	}
}

func TestReaderThatPausesHoldsUpTheWriter(t *testing.T) {
	e := ethertest.New(5)
	s := settingsOf(e)
	s.Packet, s.Queue = 2000, 5000
	a, b := startCall(e, s, 700_000, 0)
	b.program = nil
	e.At(2*time.Minute, func() {
		if most := s.Queue + (wire.MaxWindow+2)*s.Packet + unreadLimit; a.written > most {
			t.Errorf("%d bytes are buffered, over %d", a.written, most)
		}
		b.program = b.converse
	})
	e.Run(t, 3*time.Minute)
	mustHaveConversed(t, a, b)
}

func TestConnectionsEndAtBothEnds(t *testing.T) {
	for name, c := range map[string]struct {
		befall         func(e *ethertest.Ether, a, b *talker)
		caller, called error
		within         time.Duration
	}{
		"abort":            {func(_ *ethertest.Ether, a, _ *talker) { a.conn.Stop(wire.Aborted, ErrAborted) }, ErrAborted, ErrPeer, 3 * time.Second},
		"close":            {func(_ *ethertest.Ether, a, _ *talker) { a.conn.Close() }, nil, ErrPeer, 3 * time.Second},
		"the channel dies": {func(e *ethertest.Ether, _, _ *talker) { e.Lost = 1 }, ErrTimeout, ErrTimeout, 40 * time.Second},
		"every close but a late one is lost": {func(e *ethertest.Ether, a, _ *talker) {
			e.Tamper = func(b *air.Burst) bool { return isFrame(b, wire.Close) && e.Now < 6*time.Second }
			a.linger = 20 * time.Second
			a.conn.Stop(wire.Aborted, ErrAborted)
		}, ErrAborted, ErrPeer, 10 * time.Second},
	} {
		e := ethertest.New(6)
		a, b := startCall(e, settingsOf(e), 100, 2_000_000)
		a.program = func(time.Duration) { a.write(100); a.read() }
		e.At(3*time.Second, func() { c.befall(e, a, b) })
		e.Run(t, time.Minute)
		if !errors.Is(a.conn.err, c.caller) || !errors.Is(b.conn.err, c.called) || b.node.EndedAt > 3*time.Second+c.within || !bytes.Equal(b.heard, a.says) {
			t.Errorf("%s: the caller says %v; the other end, at %v: %v", name, a.conn.err, b.node.EndedAt, b.conn.err)
		}
	}
}

func TestOneOfTwoCallsWins(t *testing.T) {
	for seed := range uint64(20) {
		e := ethertest.New(seed)
		a, b := startCall(e, settingsOf(e), 1000, 1000)
		a.Listen(Listener{})
		e.FullDuplex = seed%2 == 0 // then calls in the same instant are both heard
		b.conn = b.Dial("N1CALL", "N0CALL", wire.Stream, false)
		calls := []*Connection{a.conn, b.conn}
		e.Run(t, time.Minute)
		mustHaveConversed(t, a, b)
		if got := errors.Join(calls[0].err, calls[1].err); !errors.Is(got, ErrBusy) {
			t.Errorf("the calls ended with %v", got)
		}
	}
}

func TestRestartedCallerReplacesItsConnection(t *testing.T) {
	e := ethertest.New(7)
	s := settingsOf(e)
	a, b := startCall(e, s, 0, 0)
	a.program, b.program = nil, nil
	again := &talker{Port: NewPort(s), says: e.File(1000)}
	again.conn, again.program = again.Dial("N0CALL", "n1call", wire.Stream, false), again.converse
	var old *Connection
	e.At(time.Second, func() { old, a.node.Killed = b.conn, true })
	e.Join(again, 2*time.Second)
	b.program = func(now time.Duration) {
		if old != nil && b.conn != old {
			b.converse(now)
		}
	}
	e.Run(t, 15*time.Second)
	mustHaveConversed(t, again, b)
	if !errors.Is(old.err, ErrPeer) {
		t.Errorf("the old connection says %v", old.err)
	}
}
