package arq

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/secure"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

// Tags wrap after 256 packets and after 4, 64 and 256 turns.
func TestRepairsAloneMendDamage(t *testing.T) {
	for _, mode := range []*modem.Mode{robust, weak} {
		e := ethertest.New(1)
		e.Damaged = 0.5
		s := settingsOf(e)
		s.Mode, s.Packet, s.Window = mode, 20, 3
		p := startPair(e, s, 10_000, 0)
		e.Run(t, time.Hour)
		p.mustSucceed(t)
		sent, received := p.sent(), p.received()
		if sent.Turns < 256 || sent.Repairs < 200 || sent.Repeats > 0 || sent.Packets != 500 || sent.Bytes != 10_000 {
			t.Errorf("%s: sender: %+v", mode.Name(), sent)
		}
		if received.Repairs != sent.Repairs || received.Packets != sent.Packets || received.Turns < sent.Turns-1 {
			t.Errorf("%s: the receiver counts %+v, the sender %+v", mode.Name(), received, sent)
		}
	}
}

func TestWordsOfSeveralPartsGoOutOnePartAtATime(t *testing.T) {
	e := ethertest.New(2)
	e.At(300*time.Millisecond, func() { e.Damaged = 0.7 })
	s := settingsOf(e)
	s.Mode = weak
	p := startPair(e, s, 4000, 0)
	e.Run(t, time.Hour)
	p.mustSucceed(t)
	var parts []int
	for _, b := range e.Log {
		if isFrame(&b, wire.Data) && b.Kind != modem.LinkOpening {
			t.Errorf("a packet went out as %v", b.Kind)
		}
		if b.Kind == modem.LinkRepair {
			parts = append(parts, b.Repairs[0].Pieces[0].Part)
		}
	}
	if len(parts) == 0 || parts[0] != 1 {
		t.Errorf("the repairs hold parts %v", parts)
	}
}

func TestTwoPairsTakeTurns(t *testing.T) {
	e := ethertest.New(6)
	s := settingsOf(e)
	s.Mode = robust
	first := startPair(e, s, 400_000, 0)
	s.Pair = "second"
	second := startPair(e, s, 50_000, 5*time.Second)
	e.Run(t, 5*time.Minute)
	first.mustSucceed(t)
	second.mustSucceed(t)
	if second.caller.node.EndedAt > first.caller.node.EndedAt/2 {
		t.Errorf("the short transfer ended at %v, the long one at %v", second.caller.node.EndedAt, first.caller.node.EndedAt)
	}
}

func TestFeedbackGrowsStrongerUntilItIsHeard(t *testing.T) {
	e := ethertest.New(10)
	e.Tamper = func(b *air.Burst) bool { return b.Mode != weak && (isFrame(b, wire.Report) || isFrame(b, wire.Answer)) }
	p := startPair(e, settingsOf(e), 50_000, 0)
	e.Run(t, 2*time.Minute)
	p.mustSucceed(t)
}

func TestRepairPlanMatchesTheSpecification(t *testing.T) {
	plan := planRepairs([]order{{wire.Request{Groups: 0xc0000001}, robust, 100}, {wire.Request{Groups: 0xffffffff}, robust, 400}, {wire.Request{Part: 6, Groups: 1}, weak, 40}})
	var words []int
	for _, p := range plan[0].pieces[:11] {
		words = append(words, p.Word)
	}
	if want := []int{0, 1, 2, 3, 4, 5, 96, 97, 98, 99, 0}; !slices.Equal(words, want) {
		t.Errorf("words %v, want %v", words, want)
	}
	want := []orderedPiece{{2, modem.Piece{Word: 38, Part: 2}}, {2, modem.Piece{Word: 39, Part: 2}}}
	if len(plan) != 3 || len(plan[0].pieces) != 205 || len(plan[1].pieces) != 205 || !slices.Equal(plan[2].pieces, want) {
		t.Errorf("got %v", plan)
	}
	if r, f, w := piecesPerBurst(robust), piecesPerBurst(fast), piecesPerBurst(weak); r != 356 || f != 546 || w != 1280 {
		t.Errorf("a burst holds %d, %d and %d pieces", r, f, w)
	}
}

// The last packet stands for the poll, and the close for the report.
func TestShortExchangeTakesFiveTurns(t *testing.T) {
	e := ethertest.New(1)
	p := startPair(e, settingsOf(e), 300, 0)
	e.Run(t, time.Minute)
	p.mustSucceed(t)
	if got, want := typesOf(e), "call answer data end close bye bye"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestDamagedLastPacketStillAsksForItsReport(t *testing.T) {
	e := ethertest.New(1)
	e.Tamper = func(b *air.Burst) bool {
		e.Damaged = 0
		if isFrame(b, wire.End) {
			e.Damaged = 1
		}
		return false
	}
	p := startPair(e, settingsOf(e), 100, 0)
	e.Run(t, time.Minute)
	p.mustSucceed(t)
	if s := p.sent(); s.Retries+s.Repeats > 0 || s.Repairs == 0 {
		t.Errorf("%s: %+v", typesOf(e), s)
	}
}

// No packet of 8 kB can be sent in the weak mode.
func TestLongPacketsAreCutAgainWhenTheSignalCollapses(t *testing.T) {
	for _, key := range []*secure.Key{nil, {1}} {
		e := noisyEther(1, func(now time.Duration) float64 {
			if now > 1500*time.Millisecond && now < time.Minute {
				return -10
			}
			return 30
		}, 0)
		s := settingsOf(e)
		s.Packet, s.Key = 0, key
		p := startPair(e, s, 600_000, 0)
		var before, during int
		e.At(10*time.Second, func() { before = len(p.called.heard) })
		e.At(time.Minute, func() { during = len(p.called.heard) - before })
		e.Run(t, time.Hour)
		p.mustSucceed(t)
		if during < 20_000 || !strings.Contains(typesOf(e), "recut") {
			t.Errorf("%d bytes arrived in 50 s at −10 dB", during)
		}
	}
}

func TestFailuresReachBothEnds(t *testing.T) {
	for name, c := range map[string]struct {
		arrange        func(*ethertest.Ether)
		caller, called error
		says           string // in the caller's error
	}{
		"a byte changes": {func(e *ethertest.Ether) {
			e.Tamper = func(b *air.Burst) bool {
				if isFrame(b, wire.Data) {
					b.Data = append(slices.Clone(b.Data[:len(b.Data)-1]), 0)
				}
				return false
			}
		}, ErrHash, ErrHash, "SHA-256"},
		"only control frames pass": {func(e *ethertest.Ether) {
			e.Tamper = func(b *air.Burst) bool { return isFrame(b, wire.Data) }
		}, ErrTimeout, ErrPeer, "no packet has reached it"},
		"the channel dies": {func(e *ethertest.Ether) { e.At(time.Second, func() { e.Lost = 1 }) }, ErrTimeout, ErrTimeout, "stopped answering"},
		"every confirmation is lost": {func(e *ethertest.Ether) {
			e.Tamper = func(b *air.Burst) bool { return isFrame(b, wire.Close) }
		}, ErrTimeout, nil, "has not confirmed"},
	} {
		e := ethertest.New(3)
		p := startPair(e, settingsOf(e), 150_000, 0)
		c.arrange(e)
		e.Run(t, 2*time.Minute)
		caller, called := p.caller.conn.err, p.called.conn.err
		if !errors.Is(caller, c.caller) || !errors.Is(called, c.called) || !strings.Contains(caller.Error(), c.says) {
			t.Errorf("%s: the caller says %v, the other end %v", name, caller, called)
		}
	}
}

func TestDroppedQueueLeavesAWholeStream(t *testing.T) {
	e := ethertest.New(1)
	a, b := startCall(e, settingsOf(e), 200_000, 0)
	a.program = func(now time.Duration) {
		a.write(len(a.says))
		if now > time.Second && !a.conn.out.closed {
			a.says = a.says[:len(a.says)-a.conn.DropQueued()]
			a.written = len(a.says)
			a.conn.CloseWrite()
		}
	}
	e.Run(t, time.Minute)
	mustHaveConversed(t, a, b)
	if len(b.heard) == 0 || len(b.heard) == 200_000 {
		t.Errorf("%d bytes arrived", len(b.heard))
	}
}
