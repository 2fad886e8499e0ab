package arq

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/air"
)

// noisyEther is an ether in which every mode needs so many dB more than it says.
// A packet's SNR scatters by a dB. Far enough down its header is lost too.
func noisyEther(seed uint64, snr func(time.Duration) float64, worse float64) *ether {
	e := newEther(seed)
	e.snr = snr
	edge := func(b air.Burst) float64 {
		return b.Mode.Needs(modem.Conditions{Bytes: len(b.Data)}) - b.Mode.Level() + worse
	}
	e.tamper = func(b *air.Burst) bool { return snr(e.now) < min(edge(*b)-5, -3) }
	e.lacks = func(b air.Burst) float64 {
		return 1.3 * (math.Log2(1+math.Pow(10, edge(b)/10))/math.Log2(1+math.Pow(10, (snr(e.now)+1+e.rand.NormFloat64())/10)) - 1)
	}
	return e
}

func steady(snr float64) func(time.Duration) float64 {
	return func(time.Duration) float64 { return snr }
}

// goodput returns the bits per symbol of a transfer in a mode, or in any for nil.
func (e *ether) goodput(t *testing.T, mode *modem.Mode, size int) float64 {
	t.Helper()
	s := e.settings()
	s.Mode, s.Packet = mode, DefaultPacket(mode)
	p := e.pair(s, size, 0)
	e.run(t, time.Hour)
	if err, _ := p.errors(); mode == nil || err == nil {
		p.mustSucceed(t)
	}
	return 8 * float64(p.sender.stats.Bytes) / float64(p.sender.stats.Symbols+p.receiver.stats.Symbols)
}

// The prediction is right, or off by 3 dB either way.
func TestChoiceIsNearTheBestFixedMode(t *testing.T) {
	for snr := 1.0; snr <= 31; snr += 5 {
		for _, worse := range []float64{-3, 0, 3} {
			size, best := int(30_000*(snr+3)), 0.0
			for _, m := range modem.Modes()[:26] {
				if needs := m.Needs(modem.Conditions{}) - m.Level() + worse; m.Incremental() && math.Abs(needs-min(snr, 26+worse)) < 3 {
					best = max(best, noisyEther(1, steady(snr), worse).goodput(t, m, size/4))
				}
			}
			if chosen := noisyEther(1, steady(snr), worse).goodput(t, nil, size); chosen < 0.9*best || best == 0 {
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
	s := e.settings()
	s.Packet = 0
	var p *pair
	reports := make([]int64, len(levels)) // before each stage
	s.Progress = func(stats Stats) {
		now, m := stage(e.now), p.sender.choice.mode
		if now+1 < len(reports) {
			reports[now+1] = p.sender.stats.Reports
		}
		margin := levels[now] - m.Needs(modem.Conditions{}) + m.Level()
		if p.sender.stats.Reports >= reports[now]+2 && (margin < -2.5 || margin > 4) && !t.Failed() {
			t.Errorf("after %v at %v dB the mode is %s", e.now%every, levels[now], m.Name())
		}
	}
	p = e.pair(s, 3_200_000, 0)
	e.run(t, 5*time.Minute)
	if p.mustSucceed(t); stage(p.tx.endedAt) < len(levels)-1 {
		t.Errorf("the transfer was over after %v", p.tx.endedAt)
	}
}

func TestChoiceKeepsUpWithSwings(t *testing.T) {
	mean := (noisyEther(3, steady(0), 0).goodput(t, nil, 200_000) + noisyEther(3, steady(25), 0).goodput(t, nil, 1_000_000)) / 2
	for _, every := range []time.Duration{2 * time.Second, 5 * time.Second} {
		swing := func(now time.Duration) float64 { return float64(now/every%2) * 25 }
		if got := noisyEther(3, swing, 0).goodput(t, nil, 2_000_000); got < 0.7*mean {
			t.Errorf("with a step every %v: %.2f bit/symbol, against a mean of %.2f", every, got, mean)
		}
	}
}

func TestModesThatFailAtHighSNRAreLeft(t *testing.T) {
	e := newEther(9)
	tried := 0
	e.tamper = func(b *air.Burst) bool {
		fails := b.Mode.Level() < 0 // as behind an amplifier that is driven hard
		if fails {
			tried += b.Symbols()
		}
		return fails
	}
	s := e.settings()
	s.Packet = 0
	p := e.pair(s, 2_000_000, 0)
	e.run(t, 5*time.Minute)
	p.mustSucceed(t)
	if share := float64(tried) / float64(p.sender.stats.Symbols); share == 0 || share > 0.15 {
		t.Errorf("%.2f of the time went to modes that never work", share)
	}
}

// A loss that no mode escapes is no reason to slow down.
func TestRandomLossDoesNotLowerTheMode(t *testing.T) {
	clean, lossy := noisyEther(4, steady(20), 0), noisyEther(4, steady(20), 0)
	lossy.lost = 0.2
	if a, b := clean.goodput(t, nil, 1_000_000), lossy.goodput(t, nil, 1_000_000); b < 0.68*a {
		t.Errorf("a loss of a fifth takes %.2f bit/symbol to %.2f", a, b)
	}
}

func TestPeerIsSentOnlyWhatItReads(t *testing.T) {
	table := modem.Modes()[:26]
	for _, peer := range []terms{{Version: 1, Modes: firstModes}, {Version: version, Modes: 12}, {Version: version, Modes: 255}} {
		for _, fixed := range []*modem.Mode{nil, table[len(table)-1]} {
			s := newEther(5).settings()
			s.Mode = fixed
			c := newChooser(&s, peer, 40, 40)
			used := []*modem.Mode{c.mode, c.modeFor(10, true)}
			for _, v := range c.voices {
				used = append(used, v.mode)
			}
			for _, m := range used {
				if slices.Index(table, m) >= int(peer.Modes) {
					t.Errorf("a peer with %+v would get %s", peer, m.Name())
				}
			}
			if c.mode.Incremental() != (peer.Version == version) {
				t.Errorf("a peer with %+v gets %s at 40 dB", peer, c.mode.Name())
			}
		}
	}
}

// The closed form of risk is checked against drawing the SNR.
func TestRiskOfFailureMatchesSampling(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	a := attempt{mode: robust, parts: 1, edge: 5}
	for _, snr := range []float64{3, 5, 8} {
		var failed mean
		for range 20_000 {
			failed.add(map[bool]float64{true: 1}[snr+2*r.NormFloat64()+waterfallDB*r.NormFloat64() < a.edge])
		}
		failure, repairs := a.risk(snr, 2)
		if shift := a.surprise(snr+1, 2, repairs); math.Abs(failure-failed.value()) > 0.01 || math.Abs(shift-1) > 0.01 {
			t.Errorf("at %v dB: %.3f fail, predicted %.3f; a dB less is explained by %.3f", snr, failed.value(), failure, shift)
		}
	}
}

func TestSurveyReportsFadingOnlyIfBurstsAgree(t *testing.T) {
	for want, readings := range map[float64][]float64{0: {6e-4, 4e-5, 2e-3, 0}, 1e-3: {8e-4, 1e-3, 1.2e-3, 1e-3}} {
		var s survey
		for _, doppler := range readings {
			s.add(air.Heard{Symbols: 18_000, Doppler: doppler}, 0)
		}
		s.add(air.Heard{Symbols: 2000, Doppler: 4e-3}, 0) // the poll
		if got := s.conditions().doppler; math.Abs(got-want) > want/20 {
			t.Errorf("%v gives %g, want %g", readings, got, want)
		}
	}
}

// A turn in the weak mode lasts four times as long as the first turn in any other.
func TestGreetingInAFadeDoesNotStartInTheWeakMode(t *testing.T) {
	s := newEther(5).settings()
	s.Packet = 0
	if c := newChooser(&s, terms{Version: version, Modes: knownModes()}, firstSNR(-8, robust), 0); c.mode == weak {
		t.Error("the first turn is in the weak mode")
	}
}

func TestSurveyReportsTheLatestChannel(t *testing.T) {
	for _, c := range []struct {
		snrs        []float64
		lastUnheard bool
		want        float64
	}{
		{[]float64{10, 10, 10, 10}, false, 10},
		{[]float64{25, 25, 25, 0, 0}, false, 0},
		{[]float64{0, 0, 0, 25}, false, 25},
		{[]float64{20, 20, 20, 0}, false, 18.77}, // the poll met a fade
		{[]float64{20, 20, 20, 0}, true, 0},
		{[]float64{7, 13, 7, 13, 7, 13}, false, 10.96},
	} {
		var s survey
		for _, snr := range c.snrs {
			s.add(air.Heard{Symbols: 1000}, snr)
		}
		if got := s.latest(c.lastUnheard).conditions().snr; math.Abs(got-c.want) > 0.01 {
			t.Errorf("%v gives %.2f dB, want %v", c.snrs, got, c.want)
		}
	}
}

// At this SNR a simulated transfer in the lowest rung is the fastest in noise
// alone, and nearly stalls on two fading paths.
func TestLowestRungIsLeftWhereItsRepairsFade(t *testing.T) {
	s := newEther(1).settings()
	s.Packet = 0
	for _, channel := range []conditions{{snr: -5.5, spread: 0.1}, {snr: -5.5, spread: 0.6, doppler: 1e-3, delay: 0.5}} {
		c := newChooser(&s, terms{Version: version, Modes: knownModes()}, channel.snr, channel.snr)
		c.channel, c.reports = channel, 1
		for _, o := range c.options {
			if o.mode == robust {
				o.loss.value = 0.2 // its headers fade too
			}
		}
		if c.choose(); (c.mode == lowestRung) == channel.fades() {
			t.Errorf("%+v: the mode is %s", channel, c.mode.Name())
		}
	}
}
