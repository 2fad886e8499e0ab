package arq

import (
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

func TestTimeoutShorterThanATurnSparesAHealthyLink(t *testing.T) {
	for _, rate := range []float64{300, 1800, 250e3, 10e6} {
		for _, mode := range []*modem.Mode{nil, robust, weak} {
			e := ethertest.New(1)
			e.SymbolRate, e.Damaged = rate, 0.2
			s := settingsOf(e)
			s.Mode, s.Packet, s.Timeout, s.Wait = mode, packetFor(mode), time.Millisecond, time.Hour
			p := startPair(e, s, 20_000, 0)
			e.Run(t, 10*time.Hour)
			p.mustSucceed(t)
		}
	}
}

// The packets of two turns all need repairs, and then four polls in a row are lost.
// Only together do they outlast the timeout.
func TestLongTurnsLeaveTheTimeoutForPolls(t *testing.T) {
	e := ethertest.New(8)
	e.SymbolRate = 1800
	s := settingsOf(e)
	s.Mode, s.Packet, s.Timeout = weak, packetFor(weak), 5*time.Minute
	p, polls := startPair(e, s, 20_000, 0), 0
	e.Tamper = func(b *air.Burst) bool {
		reports := p.sent().Reports
		e.Damaged = 0
		if reports == 1 && isFrame(b, wire.Data) && p.caller.conn.out.id.Decode(b.Tag).Role == wire.FinalTag {
			return true
		}
		if reports < 2 && (b.Data == nil || isFrame(b, wire.Data)) {
			e.Damaged = 1
		} else if reports == 1 && isFrame(b, wire.Poll) {
			polls++
			return polls <= 4
		}
		return false
	}
	e.Run(t, 10*time.Hour)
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
		e := ethertest.New(2)
		e.SymbolRate = 1800
		e.At(time.Minute, func() { e.Damaged = 0.5 }) // after the call
		s := settingsOf(e)
		s.Mode, s.Packet, s.KeyLimit, s.Keying = c.mode, 0, c.limit, time.Second
		p := startPair(e, s, 50_000, 0)
		var turns []int64
		p.caller.node.Station = turnsOf{p.caller.node.Station, &turns}
		e.Run(t, 10*time.Hour)
		p.mustSucceed(t)
		if longest := s.airtime(int(slices.Max(turns))); longest > c.longest {
			t.Errorf("%s: a turn lasts %v, over %v", p.sent().Mode.Name(), longest, c.longest)
		}
	}
}
