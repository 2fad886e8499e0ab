package arq

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

func TestTimeoutShorterThanATurnSparesAHealthyLink(t *testing.T) {
	for _, rate := range []float64{300, 1800, 250e3, 10e6} {
		for _, mode := range []*modem.Mode{nil, robust, weak} {
			e := newEther(1)
			e.symbolRate, e.damaged = rate, 0.2
			s := e.settings()
			s.Mode, s.Packet, s.Timeout, s.Wait = mode, DefaultPacket(mode), time.Millisecond, time.Hour
			p := e.pair(s, 20_000, 0)
			e.run(t, 10*time.Hour)
			p.mustSucceed(t)
		}
	}
}

// The packets of two turns all need repairs, and then four polls in a row are lost.
// Only together do they outlast the timeout.
func TestLongTurnsLeaveTheTimeoutForPolls(t *testing.T) {
	e := newEther(8)
	e.symbolRate = 1800
	s := e.settings()
	s.Mode, s.Packet, s.Timeout = weak, DefaultPacket(weak), 5*time.Minute
	p, polls := e.pair(s, 20_000, 0), 0
	e.tamper = func(b *air.Burst) bool {
		reports := p.sender.stats.Reports
		if e.damaged = 0; reports < 2 && (b.Data == nil || b.Data[0] == byte(dataFrame)) {
			e.damaged = 1
		} else if reports == 1 && b.Data[0] == byte(pollFrame) {
			polls++
			return polls <= 4
		}
		return false
	}
	e.run(t, 10*time.Hour)
	if p.mustSucceed(t); polls <= 4 {
		t.Errorf("only %d polls followed the second turn", polls)
	}
}

// turnsOf records how long each of a station's turns lasts.
type turnsOf struct {
	air.Station
	symbols *[]int64
}

func (s turnsOf) Sent(now time.Duration, symbols int64) {
	*s.symbols = append(*s.symbols, symbols)
	s.Station.Sent(now, symbols)
}

func TestSlowLinksTakeShortTurns(t *testing.T) {
	for _, c := range []struct {
		mode           *modem.Mode
		limit, longest time.Duration
	}{{nil, 0, 80 * time.Second}, {weak, 2 * time.Minute, 2 * time.Minute}} {
		e := newEther(2)
		e.symbolRate, e.damaged = 1800, 0.5
		s := e.settings()
		s.Mode, s.Packet, s.KeyLimit, s.Keying = c.mode, 0, c.limit, time.Second
		p := e.pair(s, 50_000, 0)
		var turns []int64
		p.tx.Station = turnsOf{p.tx.Station, &turns}
		e.run(t, 10*time.Hour)
		p.mustSucceed(t)
		if longest := s.airtime(int(slices.Max(turns))); longest > c.longest {
			t.Errorf("%s: a turn lasts %v, over %v", p.sender.stats.Mode.Name(), longest, c.longest)
		}
	}
}

func TestInterruptionReachesTheOtherEndWithinTwoTurns(t *testing.T) {
	for at := 500 * time.Millisecond; at < 4*time.Second; at += 370 * time.Millisecond {
		for stopped, says := range []string{"the sender was interrupted", "the receiver was interrupted"} {
			e := newEther(3)
			p := e.pair(e.settings(), 3_000_000, 0)
			n := []*node{p.tx, p.rx}[stopped]
			e.at(at, func() { n.Interrupt(e.now, errKilled); e.step(n) })
			e.run(t, at+2500*time.Millisecond)
			own, other := p.errors()
			if stopped == 1 {
				own, other = other, own
			}
			if own != errKilled || !errors.Is(other, ErrPeer) || !strings.Contains(other.Error(), says) {
				t.Errorf("at %v: %v; the other end: %v", at, own, other)
			}
		}
	}
}

func TestStatsTellWhatHappened(t *testing.T) {
	e := newEther(4)
	s := e.settings()
	var early int64
	s.Progress = func(now Stats) {
		if now.Reports == 0 && now.Bytes == 0 {
			early = now.Carried
		}
	}
	p := e.pair(s, 3000, 0)
	e.run(t, time.Minute)
	if took := p.sender.stats.Elapsed; early == 0 || took != p.tx.endedAt {
		t.Errorf("%d bytes showed during the first turn; the time shown is %v of %v", early, took, p.tx.endedAt)
	}

	e = newEther(5)
	p = e.pair(e.settings(), 100_000, 0)
	p.out.room = 1000
	e.run(t, time.Minute)
	sent, sendErr := p.sender.Result(nil)
	received, err := p.receiver.Result(nil)
	if err != errFull || !errors.Is(sendErr, ErrPeer) || sent.Repeats+received.Repeats > 0 || sent.Bytes != 1000 || received.Bytes != 1000 {
		t.Errorf("with a full disk the sender says %v, %+v; the receiver %v, %+v", sendErr, sent, err, received)
	}
}

// The offer is answered just before the wait ends, and the first turn is lost.
func TestReceiverOutstaysItsWaitForASenderThatItAnswered(t *testing.T) {
	e := newEther(7)
	e.symbolRate = 1800
	s := e.settings()
	s.Timeout, s.Wait = 2*time.Minute, 30*time.Second
	e.tamper = func(b *air.Burst) bool {
		return b.Data[0] != byte(offerFrame) && b.Data[0] != byte(acceptFrame) && e.now < time.Minute
	}
	p := &pair{file: e.file(500), out: new(output)}
	p.sender, p.receiver = NewSender(s, inputOf(p.file), -1), NewReceiver(s, p.out)
	e.join(p.receiver, 0)
	e.join(p.sender, 10*time.Second)
	e.run(t, time.Hour)
	p.mustSucceed(t)
}
