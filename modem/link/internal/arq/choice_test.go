package arq

import (
	"math"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/ethertest"
)

// noisyEther is an ether in which every mode needs so many dB more than it says.
// A packet's SNR scatters by a dB. Far enough down its header is lost too.
func noisyEther(seed uint64, snr func(time.Duration) float64, worse float64) *ethertest.Ether {
	e := ethertest.New(seed)
	e.SNR = snr
	edge := func(b air.Burst) float64 {
		return b.Mode.Needs(modem.Conditions{Bytes: len(b.Data)}) - b.Mode.Level() + worse
	}
	e.Tamper = func(b *air.Burst) bool { return snr(e.Now) < min(edge(*b)-5, -3) }
	e.Lacks = func(b air.Burst) float64 {
		return 1.3 * (math.Log2(1+math.Pow(10, edge(b)/10))/math.Log2(1+math.Pow(10, (snr(e.Now)+1+e.Rand.NormFloat64())/10)) - 1)
	}
	return e
}

func steady(snr float64) func(time.Duration) float64 {
	return func(time.Duration) float64 { return snr }
}

// goodput returns the bits per symbol of a transfer in a mode, or in any for nil.
func goodput(t *testing.T, e *ethertest.Ether, mode *modem.Mode, size int) float64 {
	t.Helper()
	s := settingsOf(e)
	s.Mode, s.Packet = mode, packetFor(mode)
	p := startPair(e, s, size, 0)
	e.Run(t, time.Hour)
	if mode == nil || p.caller.conn.Err() == nil {
		p.mustSucceed(t)
	}
	return 8 * float64(p.sent().Bytes) / float64(p.sent().Symbols+p.called.conn.out.stats.Symbols)
}

// The prediction is right, or off by 3 dB either way.
func TestChoiceIsNearTheBestFixedMode(t *testing.T) {
	for snr := 1.0; snr <= 31; snr += 5 {
		for _, worse := range []float64{-3, 0, 3} {
			size, best := int(30_000*(snr+3)), 0.0
			for _, m := range modem.Modes() {
				if needs := m.Needs(modem.Conditions{}) - m.Level() + worse; m.Incremental() && math.Abs(needs-min(snr, 26+worse)) < 3 {
					best = max(best, goodput(t, noisyEther(1, steady(snr), worse), m, size/4))
				}
			}
			if chosen := goodput(t, noisyEther(1, steady(snr), worse), nil, size); chosen < 0.9*best || best == 0 {
				t.Errorf("at %v dB, with modes %v dB worse than said: %.2f bit/symbol, and %.2f with the best mode", snr, worse, chosen, best)
			}
		}
	}
}

func TestChoiceFollowsAStepWithinTwoTurns(t *testing.T) {
	const every = 8 * time.Second
	levels := []float64{25, 0, 12, -10, 25, 8}
	stage := func(now time.Duration) int { return min(int(now/every), len(levels)-1) }
	e := noisyEther(2, func(now time.Duration) float64 { return levels[stage(now)] }, 0)
	s := settingsOf(e)
	s.Packet = 0
	var p *pair
	reports := make([]int64, len(levels)) // before each stage
	s.Progress = func(stats Stats) {
		if p.caller.conn.out.stats != stats {
			return
		}
		now, choice := stage(e.Now), p.caller.conn.out.policy
		m, _ := choice.ModeFor(choice.PacketBytes(0), false)
		if now+1 < len(reports) {
			reports[now+1] = p.sent().Reports
		}
		margin := levels[now] - m.Needs(modem.Conditions{}) + m.Level()
		if p.sent().Reports >= reports[now]+2 && (margin < -2.5 || margin > 4) && !t.Failed() {
			t.Errorf("after %v at %v dB the mode is %s", e.Now%every, levels[now], m.Name())
		}
	}
	p = startPair(e, s, 3_200_000, 0)
	e.Run(t, 5*time.Minute)
	if p.mustSucceed(t); stage(p.caller.node.EndedAt) < len(levels)-1 {
		t.Errorf("the transfer was over after %v", p.caller.node.EndedAt)
	}
}

func TestChoiceKeepsUpWithSwings(t *testing.T) {
	mean := (goodput(t, noisyEther(3, steady(0), 0), nil, 200_000) + goodput(t, noisyEther(3, steady(25), 0), nil, 1_000_000)) / 2
	for _, every := range []time.Duration{2 * time.Second, 5 * time.Second} {
		swing := func(now time.Duration) float64 { return float64(now/every%2) * 25 }
		if got := goodput(t, noisyEther(3, swing, 0), nil, 2_000_000); got < 0.7*mean {
			t.Errorf("with a step every %v: %.2f bit/symbol, against a mean of %.2f", every, got, mean)
		}
	}
}

func TestModesThatFailAtHighSNRAreLeft(t *testing.T) {
	e := ethertest.New(9)
	tried := 0
	e.Tamper = func(b *air.Burst) bool {
		fails := b.Mode.Level() < 0 // as behind an amplifier that is driven hard
		if fails {
			tried += b.Symbols()
		}
		return fails
	}
	s := settingsOf(e)
	s.Packet = 0
	p := startPair(e, s, 2_000_000, 0)
	e.Run(t, 5*time.Minute)
	p.mustSucceed(t)
	if share := float64(tried) / float64(p.sent().Symbols); share == 0 || share > 0.15 {
		t.Errorf("%.2f of the time went to modes that never work", share)
	}
}

// A loss that no mode escapes is no reason to slow down.
func TestRandomLossDoesNotLowerTheMode(t *testing.T) {
	clean, lossy := noisyEther(4, steady(20), 0), noisyEther(4, steady(20), 0)
	lossy.Lost = 0.2
	if a, b := goodput(t, clean, nil, 1_000_000), goodput(t, lossy, nil, 1_000_000); b < 0.68*a {
		t.Errorf("a loss of a fifth takes %.2f bit/symbol to %.2f", a, b)
	}
}

// Headers are still heard after the drop, so every packet under way asks for repairs.
func TestPacketsBeyondRepairGoAgainWhole(t *testing.T) {
	e := noisyEther(1, func(now time.Duration) float64 {
		if now > 300*time.Millisecond {
			return 8
		}
		return 32
	}, 0)
	e.Tamper = nil
	s := settingsOf(e)
	s.Packet = 2000
	p := startPair(e, s, 100_000, 0)
	e.Run(t, time.Minute)
	p.mustSucceed(t)
	for _, b := range e.Log {
		if b.Kind == modem.LinkRepair && b.Mode.Needs(modem.Conditions{}) > 22 {
			t.Fatalf("a repair went out in %s", b.Mode.Name())
		}
	}
	if p.sent().Repeats == 0 {
		t.Error("no packet was under way")
	}
}
