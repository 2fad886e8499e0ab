package arq

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// A talker is a port with a program on it, which gets its turn before each step.
type talker struct {
	*Port
	node          *node
	stream        *Stream
	linger        time.Duration // for which the port stays open after its stream
	now, lastBusy time.Duration
	program       func(now time.Duration)

	says, heard []byte
	written     int
	readErr     error
}

func (t *talker) Step(now time.Duration, busy bool) ([]air.Burst, time.Duration) {
	if s := t.Accept(); s != nil {
		t.stream = s
	}
	if t.stream != nil && t.stream.Open() && t.program != nil {
		t.program(now)
	}
	if t.now = now; t.Stream() != nil {
		t.lastBusy = now
	}
	turn, wake := t.Port.Step(now, busy)
	return turn, min(wake, now+10*time.Second)
}

// Done lets the program read what is left.
func (t *talker) Done() bool {
	if t.stream == nil || !t.stream.done || t.incoming != nil || t.now < t.lastBusy+t.linger {
		return false
	}
	t.read()
	return true
}

func (t *talker) write(most int) {
	n, _ := t.stream.Write(t.says[t.written:min(t.written+most, len(t.says))])
	t.written += n
}

func (t *talker) read() {
	for n, buffer := 1, make([]byte, 4096); n > 0; {
		n, t.readErr = t.stream.Read(buffer)
		t.heard = append(t.heard, buffer[:n]...)
	}
}

// converse writes everything, closes for writing, and reads to the end.
func (t *talker) converse(time.Duration) {
	if t.write(len(t.says)); t.written == len(t.says) {
		t.stream.CloseWrite()
	}
	t.read()
}

// call has N0CALL dial N1CALL, each with so many bytes to say.
func (e *ether) call(s Settings, sizes ...int) (caller, called *talker) {
	caller, called = &talker{Port: NewPort(s), says: e.file(sizes[0])}, &talker{Port: NewPort(s), says: e.file(sizes[1])}
	caller.stream = caller.Dial("N0CALL", "n1call")
	called.Listen([]string{"N1CALL-1", "N1CALL"})
	for _, t := range []*talker{caller, called} {
		t.program, t.node = t.converse, e.join(t, 0)
	}
	return caller, called
}

func mustHaveConversed(t *testing.T, a, b *talker) {
	t.Helper()
	for _, ends := range [][2]*talker{{a, b}, {b, a}} {
		from, to := ends[0], ends[1]
		if !bytes.Equal(to.heard, from.says) || to.readErr != io.EOF || from.stream.err != nil || from.stream.Unacknowledged() != 0 {
			t.Fatalf("%s: %v, with %d bytes unacknowledged; %s read %d of %d: %v", from.stream.Local, from.stream.err,
				from.stream.Unacknowledged(), to.stream.Local, len(to.heard), len(from.says), to.readErr)
		}
	}
}

func TestCallsNameBothEndsInClear(t *testing.T) {
	e := newEther(1)
	a, b := e.call(e.settings(), 100_000, 30_000)
	e.run(t, time.Minute)
	mustHaveConversed(t, a, b)
	if !bytes.Contains(e.log[0].Data, []byte("N0CALL n1call")) || !bytes.Contains(e.log[1].Data, []byte("n1call N0CALL")) || b.stream.Remote != "N0CALL" {
		t.Errorf("the call is %q, its answer %q", e.log[0].Data, e.log[1].Data)
	}
	for _, end := range []*talker{a, b} {
		if sent, _ := end.stream.Stats(); sent.Retries+sent.Repeats > 0 {
			t.Errorf("turns have collided on a clean channel: %+v", sent)
		}
	}
}

func TestCallsToOthersGoUnanswered(t *testing.T) {
	e := newEther(2)
	a, b := e.call(e.settings(), 0, 0)
	b.Listen([]string{"N2CALL"})
	e.at(89*time.Second, func() { b.node.killed = true })
	e.run(t, 2*time.Minute)
	if !errors.Is(a.stream.err, ErrTimeout) || slices.ContainsFunc(e.log, func(b air.Burst) bool { return !isFrame(&b, callFrame) }) {
		t.Errorf("the caller says %v, after %d bursts", a.stream.err, len(e.log))
	}
}

// Pings come at any moment of the keep-alives, for longer than the timeout.
func TestIdleStreamAnswersPingsAtOnce(t *testing.T) {
	e := newEther(3)
	a, b := e.call(e.settings(), 84*100, 0)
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
		e.at(at, func() { pinged = e.now; a.write(84); e.step(a.node) })
		at += 300*time.Millisecond + time.Duration(e.rand.Int64N(int64(3*time.Second)))
	}
	e.at(4*time.Minute, func() { a.stream.Close(); e.step(a.node) })
	e.run(t, 5*time.Minute)
	if len(delays) != 100 || slices.Max(delays) > 300*time.Millisecond || a.stream.err != nil || b.stream.err != nil || b.readErr != io.EOF {
		t.Errorf("errors %v and %v; delays %v", a.stream.err, b.stream.err, delays)
	}
}

func TestSmallWritesShareBursts(t *testing.T) {
	e := newEther(4)
	a, b := e.call(e.settings(), 1000, 0)
	a.program = func(time.Duration) {
		for range 100 {
			a.write(10)
		}
		a.converse(0)
	}
	e.run(t, time.Minute)
	mustHaveConversed(t, a, b)
	if sent, _ := a.stream.Stats(); sent.Packets != 5 {
		t.Errorf("100 writes of 10 bytes took %d packets of up to 200", sent.Packets)
	}
}

func TestReaderThatPausesHoldsUpTheWriter(t *testing.T) {
	e := newEther(5)
	s := e.settings()
	s.Packet, s.Queue = 2000, 5000
	a, b := e.call(s, 700_000, 0)
	b.program = nil
	e.at(2*time.Minute, func() {
		if most := s.Queue + (MaxWindow+2)*s.Packet + unreadLimit; a.written > most {
			t.Errorf("%d bytes are buffered, over %d", a.written, most)
		}
		b.program = b.converse
	})
	e.run(t, 3*time.Minute)
	mustHaveConversed(t, a, b)
}

func TestStreamsEndAtBothEnds(t *testing.T) {
	for name, c := range map[string]struct {
		befall         func(e *ether, a, b *talker)
		caller, called error
		within         time.Duration
	}{
		"abort":            {func(_ *ether, a, _ *talker) { a.stream.Abort(ErrAborted) }, ErrAborted, ErrPeer, 3 * time.Second},
		"close":            {func(_ *ether, a, _ *talker) { a.stream.Close() }, nil, ErrPeer, 3 * time.Second},
		"the channel dies": {func(e *ether, _, _ *talker) { e.lost = 1 }, ErrTimeout, ErrTimeout, 40 * time.Second},
		"every close but a late one is lost": {func(e *ether, a, _ *talker) {
			e.tamper = func(b *air.Burst) bool { return isFrame(b, closeFrame) && e.now < 6*time.Second }
			a.linger = 20 * time.Second
			a.stream.Abort(ErrAborted)
		}, ErrAborted, ErrPeer, 10 * time.Second},
	} {
		e := newEther(6)
		a, b := e.call(e.settings(), 100, 2_000_000)
		a.program = func(time.Duration) { a.write(100); a.read() }
		e.at(3*time.Second, func() { c.befall(e, a, b) })
		e.run(t, time.Minute)
		if !errors.Is(a.stream.err, c.caller) || !errors.Is(b.stream.err, c.called) || b.node.endedAt > 3*time.Second+c.within || !bytes.Equal(b.heard, a.says) {
			t.Errorf("%s: the caller says %v; the other end, at %v: %v", name, a.stream.err, b.node.endedAt, b.stream.err)
		}
	}
}

func TestOneOfTwoCallsWins(t *testing.T) {
	for seed := range uint64(20) {
		e := newEther(seed)
		a, b := e.call(e.settings(), 1000, 1000)
		a.Listen(nil)
		e.fullDuplex = seed%2 == 0 // then calls in the same instant are both heard
		b.stream = b.Dial("N1CALL", "N0CALL")
		calls := []*Stream{a.stream, b.stream}
		e.run(t, time.Minute)
		mustHaveConversed(t, a, b)
		if got := errors.Join(calls[0].err, calls[1].err); !errors.Is(got, ErrBusy) {
			t.Errorf("the calls ended with %v", got)
		}
	}
}

func TestRestartedCallerReplacesItsConnection(t *testing.T) {
	e := newEther(7)
	s := e.settings()
	a, b := e.call(s, 0, 0)
	a.program, b.program = nil, nil
	again := &talker{Port: NewPort(s), says: e.file(1000)}
	again.stream, again.program = again.Dial("N0CALL", "n1call"), again.converse
	var old *Stream
	e.at(time.Second, func() { old, a.node.killed = b.stream, true })
	e.join(again, 2*time.Second)
	b.program = func(now time.Duration) {
		if old != nil && b.stream != old {
			b.converse(now)
		}
	}
	e.run(t, 15*time.Second)
	mustHaveConversed(t, again, b)
	if !errors.Is(old.err, ErrPeer) {
		t.Errorf("the old connection says %v", old.err)
	}
}
