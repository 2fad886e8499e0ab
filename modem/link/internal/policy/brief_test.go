package policy

import (
	"slices"
	"testing"

	"github.com/pilotless-sdr/pilotless/modem"
	"github.com/pilotless-sdr/pilotless/modem/link/internal/wire"
)

func narrowLink() *Link {
	l := testLink()
	l.Waveform, _ = modem.Waveform{Bandwidth: 500}.Complete()
	l.UsualTurn, l.TurnGap, l.Timeout = 9375, 470, 2300
	return l
}

func TestAPollIsOneBriefBurstAndAReportTwo(t *testing.T) {
	l := narrowLink()
	poll := wire.Frame{Type: wire.Poll, Turn: 127, Seq: 127}.Marshal()
	report := wire.Frame{Type: wire.Report, Turn: 127, Seq: 127, Arrived: []byte{1}}.Marshal()
	burst := l.Waveform.Symbols(modem.Brief, modem.BriefBytes)
	if l.Symbols(modem.Brief, len(poll)) != burst || l.Symbols(modem.Brief, len(poll)+1) == burst || l.Symbols(modem.Brief, len(report)) > 2*burst {
		t.Errorf("a poll has %d bytes and a report %d", len(poll), len(report))
	}
}

func TestOnlyANarrowLinkTakesTheBriefModes(t *testing.T) {
	for snr, want := range map[float64]*modem.Mode{20: quick, -5: modem.Brief, -14: modem.BriefNarrow} {
		g := Greeting{There: wire.Channel{SNR: snr}, Here: wire.Channel{SNR: snr}}
		if got := New(narrowLink(), g).Controls()[0].Mode; got != want {
			t.Errorf("at %v dB the first poll is in %s", snr, got.Name())
		}
		if slices.ContainsFunc(New(testLink(), g).Controls(), func(c Control) bool { return c.Mode.IsBrief() }) {
			t.Errorf("at %v dB a wide link polls in a brief mode", snr)
		}
	}
	if slices.Contains(narrowLink().CallModes(), weak) || slices.ContainsFunc(testLink().CallModes(), (*modem.Mode).IsBrief) {
		t.Error("a narrow link calls in weak, or a wide one in a brief mode")
	}
}
