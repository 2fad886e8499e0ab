package arq

import (
	"math"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem"
)

func TestOneReportDoesNotEndTheFading(t *testing.T) {
	s := newEther(5).settings()
	c := newChooser(&s, terms{Version: version, Modes: knownModes()}, 0, 0)
	for turn, report := range []struct{ seen, want float64 }{{1e-3, 1e-3}, {0, 1e-3}, {1e-3, 1e-3}, {0, 1e-3}, {0, 0}, {1e-3, 1e-3}} {
		c.learn(conditions{doppler: report.seen}, 0, 200_000, map[*modem.Mode]tally{c.mode: {symbols: 200_000}})
		if c.channel.doppler != report.want {
			t.Errorf("after report %d, fd·Ts is %g", turn, c.channel.doppler)
		}
	}
}

func TestBiasFallsWhileEveryPacketNeedsALittleRepair(t *testing.T) {
	s := newEther(5).settings()
	c := newChooser(&s, terms{Version: version, Modes: knownModes()}, -6, 0)
	seen := conditions{snr: -6, spread: 0.2}
	c.channel, c.bias = seen, 1
	c.correct(&option{mode: robust}, tally{packets: 20, fresh: 20, damaged: 20, bytes: 20 * wordsPacket, asked: 8}, seen)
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
	s := newEther(5).settings()
	c, o := newChooser(&s, terms{Version: version, Modes: knownModes()}, -6, 0), &option{mode: robust}
	c.correct(o, tally{packets: 60, fresh: 20, lost: 5, bytes: 20 * wordsPacket}, c.channel)
	if math.Abs(o.loss.value-0.25) > 0.03 {
		t.Errorf("5 of 20 packets, beside 40 repairs, give a loss of %.2f", o.loss.value)
	}
}

func TestJitterOfReportsIsSmoothed(t *testing.T) {
	s := newEther(5).settings()
	c := newChooser(&s, terms{Version: version, Modes: knownModes()}, -4, 0)
	for turn, report := range []struct{ seen, want float64 }{{-4, -4}, {-4.5, -4.25}, {-3.5, -3.9}, {-2, -2}} {
		c.learn(conditions{snr: report.seen}, 0, 1e6, map[*modem.Mode]tally{c.mode: {symbols: 1e6}})
		if math.Abs(c.channel.snr-report.want) > 0.05 {
			t.Errorf("after report %d, the SNR is %.2f dB", turn, c.channel.snr)
		}
	}
}
