package arq

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

func isFrame(b *air.Burst, kind frameType) bool { return len(b.Data) > 0 && b.Data[0] == byte(kind) }

// Tags wrap after 256 packets and after 4, 64 and 256 turns.
func TestRepairsAloneMendDamage(t *testing.T) {
	for _, mode := range []*modem.Mode{robust, weak} {
		e := newEther(1)
		e.damaged = 0.5
		s := e.settings()
		s.Mode, s.Packet, s.Window = mode, 20, 3
		p := e.pair(s, 10_000, 0)
		e.run(t, time.Hour)
		p.mustSucceed(t)
		sent, received := p.sender.stats, p.receiver.stats
		if sent.Turns < 256 || sent.Repairs < 200 || sent.Repeats > 0 || sent.Packets != 500 || sent.Bytes != 10_000 {
			t.Errorf("%s: sender: %+v", mode.Name(), sent)
		}
		if received.Repairs != sent.Repairs || received.Packets != sent.Packets || received.Turns != sent.Turns {
			t.Errorf("%s: the receiver counts %+v, the sender %+v", mode.Name(), received, sent)
		}
	}
}

func TestWordsOfSeveralPartsGoOutOnePartAtATime(t *testing.T) {
	e := newEther(2)
	e.at(300*time.Millisecond, func() { e.damaged = 0.7 })
	s := e.settings()
	s.Mode = weak
	p := e.pair(s, 4000, 0)
	e.run(t, time.Hour)
	p.mustSucceed(t)
	var parts []int
	for _, b := range e.log {
		if isFrame(&b, dataFrame) && b.Kind != modem.LinkOpening {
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

func TestFailuresReachBothEnds(t *testing.T) {
	broken := errors.New("broken")
	for name, c := range map[string]struct {
		arrange       func(*ether, *pair)
		send, receive error
		says          string // in the sender's error
	}{
		"a byte changes": {func(e *ether, _ *pair) {
			e.tamper = func(b *air.Burst) bool {
				if isFrame(b, dataFrame) {
					b.Data = append(slices.Clone(b.Data[:len(b.Data)-1]), 0)
				}
				return false
			}
		}, ErrHash, ErrHash, "SHA-256"},
		"the output cannot be completed": {func(_ *ether, p *pair) { p.out.closeError = broken }, ErrPeer, broken, "cannot write"},
		"the input cannot be read": {func(_ *ether, p *pair) {
			p.sender.input = func(int) ([]byte, error) { return nil, broken }
		}, broken, ErrPeer, "broken"},
		"only control frames pass": {func(e *ether, _ *pair) {
			e.tamper = func(b *air.Burst) bool { return isFrame(b, dataFrame) }
		}, ErrTimeout, ErrPeer, "no packet has reached it"},
		"the channel dies": {func(e *ether, _ *pair) { e.at(time.Second, func() { e.lost = 1 }) }, ErrTimeout, ErrTimeout, "stopped answering"},
		"the names differ": {func(_ *ether, p *pair) { p.receiver.Pair = "other" }, ErrTimeout, ErrTimeout, "no receiver"},
	} {
		e := newEther(3)
		p := e.pair(e.settings(), 50_000, 0)
		c.arrange(e, p)
		e.run(t, 91*time.Second)
		if send, receive := p.errors(); !errors.Is(send, c.send) || !errors.Is(receive, c.receive) || !strings.Contains(send.Error(), c.says) {
			t.Errorf("%s: sender: %v; receiver: %v", name, send, receive)
		}
		if p.out.closed > 0 && p.out.closeError == nil {
			t.Errorf("%s: the output was completed", name)
		}
	}
}

func TestLostConfirmationIsNotSuccess(t *testing.T) {
	e := newEther(4)
	e.tamper = func(b *air.Burst) bool { return isFrame(b, surveyFrame) }
	p := e.pair(e.settings(), 1000, 0)
	e.run(t, time.Minute)
	if send, receive := p.errors(); receive != nil || send == nil || !strings.Contains(send.Error(), "has not confirmed") {
		t.Errorf("sender: %v; receiver: %v", send, receive)
	}
}

func TestInputMayStallBeyondTheTimeout(t *testing.T) {
	e := newEther(5)
	e.lost = 0.2
	p := e.pair(e.settings(), 1000, 0)
	input := p.sender.input
	p.sender.input = func(n int) ([]byte, error) {
		next, err := input(n)
		if err == io.EOF && e.now < 5*time.Minute {
			err = nil
		}
		return next, err
	}
	e.run(t, 6*time.Minute)
	p.mustSucceed(t)
}

func TestTwoPairsTakeTurns(t *testing.T) {
	e := newEther(6)
	s := e.settings()
	s.Mode = robust
	first := e.pair(s, 400_000, 0)
	s.Pair = "second"
	second := e.pair(s, 50_000, 5*time.Second)
	e.run(t, 5*time.Minute)
	first.mustSucceed(t)
	second.mustSucceed(t)
	if second.tx.endedAt > first.tx.endedAt/2 {
		t.Errorf("the short transfer ended at %v, the long one at %v", second.tx.endedAt, first.tx.endedAt)
	}
}

func TestOneSenderIsTakenByOneOfTwoReceivers(t *testing.T) {
	e := newEther(7)
	s := e.settings()
	p := e.pair(s, 5000, 0)
	s.Turnaround *= 2 // or their answers would always collide
	out := new(output)
	e.join(NewReceiver(s, out), 0)
	e.run(t, 2*time.Minute)
	p.mustSucceed(t)
	if out.Len() > 0 || out.closed > 0 {
		t.Error("the other receiver wrote too")
	}
}

func TestFeedbackGrowsStrongerUntilItIsHeard(t *testing.T) {
	e := newEther(10)
	e.tamper = func(b *air.Burst) bool { return b.Mode != weak && (isFrame(b, surveyFrame) || isFrame(b, acceptFrame)) }
	p := e.pair(e.settings(), 50_000, 0)
	e.run(t, 2*time.Minute)
	p.mustSucceed(t)
}

func TestLateReceiverIsPolledInTheCheapestVoice(t *testing.T) {
	for late := range 8 {
		e := newEther(11)
		s := e.settings()
		p := &pair{file: e.file(1000), out: new(output)}
		p.sender, p.receiver = NewSender(s, inputOf(p.file), -1), NewReceiver(s, p.out)
		e.join(p.sender, 0)
		e.join(p.receiver, time.Duration(late)*time.Second)
		e.run(t, time.Minute)
		p.mustSucceed(t)
		if reports := slices.DeleteFunc(e.log, func(b air.Burst) bool { return !isFrame(&b, surveyFrame) }); len(reports) != 1 || reports[0].Symbols() >= robust.Symbols(0) {
			t.Errorf("%d s late: %d reports, the first in %s", late, len(reports), reports[0].Mode.Name())
		}
	}
}
