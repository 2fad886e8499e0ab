package policy

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

func testLink() *Link {
	return &Link{
		Overhead: wire.PacketOverhead, Waveform: modem.Waveform{SampleRate: 1e6, SymbolRate: 250e3},
		UsualTurn: 1 << 18, LongestTurn: 1 << 18, Room: math.MaxInt32, TurnGap: 25_000, Timeout: 127_000,
	}
}

func chooserAt(snr, back float64) *chooser {
	c := New(testLink(), Greeting{There: wire.Channel{SNR: snr}, Here: wire.Channel{SNR: back}, OneWay: true}).(*chooser)
	c.channel.SNR = snr
	return c
}

// A turn in the weak mode lasts four times as long as the first turn in any other.
func TestCallInAFadeDoesNotStartInTheWeakMode(t *testing.T) {
	c := New(testLink(), Greeting{There: wire.Channel{SNR: -8}, Mode: robust}).(*chooser)
	if c.best.mode == weak {
		t.Error("the first turn is in the weak mode")
	}
}

// At −6 dB in fading, most single reports in robust are lost, and each costs a timeout.
func TestControlsAllowForTheirLosses(t *testing.T) {
	for snr, wanted := range map[float64]func(Control) bool{
		-6: func(c Control) bool { return c.Copies > 1 || c.Mode == weak },
		20: func(c Control) bool { return c.Mode == quick },
	} {
		c := chooserAt(snr, snr)
		controls, _ := c.bestControls(robust)
		if !wanted(controls[0]) {
			t.Errorf("at %v dB the first poll asks for %d in %s", snr, controls[0].Copies, controls[0].Mode.Name())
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
			failed.add(map[bool]float64{true: 1}[snr+2*r.NormFloat64()+waterfallDB*r.NormFloat64() < a.edge], 1)
		}
		failure, repairs := a.risk(snr, 2)
		if shift := a.edgeError(snr+1, 2, repairs); math.Abs(failure-failed.value()) > 0.01 || math.Abs(shift-1) > 0.01 {
			t.Errorf("at %v dB: %.3f fail, predicted %.3f; a dB less is explained by %.3f", snr, failed.value(), failure, shift)
		}
	}
}

func TestSurveyReportsFadingOnlyIfBurstsAgree(t *testing.T) {
	for want, readings := range map[float64][]float64{0: {6e-4, 4e-5, 2e-3, 0}, 1e-3: {8e-4, 1e-3, 1.2e-3, 1e-3}} {
		var s Survey
		for _, doppler := range readings {
			s.Add(wire.Channel{Doppler: doppler}, 18_000)
		}
		s.Add(wire.Channel{Doppler: 4e-3}, 2000) // the poll
		if got := s.doppler(); math.Abs(got-want) > want/20 {
			t.Errorf("%v gives %g, want %g", readings, got, want)
		}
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
		var s Survey
		for _, snr := range c.snrs {
			s.Add(wire.Channel{SNR: snr}, 1000)
		}
		if got := s.Channel(c.lastUnheard).SNR; math.Abs(got-c.want) > 0.01 {
			t.Errorf("%v gives %.2f dB, want %v", c.snrs, got, c.want)
		}
	}
}

// At this SNR a simulated transfer in the lowest rung is the fastest in noise
// alone, and nearly stalls on two fading paths.
func TestLowestRungIsLeftWhereItsRepairsFade(t *testing.T) {
	for _, channel := range []wire.Channel{{SNR: -5.5, Spread: 0.1}, {SNR: -5.5, Spread: 0.6, Doppler: 1e-3, Delay: 0.5}} {
		c := chooserAt(channel.SNR, channel.SNR)
		c.channel, c.reports = channel, 1
		for _, o := range c.options {
			if o.mode == robust {
				o.loss.value = 0.2 // its headers fade too
			}
		}
		if c.choose(); (c.best.mode == lowestRung) == fades(channel) {
			t.Errorf("%+v: the mode is %s", channel, c.best.mode.Name())
		}
	}
}

func TestOneReportDoesNotEndTheFading(t *testing.T) {
	c := chooserAt(0, 0)
	for turn, report := range []struct{ seen, want float64 }{{1e-3, 1e-3}, {0, 1e-3}, {1e-3, 1e-3}, {0, 1e-3}, {0, 0}, {1e-3, 1e-3}} {
		c.Learn(Feedback{Channel: wire.Channel{Doppler: report.seen}, Symbols: 200_000, Tallies: map[*modem.Mode]Tally{c.best.mode: {Symbols: 200_000}}})
		if c.channel.Doppler != report.want {
			t.Errorf("after report %d, fd·Ts is %g", turn, c.channel.Doppler)
		}
	}
}

func TestBiasFallsWhileEveryPacketNeedsALittleRepair(t *testing.T) {
	c := chooserAt(-6, 0)
	seen := wire.Channel{SNR: -6, Spread: 0.2}
	c.channel, c.bias = seen, 1
	c.correct(&option{mode: robust}, Tally{Packets: 20, Fresh: 20, Damaged: 20, Bytes: 20 * WordsPacket, Asked: 8}, seen)
	if c.bias > 0.7 {
		t.Errorf("the bias stays at %.2f dB", c.bias)
	}
}

func TestShareOutlastsBadLuckButNotAChange(t *testing.T) {
	var s share
	for _, lost := range []float64{1, 0, 0, 1, 2} { // of three packets
		s.add(lost/3, 3)
	}
	if math.Abs(s.value-4.0/15) > 0.04 {
		t.Errorf("4 of 15 give %.2f", s.value)
	}
	if s.add(1, 3); s.value < 0.6 {
		t.Errorf("a turn that lost all gives %.2f", s.value)
	}
}

func TestRepairsDoNotHideLosses(t *testing.T) {
	c, o := chooserAt(-6, 0), &option{mode: robust}
	c.correct(o, Tally{Packets: 60, Fresh: 20, Lost: 5, Bytes: 20 * WordsPacket}, c.channel)
	if math.Abs(o.loss.value-0.25) > 0.03 {
		t.Errorf("5 of 20 packets, beside 40 repairs, give a loss of %.2f", o.loss.value)
	}
}

func TestJitterOfReportsIsSmoothed(t *testing.T) {
	c := chooserAt(-4, 0)
	for turn, report := range []struct{ seen, want float64 }{{-4, -4}, {-4.5, -4.25}, {-3.5, -3.9}, {-2, -2}} {
		c.Learn(Feedback{Channel: wire.Channel{SNR: report.seen}, Symbols: 1e6, Tallies: map[*modem.Mode]Tally{c.best.mode: {Symbols: 1e6}}})
		if math.Abs(c.channel.SNR-report.want) > 0.05 {
			t.Errorf("after report %d, the SNR is %.2f dB", turn, c.channel.SNR)
		}
	}
}

func TestTwoStreamsNeedAntennasThatDiffer(t *testing.T) {
	for _, want := range []struct {
		antennas   int
		diversity  bool
		separation float64
		sounds     bool
		streams    int
	}{{2, true, 0.7, true, 2}, {2, true, 0.2, true, 1}, {2, false, 0, false, 1}, {1, true, 0, false, 1}} {
		link := testLink()
		link.Waveform.Antennas = want.antennas
		seen := wire.Channel{SNR: 25, Doppler: 1e-3, Delay: 0.5, Diversity: want.diversity}
		c := New(link, Greeting{There: seen, Here: seen})
		first, _ := c.ModeFor(c.PacketBytes(1e6), false)
		second, _ := c.ModeFor(c.PacketBytes(1e6), false)
		seen.Separation = want.separation
		c.Learn(Feedback{Channel: seen, Back: 25, Symbols: 1e5, Tallies: map[*modem.Mode]Tally{second: {Symbols: 1e5}}})
		later, _ := c.ModeFor(c.PacketBytes(1e6), false)
		if want.sounds && c.Repairable(first, soundingBytes) != (want.streams == 2) {
			t.Errorf("%+v: a damaged sounding is treated wrongly", want)
		}
		if (first.Streams() == 2) != want.sounds || second.Streams() != 1 || later.Streams() != want.streams {
			t.Errorf("%+v: the modes are %s and %s, and after a report %s", want, first.Name(), second.Name(), later.Name())
		}
	}
}

// In 500 Hz on HF poor, the usual rungs above 2.5 bit/symbol lose a sixth of their packets or more at any SNR.
func TestFastFadingTakesCloseAnchorsHoweverStrongTheSignal(t *testing.T) {
	link := testLink()
	link.Waveform = modem.Waveform{Bandwidth: 500, SymbolRate: modem.SymbolRateFor(500)}
	c := New(link, Greeting{There: wire.Channel{SNR: 37}, Here: wire.Channel{SNR: 37}}).(*chooser)
	seen := wire.Channel{SNR: 37, Spread: 0.3, Doppler: 1.5e-3, Delay: 0.5}
	c.Learn(Feedback{Channel: seen, Back: 37, Symbols: 1e5, Tallies: map[*modem.Mode]Tally{c.best.mode: {Symbols: 1e5}}})
	seen.SNR = 16 // of a poll alone
	c.Learn(Feedback{Channel: seen, Back: 16})
	if name := c.best.mode.Name(); name != "qam256-4.2-agile" {
		t.Errorf("the mode is %s", name)
	}
}

func TestWindowHoldsAFullTurn(t *testing.T) {
	link := testLink()
	link.UsualTurn, link.LongestTurn = 1<<20, 1<<20
	for snr := -2.0; snr < 40; snr += 6 {
		seen := wire.Channel{SNR: snr}
		c := New(link, Greeting{There: seen, Here: seen}).(*chooser)
		c.Learn(Feedback{Channel: seen, Back: snr})
		if held := wire.MaxWindow * c.Symbols(c.best.mode, c.packet); held < link.LongestTurn {
			t.Errorf("at %v dB it holds %d symbols of %s", snr, held, c.best.mode.Name())
		}
	}
}

// On HF poor at 10 dB a brief burst shows about 1 dB.
func TestEchoesDoNotKeepTheControlsBrief(t *testing.T) {
	link := testLink()
	link.Waveform, link.UsualTurn, link.TurnGap, link.Timeout = modem.Waveform{Bandwidth: 2400, SymbolRate: 2250}, 45_000, 2250, 3000
	echoed := wire.Channel{SNR: 1, Doppler: 3e-4}
	c := New(link, Greeting{There: echoed, Here: echoed, Mode: modem.Brief}).(*chooser)
	for range 6 {
		var s Survey
		s.Add(wire.Channel{SNR: 10, Doppler: 3e-4, Delay: 1}, 30_000)
		s.AddPoll(echoed, modem.Brief, 1300)
		c.Learn(Feedback{Channel: s.Channel(false), Back: 1, Control: modem.Brief, Symbols: 30_000, Tallies: map[*modem.Mode]Tally{c.best.mode: {Fresh: 1, Symbols: 30_000}}})
	}
	if !c.controls[0].Quick() || c.channel.Spread > 0.1 {
		t.Errorf("polls go in %s, and the spread is %.1f dB", c.controls[0].Mode.Name(), c.channel.Spread)
	}
}

func TestFirstTurnHeedsTheGreeting(t *testing.T) {
	for seen, wanted := range map[wire.Channel]func(*modem.Mode) bool{
		{SNR: 30, Doppler: 5e-3, Delay: 0.5}: func(m *modem.Mode) bool { return strings.HasSuffix(m.Name(), "agile") },
		{SNR: -6, Doppler: 1e-3, Delay: 0.5}: func(m *modem.Mode) bool { return !m.Incremental() },
	} {
		c := New(testLink(), Greeting{There: seen, Here: seen, Mode: robust}).(*chooser)
		if !wanted(c.best.mode) {
			t.Errorf("%+v: the mode is %s", seen, c.best.mode.Name())
		}
	}
}
